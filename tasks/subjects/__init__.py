"""One folder per subject. Each declares what it owns in its `subject.py`, and imports no other."""
