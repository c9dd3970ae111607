"""Turns a fleet plan's paces into those of one aircraft in a month."""

import polars as pl

from tasks.ingest.columns.terms import has_any, words_of
from tasks.ingest.completion.origin import Origin

_PERIODS_A_MONTH = {
    **dict.fromkeys(("day", "daily"), 365.25 / 12),
    **dict.fromkeys(("week", "weekly"), 365.25 / 12 / 7),
    **dict.fromkeys(("year", "yearly", "annual", "annum", "yr"), 1 / 12),
}


def complete_fleet_plan(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    for name in filter(origin.has, ("hours_per_month", "cycles_per_month")):
        header = origin.recognition.places[name].header
        pace = pl.col(name) * next((_PERIODS_A_MONTH[word] for word in words_of(header) if word in _PERIODS_A_MONTH), 1)
        if has_any(header, "total fleet") and not has_any(header, "aircraft average avg mean"):
            pace = pace / pl.col("aircraft").replace(0, None)
        rows = rows.with_columns(pace.round(6))
    return rows
