"""The checks on rates and repeats."""

import polars as pl

from schemas.books import Basis
from schemas.results.result import FleetResult
from schemas.table import column


class RateChecks(FleetResult):
    """Each series' latest months against its own past, by the count test and by the classic level."""

    __table__ = "results.rate_checks"
    __rests_on__ = (Basis.FLYING, Basis.DEFECTS, Basis.CHAPTERS, Basis.SDRS, Basis.INTERRUPTIONS)
    series: str = column("defects, unscheduled_landings, chargeable delays over the threshold, or cancellations.")
    ata: str = column("ATA chapter, or 'all'.")
    month: pl.Date = column("The last month tested.")
    is_settled: bool = column("False while that month is partial or waiting for late reports.")
    is_estimated: bool = column("Whether its flying is estimated.")
    window_months: int = column("1 or 3, whichever tells more.")
    flight_hours: float = column("In that window, less the share whose entries are still to come.")
    departures: float = column(
        "Likewise, for delays and cancellations, which are tested per departure. Empty where the test is per hour."
    )
    observed: int = column("Events in it.")
    expected: float = column("From up to 24 months before the last three, leaving out those of an alert.")
    is_seasonal: bool = column("Whether those months show a season, which expected then allows for.")
    dispersion: float = column("Month-to-month variance as a multiple of Poisson's.")
    p_value: float = column("One-sided.")
    is_alert: bool = column("Whether it stands after control of false discoveries over all series.")
    events_per_1000_hours: float = column("In the last month.")
    events_per_100_departures: float = column("The same, for a series that is tested per departure.")
    classic_level: float = column(
        "Per 1,000 hours: the approved level, or else mean + k SD of the monthly rates before that year. A level per "
        "departure is given at that month's hours per departure."
    )
    classic_level_per_100_departures: float = column("The same, for a series that is tested per departure.")
    is_level_approved: bool = column("Whether that level is from the targets feed.")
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
    is_current: bool = column(
        "Whether it ends within repeat_days of the end of the records, on an aircraft that has not left."
    )
