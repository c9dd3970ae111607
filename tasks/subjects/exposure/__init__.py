"""Flying by tail and month, and unit time by part."""
