"""What the ledger keeps of a reading: each row's key and hash, and the days that the rows cover."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from schemas.feeds.feed import DELETED, Feed
from tasks.warehouse.database import fetch, in_memory, registered


def keys_of(rows: pl.DataFrame, feed: Feed) -> pl.DataFrame:
    """What the ledger keeps of each row. `rows` has the feed's stored columns and `line`."""
    keys = rows.select(
        "line",
        base_key=feed.key,
        label=feed.label,
        progress=pl.when(feed.is_deleted).then(DELETED).otherwise(feed.progress.cast(pl.Float64).fill_null(0.0)),
        record_date=feed.record_date,
        is_open=feed.is_open,
    )
    return keys.with_columns(version=_versions(rows, feed))


@dataclass(frozen=True)
class Span:
    """The days that a reading covers, as in audit.files."""

    first_date: date | None = None
    earliest_date: date | None = None
    latest_date: date | None = None

    def joined(self, other: "Span") -> "Span":
        return Span(
            min(filter(None, [self.first_date, other.first_date]), default=None),
            min(filter(None, [self.earliest_date, other.earliest_date]), default=None),
            max(filter(None, [self.latest_date, other.latest_date]), default=None),
        )

    def is_apart_from(self, other: "Span") -> bool:
        starts, ends = (self.earliest_date, other.earliest_date), (self.latest_date, other.latest_date)
        return None not in (*starts, *ends) and max(filter(None, starts)) > min(filter(None, ends))


def span_of(rows: pl.DataFrame, feed: Feed) -> Span:
    """Where a file has closed records, they set its first date: a list of recent removals has old installations too."""
    dated = rows.select(day=feed.record_date, is_open=feed.is_open)
    first_date = dated.select(pl.coalesce(pl.col("day").filter(~pl.col("is_open")).min(), pl.col("day").min())).item()
    ends = rows.select(
        earliest=pl.min_horizontal(pl.col(feed.dated_by).min()), latest=pl.max_horizontal(pl.col(feed.dated_by).max())
    )
    return Span(first_date, *ends.row(0))


def _versions(rows: pl.DataFrame, feed: Feed) -> pl.Series:
    """MD5, since neither library promises that its own hash will stay the same."""
    # Only filled cells are hashed, so a column added in a later release leaves old versions' hashes alone.
    filled = [name for name in feed.stored if rows[name].null_count() < rows.height]
    if not filled:
        return pl.Series(dtype=pl.UInt64)
    cells = []
    for name in filled:
        # || drops the name with an empty cell, but it copies the text once more.
        join = " || " if rows[name].null_count() else ", "
        cells.append(f"'\x1f{name}='{join}\"{name}\"")
    text = f"concat({', '.join(cells)})"
    # The first filled cell has no separator before it.
    text = f"{text}[2:]" if rows[filled[0]].null_count() else text.replace("\x1f", "", 1)
    with in_memory() as db, registered(db, "valid_rows", rows.select(filled)):
        # The same as md5_number_lower, which goes through a string of bits and takes three times as long.
        return fetch(db, f"SELECT (md5_number({text}) >> 64)::UBIGINT FROM valid_rows").to_series()
