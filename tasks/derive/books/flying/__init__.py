"""The books of the flying."""
