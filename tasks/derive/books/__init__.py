"""Checks of records and files against each other."""
