"""Programme metrics."""

import polars as pl

from schemas.books import Basis
from schemas.results.result import FleetResult, bounded
from schemas.table import column


class FleetMetrics(FleetResult):
    """Logbook metrics by fleet, chapter and month. Rolling windows are ratios of sums; quiet months are zero rows."""

    __table__ = "results.fleet_metrics"
    __rests_on__ = (Basis.FLYING, Basis.DEFECTS, Basis.CHAPTERS)
    ata: str = column("ATA chapter, or 'all'.")
    month: pl.Date = column("First day of the window's last month.")
    window_months: int = column("1, 3 or 12.")
    is_partial: bool = column("Whether the records cover only part of the window.")
    is_provisional: bool = column("Whether late reports may still come for it. Never read it as an improvement.")
    is_estimated: bool = column("Whether its flying is estimated.")
    flight_hours: float = column("On the days that the logbook covers.")
    departures: float = column("Cycles on those days.")
    share_arrived: float = column(
        "The share of the window's entries that have come, by core.arrivals. Every rate is over that share of the flying."
    )
    reports: int = column("All entries, those with no reported_by included.")
    reports_per_1000_hours: float = bounded("1,000 x reports / flight_hours.", of="the rate, from the count alone")
    pilot_reports: int = column(
        "Entries by pilots. Its rates, like the next, are over the days when reported_by was kept."
    )
    pilot_reports_per_1000_hours: float = column("1,000 x pilot_reports / flight_hours.")
    pilot_reports_per_100_departures: float = column("100 x pilot_reports / departures.")
    maintenance_reports: int = column("Entries by maintenance.")
    maintenance_reports_per_1000_hours: float = column("1,000 x maintenance_reports / flight_hours.")
    maintenance_reports_per_100_departures: float = column("100 x maintenance_reports / departures.")
    departures_watched: float = column("Departures on the days when the logbook recorded interruptions.")
    delays: int = column("Those delayed over 15 minutes; empty if the logbook recorded no interruptions then.")
    cancellations: int = column("Departures cancelled.")
    dispatch_reliability: float = column("100 x (1 - (delays + cancellations) / departures_watched).")
    shutdowns: int = column("In-flight shutdowns; empty if the logbook does not record them.")
    engine_hours: float = column("flight_hours x engines; empty where the roster gives no engines.")
    shutdowns_per_1000_engine_hours: float = column(
        "Over the engine_hours of the days when shutdowns were recorded. Read the 12-month window."
    )
