"""What the deferrals subject owns."""

from schemas.results.deferrals import DeferralChecks, DeferralMetrics, DeferredItems
from tasks.analysis.declarations import (
    Adviser,
    AlertKind,
    Detail,
    Headline,
    HistoryFigure,
    MonthlyFigure,
    Nature,
    Subject,
)
from tasks.analysis.fact_tables import LOGBOOK
from tasks.subjects.deferrals import alerts, metrics, report, watch

_FLEET = "operator || ' ' || model"
_LATEST = "operator IS NOT NULL AND month = (SELECT max(month) FROM results.deferral_metrics)"

DEFERRALS = Subject(
    analyses=(metrics.ANALYSIS, watch.ANALYSIS),
    alerts=(
        AlertKind(
            "deferrals",
            alerts.rising_deferrals,
            alerts.items_behind,
            reads=(DeferralChecks, DeferredItems, *LOGBOOK),
            nature=Nature.RISE,
            stands_alone=True,
            respond=alerts.on_a_rise,
            blocks=report.behind_an_alert,
        ),
    ),
    headlines=(Headline("Deferrals", report.backlog, place=28),),
    history=tuple(
        HistoryFigure(metric, DeferralMetrics, column, _FLEET, f"{_LATEST} AND {column} IS NOT NULL")
        for metric, column in (
            ("deferrals_per_1000_hours_12_months", "deferrals_per_1000_hours_12_months"),
            ("open_deferrals", "open_items"),
            ("overdue_deferrals", "overdue"),
        )
    ),
    monthly=(MonthlyFigure("deferrals opened", DeferralMetrics, "opened"),),
    sections=(report.SECTION,),
    advisers=(Adviser(report.on_overdue_items, on=("tails", "systems")),),
    details=(Detail("tails", report.open_items_of, place=15), Detail("systems", report.open_items_of, place=15)),
)
