"""The days on which a fleet's records were kept, as arrays by day."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from analytics.arrays import Bools, Floats
from analytics.coverage import watched_spans
from tasks.derive.coverage.feed_coverage import EPOCH

Fleet = tuple[str, str]


@dataclass(frozen=True)
class Calendar:
    """The days that arrays by day run over; `origin` is the first, counted from 1970."""

    origin: int
    length: int

    def index(self, day: date) -> int:
        return (day - EPOCH).days - self.origin

    def within(self, spans: Sequence[tuple[date, date]]) -> Bools:
        inside = np.zeros(self.length, dtype=bool)
        for first, last in spans:
            inside[max(self.index(first), 0) : max(self.index(last) + 1, 0)] = True
        return inside

    def by_day(self, rows: pl.DataFrame, count: str) -> Floats:
        place = rows["date"].cast(pl.Int64).to_numpy() - self.origin
        inside = (place >= 0) & (place < self.length)
        return np.bincount(place[inside], rows[count].to_numpy()[inside], self.length).astype(float)


@dataclass(frozen=True)
class Watch:
    """The days on which one fleet's feed or column was kept."""

    fleet: Fleet
    feed: str
    column: str | None
    days: Bools
    basis: str = "inferred"


def watched_days(records: Floats, exposure: Floats, possible: Bools, gap_days: int) -> Bools:
    """Of the `possible` days, those on which the records were kept."""
    days, watched = np.flatnonzero(possible), np.zeros(len(possible), dtype=bool)
    for first, last in zip(*watched_spans(records[days], exposure[days], gap_days), strict=True):
        watched[days[first : last + 1]] = True
    return watched
