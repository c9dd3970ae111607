"""Keeps text as text in a CSV file."""

# A spreadsheet would run text that starts so. An apostrophe goes before it.
FORMULA_START = r"^[=+\-@\t\r]"
