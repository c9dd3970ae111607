"""Exposure: the flying behind every rate."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from tasks.derive.odometers import Odometers

DAY = pl.duration(days=1)


def observed_windows(fleet: pl.DataFrame, spans: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """Each aircraft's time in the fleet, cut to a feed's spans: `first_day` and `last_day`, a row per piece."""
    return (
        fleet.join(spans, how="cross", suffix="_covered")
        .with_columns(
            first_day=pl.max_horizontal("first_day", "first_day_covered"),
            last_day=pl.min_horizontal("last_day", "last_day_covered", as_of),
        )
        .filter(pl.col("first_day") <= pl.col("last_day"))
        .select(fleet.columns)
        .sort("tail", "first_day")
    )


def within(events: pl.DataFrame, windows: pl.DataFrame, keep: Sequence[str] = ()) -> pl.DataFrame:
    """The events, which have `tail` and `date`, that fall in a window; with that window's `keep` columns."""
    pieces = windows.select("tail", "first_day", "last_day", *keep).sort("first_day")
    return (
        events.sort("date", maintain_order=True)
        .join_asof(pieces, left_on="date", right_on="first_day", by="tail", check_sortedness=False)
        .filter(pl.col("date") <= pl.col("last_day"))
        .select(*events.columns, *keep)
    )


def monthly_flying(odometers: Odometers, windows: pl.DataFrame) -> pl.DataFrame:
    """The rows of results.exposure for these windows."""
    pieces = (
        windows.with_columns(month=pl.date_ranges(pl.col("first_day").dt.month_start(), "last_day", "1mo"))
        .explode("month")
        .with_columns(
            eve=pl.max_horizontal("first_day", "month") - DAY,
            end=pl.min_horizontal("last_day", pl.col("month").dt.month_end()),
        )
    )
    ages = odometers.at(pieces["tail"], pieces["end"]).select(age_hours="hours", age_cycles="cycles")
    return (
        pieces.hstack(odometers.between(pieces["tail"], pieces["eve"], pieces["end"]))
        .hstack(ages)
        .group_by("operator", "model", "tail", "month", maintain_order=True)
        .agg(
            days=(pl.col("end") - pl.col("eve")).dt.total_days().sum(),
            flight_hours=known_sum("hours"),
            cycles=known_sum("cycles"),
            age_hours=pl.when("is_age_known").then("age_hours").last(),
            age_cycles=pl.when("is_age_known").then("age_cycles").last(),
            is_estimated=((pl.col("estimated_hours") > 0) | (pl.col("source") == "sdr")).any(),
        )
    )


def is_partial_month(spans: pl.DataFrame) -> pl.Expr:
    month = pl.col("month")
    return ~pl.any_horizontal(
        False, *[(month >= first) & (month.dt.month_end() <= last) for first, last in spans.rows()]
    )


def known_sum(value: str | pl.Expr) -> pl.Expr:
    """A sum that is NULL, not 0, when nothing is known."""
    values = pl.col(value) if isinstance(value, str) else value
    return pl.when(values.count() > 0).then(values.sum().round(6))
