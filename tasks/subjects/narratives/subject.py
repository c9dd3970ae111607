"""What the narratives subject owns."""

from tasks.analysis.declarations import AlertKind, Headline, Subject
from tasks.subjects.narratives import alerts, analysis, codes, findings, report

NARRATIVES = Subject(
    analyses=(codes.ANALYSIS, analysis.ANALYSIS),
    alerts=(
        AlertKind("repeat_defect", alerts.repeat_defects, alerts.entries_behind, counts_events=True, most_records=1000),
    ),
    headlines=(Headline("Wording", findings.rising_wording, place=33), Headline("Codes", findings.codes, place=34)),
    sections=(report.SECTION,),
)
