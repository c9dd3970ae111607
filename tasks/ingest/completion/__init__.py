"""Fills the columns that follow from a row's own values and from the layout of its file."""
