"""Entries on tails that no other record knows. Those of another aircraft are rightly left out; misspelt ones are lost."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl

from analytics.odd_blocks import odd_blocks, share
from schemas.books import TOLERANCE, Check
from tasks.derive.books.entries import Entry
from tasks.derive.books.grid import Grid, listed
from tasks.facts.tails import by_airframe
from tasks.runtime.wording import percent_of
from tasks.warehouse.database import Connection, fetch

# A tail that writes this share of what the others do in a month is an aircraft of its own.
_OF_AN_AIRCRAFT = 0.6
_LOOK_ALIKE = str.maketrans("OQILSBZ", "0011582")
_SHORTEST_NAME = 3
_DAYS_LEFT_OUT = """
    SELECT date_trunc('month', day)::DATE AS date, count(*) AS days FROM (
        SELECT DISTINCT tail, first_day + unnest(range(last_day - first_day + 1))::INT AS day
        FROM core.tail_gaps WHERE feed = 'logbook'
    ) GROUP BY ALL
"""


def check_strays(db: Connection, log: pl.DataFrame, counted: pl.DataFrame) -> Iterator[Entry]:
    """`counted` are the entries in fleets' windows. It reads core.tail_gaps."""
    known = fetch(db, f"SELECT tail FROM core.fleet UNION SELECT tail FROM {by_airframe('core.aircraft')}")["tail"]
    first, last = counted.select(first=pl.col("date").min(), last=pl.col("date").max()).row(0)
    strays = log.filter(~pl.col("tail").is_in(known.to_list()), pl.col("date").is_between(first, last))
    if strays.is_empty():
        return
    month = pl.col("date").dt.month_start()
    usual = float(np.median(_monthly(counted)["monthly"].to_numpy()))
    spellings = [tail.translate(_LOOK_ALIKE) for tail in known]
    misspelt = [
        tail
        for tail, monthly in _monthly(strays).rows()
        if monthly < _OF_AN_AIRCRAFT * usual or _is_like(tail, spellings)
    ]
    strays = strays.filter(pl.col("tail").is_in(misspelt))
    months = (
        counted.group_by(month)
        .agg(counted=pl.len())
        .join(strays.group_by(month).agg(strays=pl.len()), on="date", how="left")
        .join(fetch(db, _DAYS_LEFT_OUT), on="date", how="left")
        .fill_null(0)
        # A tail that is misspelt throughout is silent, and its flying has been left out already.
        .with_columns(lost=(pl.col("strays") - 1.2 * usual * pl.col("days") / 30).clip(0), tail=pl.lit("all"))
    )
    grid = Grid(months)
    lost, kept = grid.sums(pl.col("lost")), grid.sums(pl.col("counted"))
    for block in odd_blocks(lost, lost + kept, share, against=TOLERANCE / 3):
        first, last = grid.days(block)
        names = _commonest(strays, first, last)
        explanation = (
            f"{percent_of(block.mean, 2)} of entries are on tails that are not in the roster and have no flying, and "
            f"that look misspelt: {listed(names)}. No rate counts them."
        )
        figures = round(block.weight), kept[block.cells].sum()
        yield Entry(
            Check.EVENTS_COUNTED, "logbook", *figures, explanation, doubt=block.mean, first_day=first, last_day=last
        )


def _monthly(entries: pl.DataFrame) -> pl.DataFrame:
    days = (pl.col("date").max() - pl.col("date").min()).dt.total_days()
    return entries.group_by("tail").agg(monthly=pl.len() * 30 / (days + 30))


def _is_like(tail: str, spellings: list[str]) -> bool:
    """Whether it is a known one with something added, cut off or misread."""
    own = tail.translate(_LOOK_ALIKE)
    return any(min(len(own), len(other)) >= _SHORTEST_NAME and (own in other or other in own) for other in spellings)


def _commonest(strays: pl.DataFrame, first: date, last: date) -> pl.Series:
    counts = strays.filter(pl.col("date").is_between(first, last)).group_by(pl.col("tail").cast(pl.String)).len()
    return counts.sort("len", "tail", descending=[True, False])["tail"]
