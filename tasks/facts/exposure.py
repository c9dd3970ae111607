"""Exposure: the flying behind every rate."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from analytics.arrays import Segments
from tasks.facts.odometers import Odometers
from tasks.facts.row_keys import spans_holding
from tasks.facts.tails import FLEET

DAY = pl.duration(days=1)


def spans_of_fleets(coverage: pl.DataFrame, feed: str, column: str | None = None) -> pl.DataFrame:
    """From core.fleet_coverage: `operator`, `model`, `first_day` and `last_day`."""
    return coverage.filter(pl.col("column_name").eq_missing(column), feed=feed).select(*FLEET, "first_day", "last_day")


def cut_to(windows: pl.DataFrame, spans: pl.DataFrame) -> pl.DataFrame:
    """Windows of aircraft or fleets, from `first_day` to `last_day`, cut to their fleets' spans. There is a row per piece."""
    return (
        windows.join(spans, on=FLEET, suffix="_covered")
        .with_columns(
            first_day=pl.max_horizontal("first_day", "first_day_covered"),
            last_day=pl.min_horizontal("last_day", "last_day_covered"),
        )
        .filter(pl.col("first_day") <= pl.col("last_day"))
        .select(windows.columns)
        .sort(pl.col("^tail$"), "first_day")
    )


def is_covered(events: pl.DataFrame, spans: pl.DataFrame) -> pl.Series:
    """Whether each event's `date` lies in a span of its fleet."""
    return pl.Series("date", spans_holding(events, spans, FLEET) >= 0)


def without(windows: pl.DataFrame, gaps: pl.DataFrame) -> pl.DataFrame:
    """Aircraft's windows, less their own gaps."""
    if gaps.is_empty():
        return windows
    gaps = gaps.sort("tail", "first_day").with_columns(pl.col("last_day").cum_max().over("tail"))
    before = gaps.select("tail", start=pl.col("last_day").shift().over("tail") + DAY, end=pl.col("first_day") - DAY)
    after = gaps.group_by("tail").agg(start=pl.col("last_day").max() + DAY)
    return (
        windows.join(pl.concat([before, after], how="diagonal"), on="tail", how="left")
        .with_columns(first_day=pl.max_horizontal("first_day", "start"), last_day=pl.min_horizontal("last_day", "end"))
        .filter(pl.col("first_day") <= pl.col("last_day"))
        .select(windows.columns)
        .sort("tail", "first_day")
    )


def within(events: pl.DataFrame, windows: pl.DataFrame, keep: Sequence[str] = ()) -> pl.DataFrame:
    """The events, which have `tail` and `date`, that fall in a window; with that window's `keep` columns."""
    window = spans_holding(events, windows, ["tail"])
    is_inside = window >= 0
    inside = events if is_inside.all() else events.filter(is_inside)
    return inside.hstack(windows.select(keep)[window[is_inside]]) if keep else inside


def monthly_flying(odometers: Odometers, windows: pl.DataFrame) -> pl.DataFrame:
    """The rows of results.exposure for these windows."""
    windows = windows.with_columns(has_others=pl.col("tail").is_duplicated(), is_from_sdrs=pl.col("source") == "sdr")
    first, last = (windows[name].to_numpy() for name in ("first_day", "last_day"))
    first_month, last_month = (days.astype("datetime64[M]") for days in (first, last))
    months = Segments((last_month - first_month).astype(np.int64) + 1)
    window = months.of_rows
    place = np.arange(len(window)) - months.starts[window]
    # A table of the months' first days spares a calendar calculation for each piece.
    earliest = first_month.min() if windows.height else np.datetime64("2000-01")
    month = (first_month - earliest).astype(np.int64)[window] + place
    first_days = (earliest + np.arange(month.max(initial=0) + 2).astype("timedelta64[M]")).astype("datetime64[D]")
    day = np.timedelta64(1, "D")
    eve, end = np.maximum(first[window], first_days[month]) - day, np.minimum(last[window], first_days[month + 1] - day)

    pieces = windows.select(*FLEET, "tail", "is_age_known", "is_from_sdrs", "has_others")[window]
    ages = odometers.at(pieces["tail"], pl.Series(end))
    at_first = odometers.at(windows["tail"], pl.Series(first - day))
    before = pl.DataFrame(ages[name].shift().scatter(months.starts, at_first[name]) for name in ages.columns)
    pieces = pieces.hstack((ages - before).select(pl.all().round(6))).select(
        *FLEET,
        "tail",
        "has_others",
        month=pl.Series(first_days[month]),
        days=pl.Series((end - eve).astype(np.int64)),
        flight_hours="hours",
        cycles="cycles",
        age_hours=pl.when("is_age_known").then(ages["hours"]),
        age_cycles=pl.when("is_age_known").then(ages["cycles"]),
        is_estimated=((pl.col("estimated_hours") > 0) | pl.col("is_from_sdrs")).fill_null(False),
    )
    if not windows["has_others"].any():
        return pieces.drop("has_others")
    # Two windows of a tail may share a month.
    joined = (
        pieces.filter("has_others")
        .group_by(*FLEET, "tail", "month", maintain_order=True)
        .agg(
            pl.col("days").sum(),
            known_sum("flight_hours").alias("flight_hours"),
            known_sum("cycles").alias("cycles"),
            pl.col("age_hours", "age_cycles").last(),
            pl.col("is_estimated").any(),
        )
    )
    return pl.concat([pieces.filter(~pl.col("has_others")).drop("has_others"), joined])


def whole_months(spans: pl.DataFrame) -> pl.DataFrame:
    """Each fleet's `month`s that one of its spans covers from the first day to the last."""
    first_whole = (pl.col("first_day") - DAY).dt.month_end() + DAY
    months = spans.select(*FLEET, "last_day", month=pl.date_ranges(first_whole, "last_day", "1mo")).explode("month")
    return months.filter(pl.col("month").dt.month_end() <= pl.col("last_day")).drop("last_day")


def marked_partial(rows: pl.DataFrame, spans: pl.DataFrame, name: str) -> pl.DataFrame:
    """Adds `name`, which holds where the spans leave out some of a fleet's `month`."""
    whole = whole_months(spans).with_columns(pl.lit(False).alias(name))
    return rows.join(whole, on=[*FLEET, "month"], how="left", maintain_order="left").with_columns(
        pl.col(name).fill_null(True)
    )


def known_sum(value: str | pl.Expr) -> pl.Expr:
    """A sum that is NULL, not 0, when nothing is known."""
    values = pl.col(value) if isinstance(value, str) else value
    return pl.when(values.count() > 0).then(values.sum().round(6))
