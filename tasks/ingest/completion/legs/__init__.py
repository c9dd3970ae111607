"""Flight hours from the times of take-off and landing."""
