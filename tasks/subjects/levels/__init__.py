"""The alert levels and targets that a review board approves."""
