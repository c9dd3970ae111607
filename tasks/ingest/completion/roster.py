"""Completes the rows of a roster that lists its tails again for every year or month."""

import polars as pl

from tasks.ingest.completion.origin import Origin

_PERIOD = r"^((?:19|20)\d\d)(?:[-/]?([01]\d)(?:[-/]?([0-3]\d))?)?(?:\.0)?$"


def complete_aircraft(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    """`listed_on` comes from the one column of periods that all tails share, and that tells each tail's rows apart."""
    if rows["tail"].is_unique().all():
        return rows
    editions = {}
    for header, cells in origin.unloaded_by_header():
        year, month, day = (cells.str.strip_chars().str.extract(_PERIOD, group) for group in (1, 2, 3))
        days = (year + month.fill_null("01") + day.fill_null("01")).str.to_date("%Y%m%d", strict=False)
        listed = rows.select("tail", listed_on=days)
        if not days.has_nulls() and listed.is_unique().all() and days.n_unique() <= rows.height / 2:
            editions[header] = days
    if len(editions) != 1:
        return rows
    ((header, days),) = editions.items()
    origin.used.append(header)
    return rows.with_columns(listed_on=days)
