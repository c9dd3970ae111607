"""What each failure mode costs."""
