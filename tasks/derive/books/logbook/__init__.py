"""The books of the logbook: a module for each identity."""
