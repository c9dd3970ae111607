"""What the sdr subject owns."""

from tasks.analysis.declarations import Headline, Subject
from tasks.subjects.sdr import counts, findings, report

SDR = Subject(
    analyses=(counts.ANALYSIS,),
    headlines=(Headline("SDRs", findings.reports_and_events, place=30),),
    sections=(report.SECTION,),
)
