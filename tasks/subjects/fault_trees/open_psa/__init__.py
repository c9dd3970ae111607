"""Reads fault trees in the Open-PSA model exchange format."""
