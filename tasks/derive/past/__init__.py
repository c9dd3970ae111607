"""The records as they stood on the as-of date."""
