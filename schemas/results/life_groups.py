"""Lives, forecasts and replacement ages by group, for the parts whose life differs by aircraft model or by operator."""

import polars as pl

from schemas.books import Basis
from schemas.results.components import ReplacementAges
from schemas.results.lives import PartClockResult
from schemas.results.result import bounded, predicted
from schemas.table import column

_OPERATOR = "The group's operator; empty unless the part's life differs by operator."
_MODEL = "The group's aircraft model; empty unless the part's life differs by model."
_METHOD = (
    "mle, for a group fitted by itself; or shrunk, for a small one, which has its part's shape and leans on its scale."
)


class LifeGroups(PartClockResult):
    """A Weibull for each group of a part whose life clearly differs by aircraft model or by operator."""

    __table__ = "results.life_groups"
    __rests_on__ = (Basis.REMOVALS, Basis.AGES, Basis.SURVIVORS, Basis.REMOVAL_WINDOWS, Basis.FLYING)
    operator: str = column(_OPERATOR)
    model: str = column(_MODEL)
    p_value: float = column("Of the test that the part's groups have one life.")
    method: str = column(_METHOD)
    evidence: str = column("As in results.life_fits.")
    failures: int = column("Unscheduled removals in the group, and units caught failing.")
    suspensions: int = column("Its other scheduled removals, and its units on wing.")
    unit_time: float = column("Its unit hours, cycles or days under watch.")
    life_ratio: float = column("Its life over the fleet's average, which results.life_fits gives, at the part's shape.")
    shape: float = bounded("Weibull shape.")
    scale: float = bounded("Weibull scale, the age by which 63% fail.")
    b10: float = bounded("Age by which 10% fail.")
    mean: float = bounded("Mean life.")
    is_b10_extrapolated: bool = column("Whether b10 lies beyond the group's oldest age.")
    is_mean_extrapolated: bool = column("Whether over a tenth of the fitted lives do.")
    fit_p_value: float = column("As in results.life_fits.")
    pattern: str = column("As in results.life_fits.")
    meaning: str = column("What the fit says, in words.")


class GroupForecasts(PartClockResult):
    """Each group's part of the unscheduled removals in results.removal_forecasts."""

    __table__ = "results.group_forecasts"
    __rests_on__ = (Basis.REMOVALS, Basis.AGES, Basis.FLYING, Basis.PACE)
    operator: str = column(_OPERATOR)
    model: str = column(_MODEL)
    distribution: str = column("The distribution used.")
    method: str = column(_METHOD)
    failures: int = column("The group's failures behind the fit.")
    forecast_from: pl.Date = column("Horizons count from this day, the last that the records cover.")
    horizon_days: int = column("30, 90 or 365.")
    units_on_wing: int = column("Positions forecast.")
    expected_removals: float = predicted("Mean number of unscheduled removals.")
    scheduled_removals: float = column("Mean number of scheduled removals, as in results.removal_forecasts.")


class GroupReplacementAges(ReplacementAges):
    """One decision for each group of a part with costs, where its groups' lives differ."""

    __table__ = "results.group_replacement_ages"
    operator: str = column(_OPERATOR)
    model: str = column(_MODEL)
    method: str = column(_METHOD)
    yearly_unit_time: float = column("The group's unit hours, cycles or days in the latest year.")
