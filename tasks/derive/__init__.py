"""Writes the core tables that follow from the merged records."""
