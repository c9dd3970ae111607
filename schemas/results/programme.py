"""Programme metrics, and the checks on rates and repeats."""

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


class RateChecks(FleetResult):
    """Each series' latest months against its own past, by the count test and by the classic level."""

    __table__ = "results.rate_checks"
    __rests_on__ = (Basis.FLYING, Basis.DEFECTS, Basis.CHAPTERS, Basis.SDRS)
    series: str = column("defects, unscheduled_landings, delays over 15 minutes, or cancellations.")
    ata: str = column("ATA chapter, or 'all'.")
    month: pl.Date = column("The last month tested.")
    is_settled: bool = column("False while that month is partial or waiting for late reports.")
    is_estimated: bool = column("Whether its flying is estimated.")
    window_months: int = column("1 or 3, whichever tells more.")
    flight_hours: float = column("In that window, less the share whose entries are still to come.")
    observed: int = column("Events in it.")
    expected: float = column("From up to 24 months before the last three, leaving out those of an alert.")
    is_seasonal: bool = column("Whether those months show a season, which expected then allows for.")
    dispersion: float = column("Month-to-month variance as a multiple of Poisson's.")
    p_value: float = column("One-sided.")
    is_alert: bool = column("Whether it stands after control of false discoveries over all series.")
    events_per_1000_hours: float = column("In the last month.")
    classic_level: float = column("Mean + k SD of the monthly rates before it.")
    is_over_classic_level: bool = column("Whether the last month's rate is above that.")


class RepeatDefects(FleetResult):
    """Runs of defects on one tail and chapter, each with repeat_defects or more inside repeat_days."""

    __table__ = "results.repeat_defects"
    tail: str = column("Registration.")
    ata: str = column("ATA chapter.")
    first_date: pl.Date = column("The run's first defect.")
    last_date: pl.Date = column("Its last.")
    defects: int = column("Defects in the run.")
    expected: float = column("For the fleet's average aircraft in repeat_days.")
    is_current: bool = column("Whether it ends within repeat_days of the end of the records.")
