"""Which feed a table is, and which column each header names."""
