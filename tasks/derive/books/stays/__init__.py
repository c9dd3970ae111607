"""The books of the stays on wing."""
