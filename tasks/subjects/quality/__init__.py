"""The state of the records themselves."""
