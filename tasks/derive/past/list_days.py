"""The day to which the ages of the units on wing refer. Few lists say it, so the other records must."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from tasks.facts.coverage import last_day_of
from tasks.facts.odometers import LAG_DAYS, Odometers

# So few later dates may be slips. If they are true, the list is only that many removals older.
_MOST_STRAYS = 2
# A silence of so many usual waits comes once in a thousand.
STRAY_WAITS = 7
_TIMES_NEARER = 3
_TELLING_DAYS = 30


@dataclass(frozen=True)
class Hindsight:
    """core.coverage and the flying, from all the records. Both are empty where nothing happened after the as-of date."""

    coverage: pl.DataFrame
    odometers: Odometers


def with_days_aged(stays: pl.DataFrame, feed: str, as_of: date, hindsight: Hindsight) -> pl.DataFrame:
    """Adds `aged_on`: a stay's removal, or else its list's day, or the day on which its aircraft left.

    The stays have `exported_on` and `is_named` as `days_of_exports` gives them, and their time `on_hours` and `on_cycles`.
    """
    flown_until = last_day_of(hindsight.coverage, "utilization") or date.min
    end = _end_of_the_records(stays, as_of, last_day_of(hindsight.coverage, feed) or as_of, flown_until)
    latest = pl.when("is_named").then(pl.lit(max(end, flown_until))).otherwise(pl.lit(end))
    left = hindsight.odometers.fleet.filter("is_retired").select("tail", left_on="last_day")
    listed = pl.min_horizontal("exported_on", latest, "left_on")
    return stays.join(left, on="tail", how="left", maintain_order="left").with_columns(
        aged_on=pl.when("is_removed").then("removed_on").otherwise(listed)
    )


def _end_of_the_records(stays: pl.DataFrame, as_of: date, last_day: date, flown_until: date) -> date:
    if last_day <= as_of:
        return as_of
    if last_day <= flown_until:
        return last_day
    days = pl.concat([stays["installed_on"], stays["removed_on"]]).drop_nulls().unique().sort()
    days = days.filter(days <= last_day)
    end = max(_but_for_strays(days) if (days > as_of).sum() > _MOST_STRAYS else as_of, as_of)
    end = max(end, min(flown_until, last_day))
    if (shown := _shown_by_ages(stays)) is None:
        return end
    nearest = min((as_of, end, last_day), key=lambda day: abs(day - shown))
    return nearest if _TIMES_NEARER * abs(nearest - shown) < abs(end - shown) else end


def _but_for_strays(days: pl.Series) -> date:
    """The last of these days, or the last before a long silence that only strays follow."""
    waits = np.diff(days.to_physical().to_numpy())
    usual = waits[:-_MOST_STRAYS]
    is_long = waits[-_MOST_STRAYS:] > max(STRAY_WAITS * usual.mean(), LAG_DAYS) if len(usual) else np.array([False])
    last: date = days[len(usual) + int(is_long.argmax()) if is_long.any() else -1]
    return last


def _shown_by_ages(stays: pl.DataFrame) -> date | None:
    """When the dated units on wing reached their ages, at the pace of their part's removed ones."""
    days_on = (pl.col("removed_on") - pl.col("installed_on")).dt.total_days()
    days = [
        pl.col(age) / (pl.col(age) / days_on).filter(days_on >= _TELLING_DAYS).median().over("kind")
        for age in ("on_hours", "on_cycles")
    ]
    reached = pl.when(~pl.col("is_removed")).then(pl.col("installed_on").to_physical() + pl.coalesce(days))
    day = stays.select(reached.filter(reached.is_finite()).median()).item()
    return None if day is None else date(1970, 1, 1) + timedelta(min(day, 100_000))
