"""Which aircraft there are, and how they flew."""
