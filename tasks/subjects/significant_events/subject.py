"""What the significant events subject owns."""

from schemas.results.significant_events import KnownEvents, SignificantEventRecords, SignificantEvents
from tasks.analysis.declarations import AlertKind, Detail, Headline, Nature, Subject
from tasks.subjects.significant_events import alerts, listing, rates, report

SIGNIFICANT_EVENTS = Subject(
    analyses=(listing.ANALYSIS, rates.ANALYSIS),
    alerts=(
        AlertKind(
            alerts.KIND,
            alerts.events_in_the_news,
            alerts.records_behind,
            reads=(SignificantEvents, SignificantEventRecords, KnownEvents),
            place=-10,
            nature=Nature.EVENT,
            is_safety=True,
            respond=alerts.on_an_event,
        ),
    ),
    headlines=(
        Headline("Significant events", report.headlines, place=5),
        Headline("Significant events", report.shutdown_rates, place=6, most=3),
    ),
    sections=(report.SECTION,),
    details=(Detail("tails", report.on_a_tail, place=15),),
)
