"""What the deferrals subject owns."""

from tasks.analysis.declarations import Subject

DEFERRALS = Subject()
