"""Reads the facts that subjects share. Nothing here writes to the warehouse."""
