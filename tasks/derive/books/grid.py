"""Records by month and by tail, part or the like, for the scan for odd blocks."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from analytics.arrays import Bools, Floats, Ints
from analytics.odd_blocks import Block, Law, odd_blocks, share
from schemas.registrations import painted
from tasks.facts.row_keys import places_in

_MOST_NAMED = 3


def _months(days: pl.Series) -> Ints:
    """Counted from the year 0. A table of the days spares a calendar calculation for each record."""
    numbers = days.to_physical().to_numpy()
    first = numbers.min(initial=0)
    calendar = np.arange(first, numbers.max(initial=0) + 1).astype("datetime64[D]").astype("datetime64[M]")
    return np.asarray((calendar.astype(np.int64) + 1970 * 12)[numbers - first])


class Grid:
    """`records` have a `date`, and the column `by`. The rows and months are those of `extent`, or else their own."""

    def __init__(self, records: pl.DataFrame, by: str = "tail", extent: pl.DataFrame | None = None) -> None:
        extent = records if extent is None else extent
        self.records, self.by, self.names = records, by, extent[by].unique().cast(pl.String).sort()
        ends = _months(extent.select(pl.col("date").min().append(pl.col("date").max())).to_series())
        self.origin, self.shape = int(ends[0]), (len(self.names), int(ends[1] - ends[0]) + 1)
        self.row, self.month = places_in(self.names, records[by]), _months(records["date"]) - self.origin
        self.cell = self.row * self.shape[1] + self.month

    def sums(self, value: pl.Expr | None = None) -> Floats:
        """Of a number or a flag for each record; without one, the count of records."""
        values = None if value is None else self.records.select(value.cast(pl.Float64).fill_null(0)).to_series()
        return np.bincount(self.cell, values, self.shape[0] * self.shape[1]).reshape(self.shape).astype(float)

    def scan(
        self, value: pl.Expr, law: Law = share, *, is_high: bool = True, against: float | None = None
    ) -> list[Block]:
        """The blocks in which the mean of `value` is odd. Records for which it is NULL do not count."""
        if not (sums := self.sums(value)).any():
            return []
        return odd_blocks(sums, self.sums(value.is_not_null()), law, is_high=is_high, against=against)

    def holds(self, block: Block) -> Bools:
        """For each record."""
        return np.asarray(block.cells[self.row, self.month])

    def is_near(self, block: Block, margin: int = 1) -> Bools:
        """The same, with a month more at each end, since a trouble seldom begins on the first."""
        is_then = (self.month >= block.first - margin) & (self.month <= block.last + margin)
        return np.asarray(block.rows[self.row] & is_then)

    def days(self, block: Block) -> tuple[date, date]:
        first, after = (divmod(self.origin + month, 12) for month in (block.first, block.last + 1))
        return date(first[0], first[1] + 1, 1), date(after[0], after[1] + 1, 1) - timedelta(days=1)

    def reach(self, block: Block) -> float:
        """The share of its months' records that are in the block."""
        counts = self.sums()
        return float(counts[block.cells].sum() / max(counts[:, block.first : block.last + 1].sum(), 1))

    def exact_days(self, block: Block, value: pl.Expr) -> tuple[date, date]:
        """The days, within a month of its own, between which `value` is nearer to the block's mean than to the usual."""
        oddness = (value.cast(pl.Float64) - (block.mean + block.usual) / 2) * np.sign(block.mean - block.usual)
        days = self.records.filter(self.is_near(block)).group_by("date").agg(oddness=oddness.sum()).sort("date")
        so_far = np.append(0, days["oddness"].to_numpy().cumsum())
        end = max(int((so_far - np.minimum.accumulate(so_far)).argmax()), 1)
        start, (first, last) = int(so_far[:end].argmin()), self.days(block)
        return (
            days["date"][start] if start else min(first, days["date"][0]),
            days["date"][end - 1] if end < days.height else max(last, days["date"][-1]),
        )

    def spans(self, block: Block, days: tuple[date, date] | None = None) -> pl.DataFrame:
        """`first_day` and `last_day` for each of its rows."""
        first, last = days or self.days(block)
        return self.names.filter(block.rows).to_frame().with_columns(first_day=first, last_day=last)

    def on(self, block: Block) -> str:
        """Such as " on N1, N2, N3 and 4 more"; empty if it has every row."""
        return "" if block.rows.all() else f" on {listed(self.names.filter(block.rows))}"


def listed(names: pl.Series) -> str:
    first_few = ", ".join(painted(name) if names.name == "tail" else name for name in names.head(_MOST_NAMED))
    return first_few + (f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else "")
