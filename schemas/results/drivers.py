"""What delays and cancels flights."""

import polars as pl

from schemas.books import Basis
from schemas.results.result import FleetResult
from schemas.table import column

DRIVERS = ("ata", "station", "tail", "part_number")


class DelayDrivers(FleetResult):
    """The delays and cancellations of results.fleet_metrics, by chapter, station, tail and part. Only those with any have a row."""

    __table__ = "results.delay_drivers"
    __rests_on__ = (Basis.INTERRUPTIONS, Basis.DEFECTS, Basis.CHAPTERS)
    month: pl.Date = column("First day of the window's last month.")
    window_months: int = column("1, 3 or 12.")
    driver: str = column("What the interruptions are grouped by.", isin=DRIVERS)
    name: str = column("The chapter, station, tail or part.")
    interruptions: int = column("delays + cancellations.")
    share: float = column("Of all the fleet's interruptions, those that name no such driver included.")
    delays: int = column("Chargeable delays over the threshold.")
    cancellations: int = column("Chargeable cancellations.")
    delay_minutes: float = column("Of those delays; empty if none was timed.")
    rank_by_count: int = column("1 has the most interruptions. Ties go by minutes, and then by name.")
    rank_by_minutes: int = column("1 has the most minutes. Ties go by count, and then by name.")
