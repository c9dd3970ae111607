"""Removal rates, forecasts and spares for each operator's units of a part."""

import polars as pl

from schemas.books import Basis
from schemas.results.lives import PartClockResult
from schemas.results.result import bounded, predicted
from schemas.table import column


class OperatorReliability(PartClockResult):
    """MTBUR by operator, for the stays that name one. A row has its part's status, unless it has no removals."""

    __table__ = "results.operator_reliability"
    __rests_on__ = (Basis.REMOVALS, Basis.REMOVAL_WINDOWS, Basis.FLYING)
    operator: str = column("Whose units they are.")
    window_years: int = column("Length of the window; empty for all history.")
    records_begin: pl.Date = column("Since when its removals are on record; empty if always.")
    unit_time: float = column("As in results.part_reliability.")
    unscheduled_removals: int = column("Unscheduled removals of the stays in unit_time.")
    scheduled_removals: int = column("Scheduled removals of those stays.")
    mtbur: float = bounded("unit_time / unscheduled_removals.")


class OperatorForecasts(PartClockResult):
    """Each operator's part of results.removal_forecasts, by its units' ages, lives and flying."""

    __table__ = "results.operator_forecasts"
    __rests_on__ = (Basis.REMOVALS, Basis.AGES, Basis.FLYING, Basis.PACE)
    operator: str = column("Whose units they are.")
    forecast_from: pl.Date = column("Horizons count from this day, the last that the records cover.")
    horizon_days: int = column("30, 90 or 365.")
    units_on_wing: int = column("Positions forecast.")
    expected_removals: float = predicted("Mean number of unscheduled removals.")
    scheduled_removals: float = column("Mean number of scheduled removals.")
    turnaround_days: int = column("Days until a removed unit is back on the shelf.")
    service_level: float = column("The wanted chance of getting through one turnaround without a shortage.")
    spares: int = column("The fewest that reach it from a stock of its own. A shared pool needs fewer than their sum.")
    backtests: int = column("Forecasts of 90 days made for its units at earlier dates.")
    backtests_held: int = column("Those whose 90% interval held.")
