"""Finds, in the SDRs, the registrations that have passed from one aircraft to another."""

import re
from dataclasses import dataclass
from datetime import date
from difflib import SequenceMatcher
from itertools import pairwise

import polars as pl

from schemas.feeds.feed import plain_serial
from tasks.derive.sdr.series import model_series

# The aircraft with this `serial` has its `last_report` under the tail before the `next_report`, which is another's.
SUCCESSIONS = {"tail": pl.String, "serial": pl.String, "last_report": pl.Date, "next_report": pl.Date}
_MOST_A_DAY, _SLACK = {"hours": 20, "cycles": 30}, 500
_NEAREST_DAYS = 3
# Taking one aircraft off the register and putting another into service takes months.
_LONG_SILENCE_DAYS = 180


def known_serial(name: str) -> pl.Expr:
    """NULL for a placeholder, such as 0 or UNKNOWN."""
    return pl.when(pl.col(name).str.contains("[1-9]")).then(plain_serial(name))


def looks_mistyped(one: str, other: str) -> bool:
    """Whether one is the other with a character wrong, two swapped, or something added or left off."""
    shared = sum(block.size for block in SequenceMatcher(None, one, other).get_matching_blocks())
    return one in other or other in one or max(len(one), len(other)) - shared <= 1 or sorted(one) == sorted(other)


def could_gain(gained: pl.Expr, days: pl.Expr, clock: str = "hours") -> pl.Expr:
    """Whether one aircraft's odometer could show that much more, so many days later or earlier."""
    return gained.is_between(
        _MOST_A_DAY[clock] * days.clip(None, 0) - _SLACK, _MOST_A_DAY[clock] * days.clip(0) + _SLACK
    )


@dataclass(frozen=True)
class _Holder:
    """The days with reports of one serial number under a tail, and whether it has reports under another too."""

    serial: str
    days: pl.DataFrame
    is_elsewhere: bool

    @property
    def span(self) -> tuple[date, date]:
        return self.days["date"][0], self.days["date"][-1]

    @property
    def families(self) -> set[str]:
        return {re.split(r"[-\s]", model_series(code))[0][:4] for code in self.days["model"].drop_nulls().unique()}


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
        (tail, before.serial, before.span[1], after.span[0])
        for (tail,), own in days.partition_by("tail", as_dict=True).items()
        for before, after in _changes(_holders(own))
    ]
    return pl.DataFrame(rows, SUCCESSIONS, orient="row")


def _holders(days: pl.DataFrame) -> list[_Holder]:
    """In order of time. A serial among the reports of a commoner one is a slip."""
    holders: list[_Holder] = []
    for own in sorted(days.partition_by("serial"), key=len, reverse=True):
        holder = _Holder(own["serial"][0], own, own["is_elsewhere"][0])
        if all(holder.span[1] < other.span[0] or other.span[1] < holder.span[0] for other in holders):
            holders.append(holder)
    return sorted(holders, key=lambda holder: holder.span)


def _changes(holders: list[_Holder]) -> list[tuple[_Holder, _Holder]]:
    """Spellings of one aircraft's serial are joined, under the commonest."""
    aircraft = holders[:1]
    for holder in holders[1:]:
        if _is_another_aircraft(before := aircraft[-1], holder):
            aircraft.append(holder)
        else:
            main = max(before, holder, key=lambda one: one.days.height)
            aircraft[-1] = _Holder(main.serial, pl.concat([before.days, holder.days]), main.is_elsewhere)
    return list(pairwise(aircraft))


def _is_another_aircraft(before: _Holder, after: _Holder) -> bool:
    """A new number alone may be a slip that gets copied. The odometer, the type or a long silence must bear it out."""
    is_long_after = (after.span[0] - before.span[1]).days >= _LONG_SILENCE_DAYS
    lone = [holder for holder in (before, after) if holder.days.height == 1]
    if any(holder.is_elsewhere for holder in lone) and not is_long_after:
        return False  # another aircraft's report, under the wrong tail
    is_unlike = not looks_mistyped(before.serial, after.serial)
    breaks = [_breaks(before.days, after.days, clock) for clock in _MOST_A_DAY]
    if any(breaks) and (is_unlike or not lone or all(breaks)):
        return True
    is_another_type = bool(before.families and after.families) and before.families.isdisjoint(after.families)
    is_unread = all(broken is None for broken in breaks)
    if is_unread and not lone:
        return is_unlike or is_another_type or is_long_after
    return is_unlike and (is_another_type or (is_long_after and not lone))


def _breaks(before: pl.DataFrame, after: pl.DataFrame, clock: str) -> bool | None:
    """Whether none of the first readings after could follow any of the last before. None without readings."""
    last, first = (days.select("date", clock).filter(pl.col(clock) > 0) for days in (before, after))
    pairs = last.tail(_NEAREST_DAYS).join(first.head(_NEAREST_DAYS), how="cross", suffix="_after")
    gained, days = pl.col(f"{clock}_after") - pl.col(clock), (pl.col("date_after") - pl.col("date")).dt.total_days()
    return pairs.filter(could_gain(gained, days, clock)).is_empty() if pairs.height else None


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
