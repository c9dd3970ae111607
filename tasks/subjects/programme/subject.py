"""What the programme subject owns."""

from schemas.results.programme import FleetMetrics
from schemas.results.rate_watch import RateChecks
from tasks.analysis.declarations import (
    AlertKind,
    Detail,
    FleetFigures,
    Headline,
    HistoryFigure,
    MonthlyFigure,
    Nature,
    Subject,
)
from tasks.analysis.fact_tables import EVENTS
from tasks.subjects.programme import alerts, details, drivers, findings, key_figures, metrics, report, watch

_FLEET = "operator || ' ' || model"
_LATEST_YEAR = "ata = 'all' AND window_months = 12 AND month = (SELECT max(month) FROM results.fleet_metrics)"

PROGRAMME = Subject(
    analyses=(metrics.ANALYSIS, drivers.ANALYSIS, watch.ANALYSIS),
    alerts=(
        AlertKind(
            "rate",
            alerts.rising_rates,
            alerts.events_of_the_fleet,
            reads=(*EVENTS, RateChecks),
            nature=Nature.RISE,
            respond=details.on_a_rising_rate,
            blocks=details.behind_an_alert,
        ),
    ),
    headlines=(Headline("Dispatch", findings.worst_months, place=25, most=2),),
    history=(
        HistoryFigure("dispatch_reliability_12_months", FleetMetrics, "dispatch_reliability", _FLEET, _LATEST_YEAR),
        HistoryFigure("reports_per_1000_hours_12_months", FleetMetrics, "reports_per_1000_hours", _FLEET, _LATEST_YEAR),
    ),
    monthly=tuple(
        MonthlyFigure(name, FleetMetrics, column, "ata = 'all' AND window_months = 1 AND NOT is_estimated", decimals)
        for name, column, decimals in (
            ("flight hours", "flight_hours", 0),
            ("reports", "reports", 0),
            ("reports per 1,000 hours", "reports_per_1000_hours", 1),
            ("delays", "delays", 0),
            ("cancellations", "cancellations", 0),
            ("dispatch reliability", "dispatch_reliability", 2),
            ("in-flight shutdowns", "shutdowns", 0),
        )
    ),
    sections=(report.FLEETS, report.SYSTEMS),
    key_figures=(FleetFigures(key_figures.of_the_logbook, place=10),),
    details=(Detail("systems", details.of_a_system, place=10),),
)
