"""What the entry numbers say of entries that are missing, or misdated."""

import numpy as np
import polars as pl
from scipy.optimize import isotonic_regression

from analytics.arrays import Segments

_NEARLY_ALL, _DENSE = 0.9, 0.4
# A longer jump than these entries and so many times the series' pace is a new book of numbers.
_LONGEST_SKIP, _TIMES_THE_PACE = 30, 3
_NEW_SERIES, _DAYS_OUT_OF_TURN = 1000, 10


def numbered(log: pl.DataFrame) -> pl.DataFrame:
    """The entries in the order of their numbers. Each has the `step` from the one before, or none if it starts a `book`.

    A book is one run of numbers, for the airline or for one tail.
    """
    entries = log.select("id", "tail", "date", "series", "number").drop_nulls()
    is_shared = entries.select(pl.struct("series", "number").n_unique()).item() >= _NEARLY_ALL * entries.height
    entries = entries.sort(*(() if is_shared else (pl.col("tail").to_physical(),)), "series", "number", "date", "id")
    is_same_tail = pl.col("tail") == pl.col("tail").shift()
    goes_on = (pl.col("series") == pl.col("series").shift()) & (pl.col("number").diff() >= 0)
    if not is_shared or (entries.select(is_same_tail.mean()).item() or 0) >= _NEARLY_ALL:
        goes_on &= is_same_tail
    if _begin_with_their_month(entries):
        goes_on &= pl.col("date").dt.month_start() == pl.col("date").dt.month_start().shift()
    step = pl.when(goes_on).then(pl.col("number").diff())
    return entries.with_columns(step=step).with_columns(book=pl.col("step").is_null().cum_sum())


def _begin_with_their_month(entries: pl.DataFrame) -> bool:
    """Such as 2603014 in March 2026. Each month then has a book of its own, and the jump to it skips nothing."""
    sample, number = entries.gather_every(1 + entries.height // 1000), pl.col("number").cast(pl.String)
    begins = (number.str.starts_with(pl.col("date").dt.strftime(form)) for form in ("%Y%m", "%y%m", "%Y%-m"))
    return bool((sample.select(pl.any_horizontal(begins).mean()).item() or 0) >= _NEARLY_ALL)


def skipped(entries: pl.DataFrame) -> pl.DataFrame:
    """A `tail` and a `date` for each number that `numbered` entries skip, going by its neighbours."""
    # The entries of one day, such as a check's findings, are numbered in a row whatever else shares their book.
    is_another_day = pl.col("date") != pl.col("date").shift()
    if (entries.select((pl.col("step") == 1).filter(is_another_day).mean()).item() or 0) < _DENSE:
        return entries.select("tail", "date").clear()
    day = pl.col("date").to_physical()
    pace = (pl.len() / (day.quantile(0.95) - day.quantile(0.05) + 1)).over("book")
    skips = entries.with_columns(days=day.diff(), pace=pace).filter(
        pl.col("step") > 1, pl.col("step") <= _LONGEST_SKIP + _TIMES_THE_PACE * pl.col("pace") * (pl.col("days") + 1)
    )
    numbers = Segments((skips["step"] - 1).to_numpy())
    place = np.arange(len(numbers.of_rows)) - numbers.starts[numbers.of_rows] + 1
    back = (pl.col("days") * pl.Series(place) / pl.col("step")).round().cast(pl.Int32)
    return skips[numbers.of_rows].select("tail", date=(day - back).cast(pl.Date))


def out_of_turn(entries: pl.DataFrame) -> pl.Series:
    """The `id` of the `numbered` entries whose dates are far from any that would keep their books in date order."""
    day = pl.col("date").to_physical()
    is_in_order = day.diff() >= -_DAYS_OUT_OF_TURN
    in_order = entries.select(pl.when(pl.col("step") < _NEW_SERIES).then(is_in_order).mean()).item()
    if in_order is None or not _NEARLY_ALL <= in_order < 1:
        return entries["id"].clear()
    # Far apart, so that one fit keeps the books apart. The median keeps a lone slip from dragging its neighbours.
    days = entries.select(day + 2.0**22 * (pl.col("step").fill_null(_NEW_SERIES) >= _NEW_SERIES).cum_sum()).to_series()
    smooth = days.rolling_median(5, center=True, min_samples=1).to_numpy()
    is_out = np.abs(days.to_numpy() - isotonic_regression(smooth).x) > _DAYS_OUT_OF_TURN
    # Where most are, the numbers were never in date order.
    return entries["id"].filter(is_out & (is_out.mean() < 0.5))
