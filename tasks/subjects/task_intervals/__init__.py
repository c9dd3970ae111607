"""Which task intervals the evidence supports."""
