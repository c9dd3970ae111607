"""What the narratives subject owns."""

from schemas.results.alerts import AlertRecords
from schemas.results.narratives import ChronicDefects, ChronicEntries
from schemas.results.rate_watch import RepeatDefects
from tasks.analysis.declarations import AlertKind, Detail, Headline, Nature, Subject
from tasks.analysis.fact_tables import EVENTS
from tasks.subjects.narratives import alerts, analysis, codes, details, findings, report

NARRATIVES = Subject(
    analyses=(codes.ANALYSIS, analysis.ANALYSIS),
    alerts=(
        AlertKind(
            "repeat_defect",
            alerts.repeat_defects,
            alerts.entries_behind,
            reads=(*EVENTS, RepeatDefects, ChronicDefects, ChronicEntries, AlertRecords),
            nature=Nature.FAULT,
            respond=details.on_a_repeat_defect,
        ),
    ),
    headlines=(
        Headline("Wording", findings.rising_wording, place=33, most=1),
        Headline("Codes", findings.codes, place=34),
    ),
    sections=(report.SECTION,),
    details=(
        Detail("tails", details.on_a_tail, place=22),
        Detail("parts", details.of_a_part, place=40),
        Detail("systems", details.of_a_system, place=50),
    ),
)
