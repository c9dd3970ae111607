"""Reads the stretches of calendar that a feed covers."""

from datetime import date

import polars as pl


def spans_of(coverage: pl.DataFrame, feed: str) -> pl.DataFrame:
    return coverage.filter(pl.col("feed") == feed).select("first_day", "last_day").sort("first_day")


def last_day_of(coverage: pl.DataFrame, feed: str) -> date | None:
    day = spans_of(coverage, feed)["last_day"].max()
    return day if isinstance(day, date) else None
