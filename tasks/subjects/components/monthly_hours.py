"""Shares each stay's hours out among the months and fleets in which it flew them."""

from datetime import date

import polars as pl

from tasks.facts.exposure import DAY
from tasks.facts.operators import by_operator
from tasks.facts.stay_history import StayHistory, own_pace
from tasks.facts.tails import FLEET

CELL = [*FLEET, "part_number"]
_TO_REWIND = (
    *("tail", "fleet_plan", "installed_on", "aged_on", "^(entry_|own_)?(hours|cycles)(_factor)?$"),
    *("time", "first_day", "last_day"),
)


def in_fleets(stays: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    """Stays `with_estimated_time`, in a piece for each fleet, which flew it from `first_day` to `last_day`.

    A stay on no known aircraft is in the fleet that its record names.
    """
    start = pl.max_horizontal(pl.col("installed_on") + DAY, "records_begin", date.min)
    is_estimated = pl.col("hours").is_null() & pl.col("time").is_not_null()
    days = (pl.col("aged_on") - start).dt.total_days() + 1
    usual_pace = own_pace("hours").median().over("part_number")
    pace = pl.when(pl.col("installed_on").is_null()).then(usual_pace).otherwise(pl.col("time") / days.clip(1))
    stays = stays.with_columns(
        pl.col(FLEET).fill_null("unknown"),
        hours=pl.coalesce("hours", "time"),
        entry_hours=pl.when(~is_estimated).then("entry_hours"),
        own_hours=pl.when(is_estimated).then(pace).otherwise("own_hours"),
        first_day=pl.min_horizontal(start, "aged_on"),
        last_day=pl.col("aged_on").fill_null(date.max),
    ).with_columns(begins="first_day")
    pieces = by_operator(stays, periods).drop("handed_over_on")
    return pl.concat([pieces, stays.join(periods, on="tail", how="anti")])


def hours_by_month(history: StayHistory, pieces: pl.DataFrame, months: pl.Series) -> pl.DataFrame:
    """`unit_hours` by `cell` and `month`. They are empty where a stay's age at either end of the month is unknown."""
    eve = pl.col("first_day") - DAY
    pieces = pieces.drop_nulls("time").filter(pl.col("last_day") >= months[0])
    before = pl.when(pl.col("first_day") > pl.col("begins")).then(_flown_until(history, pieces, eve)).otherwise(0)
    until_last_day = _flown_until(history, pieces, pl.col("last_day"))
    whole = pl.when(pl.col("last_day") < pl.col("aged_on")).then(until_last_day).otherwise("time")
    pieces = pieces.select("cell", *_TO_REWIND, before=before, whole=whole)

    # A month has the hours of the pieces that end in it, plus what those still on wing have gained.
    terms = [pieces.select("cell", month=pl.col("last_day").dt.month_start(), hours=pl.col("whole") - pl.col("before"))]
    for month in (*months, months.dt.offset_by("1mo")[-1]):
        on_wing = pieces.filter(pl.col("first_day") < month, pl.col("last_day") >= month)
        so_far = on_wing.select("cell", hours=_flown_until(history, on_wing, pl.lit(month) - DAY) - pl.col("before"))
        so_far = so_far.group_by("cell").agg(_whole_sum("hours"))
        terms.append(so_far.select("cell", month=pl.lit(month).dt.offset_by("-1mo"), hours="hours"))
        terms.append(so_far.select("cell", month=month, hours=-pl.col("hours")))
    return pl.concat(terms).group_by("cell", "month").agg(unit_hours=_whole_sum("hours").round(4).clip(0))


def _whole_sum(name: str) -> pl.Expr:
    """A sum that is NULL if any term is."""
    return pl.when(pl.col(name).null_count() == 0).then(pl.col(name).sum())


def _flown_until(history: StayHistory, pieces: pl.DataFrame, day: pl.Expr) -> pl.Series:
    """Each stay's time under watch by the end of the day, counted back as for any other window."""
    flown = (pl.col("hours_then") - pl.col("entry_hours").fill_null(0)).clip(0, pl.col("time"))
    return history.with_ages_on(pieces, day).select(flown).to_series()
