"""When each engine on wing reaches its cycle limit. Of the dates that the records allow, the earliest counts."""

import numpy as np
import polars as pl

from analytics.arrays import Floats
from analytics.forecast.season import PERIOD_DAYS
from tasks.facts.flying_ahead import paces_ahead
from tasks.facts.odometers import Odometers
from tasks.facts.stay_history import own_pace

CYCLES_REMAINING = pl.col("cycle_limit") - pl.col("cycles")


def with_unrecorded_paces(units: pl.DataFrame, odometers: Odometers) -> pl.DataFrame:
    """Adds `is_flying_recorded`, and for the other engines `unrecorded_cycles`: the most a day that any record suggests.

    `units` are as `StayHistory.on_wing` gives them.
    """
    with_utilization = odometers.fleet.filter(source="utilization")["tail"]
    is_recorded = pl.col("tail").is_in(with_utilization.implode()) & pl.col("plan_hours").arr.first().is_not_nan()
    fastest = pl.max_horizontal(
        "pace_cycles",
        # An engine that has stood as a spare seems slower than its aircraft is.
        pl.when(pl.col("tail").is_not_null()).then(own_pace("cycles").max().over("tail")),
        pl.col("pace_cycles").filter("is_flying_recorded").mean().over("model"),
    )
    return units.with_columns(is_flying_recorded=is_recorded.fill_null(False)).with_columns(
        unrecorded_cycles=pl.when(~pl.col("is_flying_recorded")).then(fastest)
    )


def days_to_the_limit(units: pl.DataFrame) -> Floats:
    """0 for an engine that has reached it; infinite for one that has none, or does not fly.

    An engine that has moved to shorter routes gains cycles faster than its own hours per cycle would say.
    """
    remaining = units.select(CYCLES_REMAINING.fill_null(np.inf)).to_series().to_numpy()
    along_its_ray = paces_ahead(units, "hours") / units["hours_per_cycle"].to_numpy()[:, None]
    unrecorded = np.broadcast_to(units["unrecorded_cycles"].to_numpy()[:, None], along_its_ray.shape)
    days = [_days_to_fly(remaining, paces) for paces in (along_its_ray, paces_ahead(units, "cycles"), unrecorded)]
    return np.select([remaining <= 0, units["is_spare"].to_numpy()], [0, np.inf], np.min(days, axis=0))


@np.errstate(divide="ignore", invalid="ignore")
def _days_to_fly(cycles: Floats, paces: Floats) -> Floats:
    """The inverse of `usage_within`. `paces` are (engines, periods), and NaN where unknown."""
    by_end = PERIOD_DAYS * paces.cumsum(axis=1)
    engine, periods = np.arange(len(cycles)), (by_end < cycles[:, None]).sum(axis=1)
    flown = np.column_stack([np.zeros(len(cycles)), by_end])[engine, periods]
    pace = np.column_stack([paces, paces.mean(axis=1)])[engine, periods]
    return np.where(pace > 0, (PERIOD_DAYS * periods + (cycles - flown) / pace).round(6), np.inf)
