"""The last days, whose removals have not all arrived. The nights show them; failing that, all parts fall off together."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from analytics.falling_off import FallingOff, falling_off
from tasks.derive.books.stays.removal_gaps import GAP
from tasks.facts.exposure import DAY
from tasks.facts.odometers import LAG_DAYS, Odometers

_SETTLED_SHARE = 0.9
_WEEKS = 78
# One part's fall may be a cure. That of several at once is not.
_FEWEST_PARTS, _SHARE_OF_PARTS, _FEWEST_EXPECTED, _FALLEN_TO = 3, 2 / 3, 2, 0.85


def unsettled_days(removals: pl.DataFrame, arrivals: pl.DataFrame, odometers: Odometers, end: date) -> pl.DataFrame:
    """A row of GAP, or none. `removals` have `fitting`, `tail`, `day` and `is_failure`.

    `arrivals` are the feed's rows of core.arrivals.
    """
    failures = removals.filter("is_failure")
    if arrivals.height:
        late = arrivals.filter(pl.col("share_arrived") < _SETTLED_SHARE, pl.col("date") <= end)
        if late.is_empty():
            return pl.DataFrame(schema=GAP)
        first: date = late.select(pl.col("date").min()).item()
        a_day = failures.filter(pl.col("day").is_between(first - timedelta(days=365), first, "left")).height / 365
        return _gap(first, end, a_day * late.select((1 - pl.col("share_arrived")).sum()).item())
    fall = _fall_before(end, failures, odometers)
    # A fall at the same time last year is a season.
    if fall is None or _fall_before(end - timedelta(days=364), failures, odometers):
        return pl.DataFrame(schema=GAP)
    if _fall_before(end, removals, odometers) is None and removals.height > failures.height:
        lately = removals.filter(pl.col("day") > end - timedelta(days=fall.mean_days)).height
        usual = removals.filter(pl.col("day").is_between(end - timedelta(days=730), end - timedelta(days=365))).height
        if lately > _FALLEN_TO * usual * fall.mean_days / 365:  # they have come, as scheduled ones
            return pl.DataFrame(schema=GAP)
    days = round(fall.days_until(_SETTLED_SHARE))
    first = end - timedelta(days=days - 1)
    return _gap(first, end, fall.missing) if _is_common(failures, first, days) else pl.DataFrame(schema=GAP)


def _gap(first: date, last: date, missed: float) -> pl.DataFrame:
    return pl.DataFrame([{"first_day": first, "last_day": last, "missed": missed, "is_proven": True}], schema=GAP)


def _fall_before(end: date, failures: pl.DataFrame, odometers: Odometers) -> FallingOff | None:
    fleet = odometers.fleet.filter(source="utilization").join(failures, on="tail", how="semi")
    failures = failures.join(fleet, on="tail", how="semi")
    if failures.is_empty():
        return None
    edges = pl.DataFrame({"edge": [end - timedelta(weeks=back) for back in range(_WEEKS + 1)]})
    grid = fleet.join(edges, how="cross", maintain_order="left_right")
    last = pl.when("is_retired").then("last_day").otherwise(pl.col("last_day") + LAG_DAYS * DAY)
    days = grid.select(pl.col("edge").clip(pl.col("first_day") - DAY, last)).to_series()
    readings = odometers.at(grid["tail"], days, beyond_days=LAG_DAYS)["hours"].to_numpy().reshape(fleet.height, -1)
    week = failures.select((end - pl.col("day")).dt.total_days() // 7).to_series()
    counts = np.bincount(week.filter(week.is_between(0, _WEEKS - 1)).to_numpy(), minlength=_WEEKS).astype(float)
    is_watched = np.arange(_WEEKS) < week.to_numpy().max()
    return falling_off(
        counts, -np.nansum(np.diff(readings), axis=0) * is_watched, np.arange(3.5, 7 * _WEEKS, 7, dtype=np.float64)
    )


def _is_common(failures: pl.DataFrame, first: date, days: int) -> bool:
    day = pl.col("day")
    parts = failures.group_by("fitting").agg(
        lately=(day >= first).sum(), usual=day.is_between(first - timedelta(days=365), first, "left").sum() * days / 365
    )
    is_rare = pl.col("usual") < _FEWEST_EXPECTED
    frequent = parts.filter(~is_rare)
    fallen = frequent.filter(pl.col("lately") < _FALLEN_TO * pl.col("usual")).height
    # Where the rare parts together have most of the removals, the fall of all is theirs.
    is_of_the_rare = 2 * frequent["usual"].sum() < parts["usual"].sum() and parts.height >= _FEWEST_PARTS
    return is_of_the_rare or fallen >= max(_FEWEST_PARTS, _SHARE_OF_PARTS * frequent.height)
