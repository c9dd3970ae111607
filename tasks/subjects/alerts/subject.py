"""What the alerts subject owns."""

from collections.abc import Sequence
from functools import partial

from schemas.journal import JOURNAL
from schemas.results.alerts import Alerts
from tasks.analysis.declarations import (
    Adviser,
    AlertKind,
    Analysis,
    Detail,
    Headline,
    HistoryCount,
    ReportSection,
    Subject,
)
from tasks.report.blocks import Group
from tasks.report.things import Kind
from tasks.subjects.alerts import advice, details, findings, report, tracking
from tasks.subjects.alerts.actions.matching import on_unknown_alerts
from tasks.subjects.alerts.candidates import finder_of
from tasks.warehouse.database import Connection, fetch

_WITH_ALERTS: tuple[Kind, ...] = ("tails", "parts", "units", "engines", "systems", "tasks")


def kinds_of(subjects: Sequence[Subject]) -> dict[str, AlertKind]:
    return {kind.name: kind for subject in subjects for kind in subject.alerts}


def _unread_lines(db: Connection) -> list[tuple[str, str]]:
    faults = fetch(db, "SELECT concat_ws(', line ', ?, line), reason FROM audit.journal_faults ORDER BY line", JOURNAL)
    return faults.rows()


def alerts_of(subjects: Sequence[Subject]) -> Subject:
    """The subject that follows the alerts of all these."""
    kinds = kinds_of(subjects)
    finders = [finder_of(kind) for kind in kinds.values()]
    tracker = Analysis(
        "alerts",
        partial(tracking.compute, kinds),
        tracking.TABLES,
        reads=tracking.READS,
        takes_stale=True,
        replaces=lambda _: "true",
    )
    steps = (*finders, tracker)
    return Subject(
        analyses=steps,
        headlines=(Headline("Action", findings.judged_actions, place=22),),
        history=(HistoryCount("open_alerts", Alerts, "kind", "state <> 'cleared'"),),
        sections=(
            ReportSection(
                "alerts", "Alerts", tuple(step.name for step in steps), report.blocks, place=10, group=Group.TODAY
            ),
        ),
        advisers=(
            Adviser(partial(advice.on_alerts, subjects), on=(*_WITH_ALERTS, "alerts")),
            Adviser(advice.on_failed_actions, on=("tails", "parts", "units", "systems")),
        ),
        details=(
            Detail("alerts", partial(details.of_an_alert, kinds), details.figures),
            *(Detail(kind, details.on_a_thing) for kind in _WITH_ALERTS),
        ),
        refused_files=_unread_lines,
        warnings=on_unknown_alerts,
    )
