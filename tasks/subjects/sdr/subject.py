"""What the sdr subject owns."""

from tasks.analysis.declarations import Detail, FleetFigures, Headline, Subject
from tasks.subjects.sdr import counts, details, findings, key_figures, report

SDR = Subject(
    analyses=(counts.ANALYSIS,),
    headlines=(Headline("SDRs", findings.reports_and_events, place=30),),
    sections=(report.SECTION,),
    key_figures=(FleetFigures(key_figures.of_the_sdrs, place=30),),
    details=(Detail("systems", details.of_a_system, place=20),),
)
