"""What the exposure subject owns."""

from tasks.analysis.declarations import Subject
from tasks.subjects.exposure import totals

EXPOSURE = Subject(analyses=(totals.ANALYSIS,))
