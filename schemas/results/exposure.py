"""The flying behind every rate."""

import polars as pl

from schemas.books import Basis
from schemas.results.result import FleetResult, Result
from schemas.table import column


class Exposure(FleetResult):
    """Flying by tail and month, for the operator of the day, over the days that the records cover. Months not flown are zero rows."""

    __table__ = "results.exposure"
    __rests_on__ = (Basis.FLYING,)
    tail: str = column("Registration.")
    month: pl.Date = column("First day of the month.")
    days: int = column("Days of the month observed.")
    flight_hours: float = column("Flight hours.")
    cycles: float = column("Cycles.")
    age_hours: float = column("Airframe hours at the last day observed; empty if the age is unknown.")
    age_cycles: float = column("Airframe cycles then.")
    is_estimated: bool = column("Whether any of it comes from SDR odometers or bridges a gap in the records.")


class PartExposure(Result):
    """Unit hours and cycles per part number, units still on wing included."""

    __table__ = "results.part_exposure"
    __rests_on__ = (Basis.REMOVALS,)
    part_number: str = column("Part number.")
    stays: int = column("Stays on wing.")
    units_on_wing: int = column("Stays still open, except on aircraft that have left.")
    stays_without_hours: int = column("Stays whose hours are unknown.")
    unit_hours: float = column(
        "Flight hours observed: age at exit less age at entry, summed; or as core.positions has it."
    )
    unit_cycles: float = column("The same in cycles.")
    is_estimated: bool = column("Whether any age is estimated.")
