"""What the accuracy subject owns."""

from tasks.analysis.declarations import ReportSection, Subject
from tasks.subjects.accuracy import report

ACCURACY = Subject(sections=(ReportSection(report.section, place=1500),))
