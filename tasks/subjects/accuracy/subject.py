"""What the accuracy subject owns."""

from tasks.analysis.declarations import Subject
from tasks.subjects.accuracy import report

ACCURACY = Subject(sections=(report.SECTION,))
