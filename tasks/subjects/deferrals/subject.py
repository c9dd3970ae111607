"""What the deferrals subject owns."""

from tasks.analysis.declarations import Subject
from tasks.subjects.deferrals import metrics

DEFERRALS = Subject(analyses=(metrics.ANALYSIS,))
