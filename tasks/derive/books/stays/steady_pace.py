"""Where no flying is on record, stays still gain about as much a day as each other. A unit's factor stands out from that."""

import numpy as np
import polars as pl

from tasks.derive.books.stays.ages import DAYS_ON
from tasks.derive.books.stays.clocks import FEWEST_TO_AGREE, MOST_A_DAY

_FACTORS = (10, 60, 100, 1000)
# Paces differ by this much either way, and no more, without a change of unit.
_SPREAD, _OFF_ITS_PEAK, _VALLEY = 1.8, 0.25, (2.5, 5)
_SLOWEST_A_DAY, _SOME_PACE = 1.5, {"hours": 8.0, "cycles": 4.0}
_TIMES_THE_VALLEY, _TELLING_DAYS = 4, 30


def in_one_unit(stays: pl.DataFrame, name: str, clock: str, *, may_exceed: bool) -> pl.Expr:
    """The column `name`, rescaled where many stays gather at a unit's factor from the usual pace, with few between.

    The stays are as `with_flown` leaves them. An age that `may_exceed` its stay's flying can only be too small.
    """
    pace = pl.when(DAYS_ON > 0, pl.col(name) > 0).then(pl.col(name) / DAYS_ON)
    is_open = pl.col(f"flown_{clock}").is_null()
    paces = stays.filter(DAYS_ON >= _TELLING_DAYS).select(pace=pace, is_open=is_open).drop_nulls()
    usual = paces.select(pl.col("pace").filter(pl.col("pace").is_between(_SLOWEST_A_DAY, MOST_A_DAY[clock])).median())
    usual_pace: float | None = usual.item()
    # With no usual pace to go by, only one that no aircraft flies is wrong.
    lower = [1 / factor for factor in _FACTORS if usual_pace or factor > _FACTORS[0]]
    usual_pace = usual_pace or _SOME_PACE[clock]
    times = paces.filter("is_open")["pace"] / usual_pace
    value = pl.col(name)
    for factor in (*lower, *(() if may_exceed else _FACTORS)):
        near = times.is_between(factor / _SPREAD, factor * _SPREAD)
        valley = (times if factor > 1 else 1 / times).is_between(*_VALLEY).sum()
        is_many = near.sum() >= max(FEWEST_TO_AGREE, _TIMES_THE_VALLEY * valley)
        if is_many and abs(np.median(times.filter(near)) / factor - 1) < _OFF_ITS_PEAK:
            is_in_it = is_open & (pace / usual_pace).is_between(factor / 3, factor * 3)
            value = pl.when(is_in_it).then(pl.col(name) / factor).otherwise(value)
    return value.alias(name)
