"""Programme metrics."""

import polars as pl

from schemas.books import Basis
from schemas.results.result import FleetResult, bounded
from schemas.table import column


class FleetMetrics(FleetResult):
    """Programme metrics by fleet, chapter and month. Rolling windows are ratios of sums; quiet months are zero rows."""

    __table__ = "results.fleet_metrics"
    __rests_on__ = (Basis.FLYING, Basis.DEFECTS, Basis.CHAPTERS, Basis.INTERRUPTIONS)
    ata: str = column("ATA chapter, or 'all'.")
    month: pl.Date = column("First day of the window's last month.")
    window_months: int = column("1, 3 or 12.")
    is_partial: bool = column("Whether the records cover only part of the window.")
    is_provisional: bool = column("Whether late reports may still come for it. Never read it as an improvement.")
    is_estimated: bool = column("Whether its flying is estimated.")
    flight_hours: float = column(
        "On the days that the logbook covers; in a month without one, those of the interruptions."
    )
    departures: float = column("Cycles on those days.")
    share_arrived: float = column(
        "The share of the window's entries that have come, by core.arrivals. The logbook's rates are over that share of the flying."
    )
    reports: int = column("All entries, those with no reported_by included; empty where no logbook was kept.")
    reports_per_1000_hours: float = bounded("1,000 x reports / flight_hours.", of="the rate, from the count alone")
    pilot_reports: int = column(
        "Entries by pilots. Its rates, like those of the next two, are over the days when reported_by was kept."
    )
    pilot_reports_per_1000_hours: float = column("1,000 x pilot_reports / flight_hours.")
    pilot_reports_per_100_departures: float = column("100 x pilot_reports / departures.")
    maintenance_reports: int = column("Entries by maintenance.")
    maintenance_reports_per_1000_hours: float = column("1,000 x maintenance_reports / flight_hours.")
    maintenance_reports_per_100_departures: float = column("100 x maintenance_reports / departures.")
    cabin_reports: int = column("Entries by cabin crew.")
    cabin_reports_per_1000_hours: float = column("1,000 x cabin_reports / flight_hours.")
    cabin_reports_per_100_departures: float = column("100 x cabin_reports / departures.")
    departures_watched: float = column("Departures on the days when interruptions were recorded.")
    delays: int = column(
        "Those with a chargeable delay over metrics.delay_threshold_minutes; empty if no interruptions were recorded then."
    )
    cancellations: int = column("Departures with a chargeable cancellation.")
    dispatch_reliability: float = column("100 x (1 - (delays + cancellations) / departures_watched).")
    shutdowns: int = column("In-flight shutdowns; empty if no feed records them.")
    engine_hours: float = column("flight_hours x engines; empty where the number of engines is not known.")
    shutdowns_per_1000_engine_hours: float = column(
        "Over the engine_hours of the days when shutdowns were recorded. Read the 12-month window."
    )
