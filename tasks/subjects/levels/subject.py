"""What the levels subject owns."""

from schemas.feeds.components import Components
from schemas.results.levels import LevelChecks
from schemas.results.significant_events import SignificantEventRecords, SignificantEvents
from tasks.analysis.declarations import AlertKind, Nature, OutputFolder, Subject
from tasks.analysis.fact_tables import EVENTS
from tasks.subjects.levels import alerts, checks, proposals, report

LEVELS = Subject(
    analyses=(checks.ANALYSIS,),
    alerts=(
        AlertKind(
            "level",
            alerts.crossed_levels,
            alerts.records_in_the_window,
            reads=(LevelChecks, *EVENTS, Components, SignificantEvents, SignificantEventRecords),
            nature=Nature.RISE,
            stands_alone=True,
            respond=alerts.on_a_crossed_level,
            blocks=report.behind_an_alert,
        ),
    ),
    sections=(report.SECTION,),
    folders=(OutputFolder(proposals.FOLDER, proposals.FILES, proposals.write_proposals),),
)
