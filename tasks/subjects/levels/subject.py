"""What the levels subject owns."""

from tasks.analysis.declarations import Subject

LEVELS = Subject()
