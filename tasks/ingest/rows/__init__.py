"""From a table of text to a feed's valid and quarantined rows."""
