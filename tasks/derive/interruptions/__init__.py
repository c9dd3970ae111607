"""Gathers the interruptions of the logbook and of their own feed into core.flight_interruptions."""
