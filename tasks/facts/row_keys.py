"""Sorts and matches millions of dated rows on one whole number each, instead of on texts and a day."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from analytics.arrays import Ints

# More days than lie between the years 1 and 9999, counted from before the first.
_DAYS, _FIRST_DAY = 2**22, -(2**20)


def places_in(known: pl.Series, names: pl.Series) -> Ints:
    """The place of each name among the distinct `known` ones, or -1."""
    if names.dtype == pl.Null:
        return np.full(len(names), -1)
    places = names.cast(pl.Enum(known.cast(pl.String)), strict=False).to_physical()
    return places.cast(pl.Int64).fill_null(-1).to_numpy()


def in_order(rows: pl.DataFrame, by: Sequence[str] = ("tail",)) -> pl.DataFrame:
    """Sorted by these columns and then by `date`. Rows with an empty one of them come first."""
    keys = _keys(_groups(rows, by, rows), rows["date"])
    return rows if (keys[1:] >= keys[:-1]).all() else rows[np.argsort(keys, kind="stable")]


def spans_holding(rows: pl.DataFrame, spans: pl.DataFrame, by: Sequence[str]) -> Ints:
    """For each row, the span that shares its columns `by` and holds its `date` from `first_day` to `last_day`, or -1.

    Where spans overlap, only the one that began last counts.
    """
    if spans.is_empty() or rows.is_empty():
        return np.full(rows.height, -1)
    of_spans, of_rows = _groups(spans, by, spans), _groups(rows, by, spans)
    starts, ends, keys = (
        _keys(of_spans, spans["first_day"]),
        _keys(of_spans, spans["last_day"]),
        _keys(of_rows, rows["date"]),
    )
    order = np.argsort(starts, kind="stable")
    place = np.searchsorted(starts[order], keys, "right") - 1
    span = order[place]
    return np.where((place >= 0) & (of_rows >= 0) & (keys <= ends[span]) & (keys % _DAYS > 0), span, -1)


def _groups(rows: pl.DataFrame, by: Sequence[str], among: pl.DataFrame) -> Ints:
    """A number for the values in these columns, in their order. It is -1 if `among` lacks one of them."""
    group = np.zeros(rows.height, dtype=np.int64)
    for name in by:
        known = among[name].unique().drop_nulls().cast(pl.String).sort()
        place = places_in(known, rows[name])
        group = np.where((place < 0) | (group < 0), -1, group * len(known) + place)
    return group


def _keys(group: Ints, days: pl.Series) -> Ints:
    day: Ints = days.cast(pl.Date).to_physical().fill_null(_FIRST_DAY).to_numpy()
    return group * _DAYS + (day - _FIRST_DAY)
