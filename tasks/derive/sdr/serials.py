"""Finds, in the SDRs, the registrations that have passed from one aircraft to another."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from difflib import SequenceMatcher
from itertools import groupby, pairwise, product, starmap
from typing import NamedTuple

import polars as pl

from schemas.feeds.feed import plain_serial
from tasks.derive.sdr.series import TWINS, model_series

# The aircraft with this `serial` has its `last_report` under the tail before the `next_report`, which is another's.
SUCCESSIONS = {"tail": pl.String, "serial": pl.String, "last_report": pl.Date, "next_report": pl.Date}
_MOST_A_DAY, _SLACK = {"hours": 20, "cycles": 30}, 500
_NEAREST_DAYS = 3
# Taking one aircraft off the register and putting another into service takes months.
_LONG_SILENCE_DAYS = 180
_OLDER = {name: twins.older[0] for twins in TWINS for name in (twins.newer, *twins.older)}


def known_serial(name: str) -> pl.Expr:
    """NULL for a placeholder, such as 0 or UNKNOWN."""
    return pl.when(pl.col(name).str.contains("[1-9]")).then(plain_serial(name))


def looks_mistyped(one: str, other: str) -> bool:
    """Whether one is the other with a character wrong, two swapped, or something added or left off."""
    shared = sum(block.size for block in SequenceMatcher(None, one, other).get_matching_blocks())
    return one in other or other in one or max(len(one), len(other)) - shared <= 1 or sorted(one) == sorted(other)


def could_gain(hours: pl.Expr, days: pl.Expr) -> pl.Expr:
    """Whether one aircraft's odometer could show that many more hours, so many days later or earlier."""
    most = _MOST_A_DAY["hours"] * days
    return hours.is_between(most.clip(None, 0) - _SLACK, most.clip(0) + _SLACK)


class _Day(NamedTuple):
    """What a day's reports under one tail and serial say. `is_elsewhere` holds if the serial has another tail too."""

    tail: str
    day: date
    serial: str
    is_elsewhere: bool
    hours: float | None
    cycles: float | None
    model: str | None


@dataclass(frozen=True)
class _Holder:
    """One serial number's days under a tail, in order."""

    serial: str
    days: list[_Day]

    @property
    def first(self) -> date:
        return self.days[0].day

    @property
    def last(self) -> date:
        return self.days[-1].day

    @property
    def series(self) -> set[str]:
        """Twins count as one, since their codes get mixed up."""
        return {_OLDER.get(name, name) for name in map(model_series, {day.model for day in self.days if day.model})}


def successions(reports: pl.DataFrame) -> pl.DataFrame:
    """From reports with `tail`, `date`, `serial`, `model`, `hours` and `cycles`."""
    numbered = reports.select("tail", "date", "serial", "model", "hours", "cycles").drop_nulls(["tail", "serial"])
    pairs = numbered.select("tail", "serial").unique().with_columns(is_elsewhere=pl.col("serial").is_duplicated())
    days = (
        numbered.join(pairs.filter(pl.col("tail").is_duplicated()), on=["tail", "serial"])
        .group_by("tail", "date", "serial", "is_elsewhere")
        .agg(pl.col("hours", "cycles").median(), pl.col("model").max())
        .sort("tail", "date", "serial")
    )
    # A clerk may copy the earlier aircraft's number long after it has gone.
    run = pl.len().over(pl.struct("tail", "serial").rle_id())
    days = days.with_columns(run=run).filter((pl.col("run") > 1) | (pl.col("run").max().over("tail", "serial") == 1))
    rows = [
        (tail, before.serial, before.last, after.first)
        for tail, own in groupby(map(_Day._make, days.drop("run").iter_rows()), lambda day: day.tail)
        for before, after in pairwise(_aircraft(_holders(own)))
    ]
    return pl.DataFrame(rows, SUCCESSIONS, orient="row")


def _holders(days: Iterable[_Day]) -> list[_Holder]:
    """In order of time. A serial among the reports of a commoner one is a slip."""
    of_serials = defaultdict(list)
    for day in days:
        of_serials[day.serial].append(day)
    holders: list[_Holder] = []
    for holder in sorted(starmap(_Holder, of_serials.items()), key=lambda one: -len(one.days)):
        if all(holder.last < other.first or other.last < holder.first for other in holders):
            holders.append(holder)
    return sorted(holders, key=lambda holder: holder.first)


def _aircraft(holders: list[_Holder]) -> list[_Holder]:
    """Spellings of one aircraft's serial are joined, under the commonest."""
    aircraft = holders[:1]
    for holder in holders[1:]:
        if _is_another_aircraft(before := aircraft[-1], holder):
            aircraft.append(holder)
        else:
            lesser, main = sorted((holder, before), key=lambda one: len(one.days))
            # One day's readings may be another aircraft's, and must not bridge a break.
            aircraft[-1] = main if len(lesser.days) == 1 else _Holder(main.serial, before.days + holder.days)
    return aircraft


def _is_another_aircraft(before: _Holder, after: _Holder) -> bool:
    """A new number alone may be a slip that gets copied. The odometer, the series or a long silence must bear it out."""
    is_long_after = (after.first - before.last).days >= _LONG_SILENCE_DAYS
    is_unlike = not looks_mistyped(before.serial, after.serial)
    is_another_series = bool(before.series and after.series) and before.series.isdisjoint(after.series)
    breaks = [_breaks(before.days, after.days, clock) for clock in _MOST_A_DAY]
    is_unread = all(broken is None for broken in breaks)
    if lone := [holder.days[0] for holder in (before, after) if len(holder.days) == 1]:
        if any(day.is_elsewhere for day in lone) and not is_long_after:
            return False  # another aircraft's report, under the wrong tail
        return all(breaks) or (is_unlike and (any(breaks) or (is_unread and is_another_series)))
    return any(breaks) or is_long_after + is_unlike + is_another_series + is_unread >= 2


def _breaks(before: list[_Day], after: list[_Day], clock: str) -> bool | None:
    """Whether none of the first readings after could follow any of the last before. None without readings."""
    last, first = ([(day.day, value) for day in days if (value := getattr(day, clock))] for days in (before, after))
    follows = [
        -_SLACK <= later - earlier <= _MOST_A_DAY[clock] * (later_day - day).days + _SLACK
        for (day, earlier), (later_day, later) in product(last[-_NEAREST_DAYS:], first[:_NEAREST_DAYS])
    ]
    return not any(follows) if follows else None


def name_of_earlier(serial: str = "serial") -> pl.Expr:
    """What an aircraft is called once its `tail` is another's. Tails are stored without hyphens, so none can clash."""
    return pl.format("{}-{}", "tail", serial)


def with_airframes(rows: pl.DataFrame, reissues: pl.DataFrame) -> pl.DataFrame:
    """Adds `airframe` to rows with `tail` and `date`. `reissues` have each earlier aircraft's `serial` and `last_day`."""
    names = reissues.select("tail", "last_day", earlier=name_of_earlier())
    earlier = (
        rows.select("tail", "date")
        .join(names, on="tail")
        .filter(pl.col("date") <= pl.col("last_day"))
        .group_by("tail", "date")
        .agg(pl.col("earlier").sort_by("last_day").first())
    )
    rows = rows.join(earlier, on=["tail", "date"], how="left", maintain_order="left")
    return rows.with_columns(airframe=pl.coalesce("earlier", "tail")).drop("earlier")
