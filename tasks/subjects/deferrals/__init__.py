"""Deferred defects: how many, how old, and how soon they are closed."""
