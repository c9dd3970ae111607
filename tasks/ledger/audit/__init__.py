"""Compares what a night would change with what the sources said before, while it can still be taken back."""
