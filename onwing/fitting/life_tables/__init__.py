"""Reads one table of lives, as other tools and people lay it out. What could be read in two ways is refused."""
