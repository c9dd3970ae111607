"""What the significant events subject owns."""

from tasks.analysis.declarations import Subject

SIGNIFICANT_EVENTS = Subject()
