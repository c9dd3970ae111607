"""What the alerts subject owns."""

from collections.abc import Sequence
from functools import partial

from schemas.results.alerts import ActionEffects, AlertRecords, Alerts
from tasks.analysis.declarations import Analysis, CardContent, Headline, HistoryCount, ReportSection, Subject
from tasks.report.blocks import Card
from tasks.subjects.alerts import findings, report, tracking

_NEW_ALERTS = Card("New alerts", "alerts", "None today.", place=10)


def alerts_of(subjects: Sequence[Subject]) -> Subject:
    """The subject that follows the alerts of all these."""
    kinds = [kind for subject in subjects for kind in subject.alerts]
    sources = tuple(analysis.name for subject in subjects for analysis in subject.analyses)
    compute = partial(tracking.compute, kinds)
    return Subject(
        analyses=(
            Analysis(
                "alerts",
                compute,
                (Alerts, AlertRecords, ActionEffects),
                after=sources,
                takes_stale=True,
                replaces=lambda _: "true",
            ),
        ),
        headlines=(Headline("Action", findings.judged_actions, place=22),),
        history=(HistoryCount("open_alerts", Alerts, "kind", "state <> 'cleared'"),),
        sections=(ReportSection("alerts", "Alerts", ("alerts",), report.blocks, place=10),),
        cards=(CardContent(_NEW_ALERTS, report.new_alerts, report.counts),),
    )
