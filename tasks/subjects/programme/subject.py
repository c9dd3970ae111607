"""What the programme subject owns."""

from schemas.results.programme import FleetMetrics
from tasks.analysis.declarations import AlertKind, Headline, HistoryFigure, Subject
from tasks.subjects.programme import alerts, findings, metrics, report, watch

_FLEET = "operator || ' ' || model"
_LATEST_YEAR = "ata = 'all' AND window_months = 12 AND month = (SELECT max(month) FROM results.fleet_metrics)"

PROGRAMME = Subject(
    analyses=(metrics.ANALYSIS, watch.ANALYSIS),
    alerts=(AlertKind("rate", alerts.rising_rates, alerts.events_of_the_fleet, counts_events=True),),
    headlines=(Headline("Dispatch", findings.worst_months, place=25),),
    history=(
        HistoryFigure("dispatch_reliability_12_months", FleetMetrics, "dispatch_reliability", _FLEET, _LATEST_YEAR),
        HistoryFigure("reports_per_1000_hours_12_months", FleetMetrics, "reports_per_1000_hours", _FLEET, _LATEST_YEAR),
    ),
    sections=(report.FLEETS, report.SYSTEMS),
)
