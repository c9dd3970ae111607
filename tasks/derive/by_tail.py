"""Sorts and compares millions of rows by tail and date, on one whole number instead of a text and a day."""

import numpy as np
import polars as pl

from analytics.arrays import Ints, is_repeated


def in_order(rows: pl.DataFrame) -> pl.DataFrame:
    """Sorted by `tail` and `date`, neither of which is empty."""
    keys = _keys(rows)
    return rows if (keys[1:] >= keys[:-1]).all() else rows[np.argsort(keys, kind="stable")]


def has_repeated_days(rows: pl.DataFrame) -> bool:
    return bool(is_repeated(_keys(rows)).any())


def _keys(rows: pl.DataFrame) -> Ints:
    tail = rows["tail"].cast(pl.Enum(rows["tail"].unique().sort())).to_physical().cast(pl.Int64)
    return tail.to_numpy() * 2**32 + rows["date"].to_physical().to_numpy()
