"""Enters a reading's rows in the ledger, which grows only by what has changed.

Readings that largely repeat each other form a chain. A row gets a sighting when it first comes, and a departure when a
later reading of the chain lacks it. In between it costs nothing. So a reading holds the sightings of its chain that
came no later than it did, and had not left by then. Chains only save space: no result depends on how they fall.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from schemas import audit
from schemas.feeds.feed import Feed
from tasks.warehouse.database import Connection, append, fetch, in_any_order, in_memory, registered, scalar

_SMALLEST_SHARE_REPEATED = 0.1


def keys_of(rows: pl.DataFrame, feed: Feed) -> pl.DataFrame:
    """What the ledger keeps of each row. `rows` has the feed's stored columns and `line`."""
    keys = rows.select(
        "line",
        base_key=feed.key,
        label=feed.label,
        progress=feed.progress.cast(pl.Float64).fill_null(0.0),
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


def held_by(file_ids: Sequence[int]) -> str:
    """A subquery for the sightings that these readings hold."""
    return f"""(
        SELECT s.* FROM audit.sightings s
        JOIN (
            SELECT first.file_id, holder.file_id AS holder FROM audit.files holder
            JOIN audit.files first ON first.chain_id = holder.chain_id AND first.file_id <= holder.file_id
            WHERE holder.file_id IN ({", ".join(map(str, file_ids))})
        ) USING (file_id)
        LEFT JOIN audit.departures USING (sighting_id) WHERE coalesce(left_at > holder, true)
    )"""


@dataclass(frozen=True)
class Head:
    """The latest reading of a chain."""

    chain_id: int
    file_id: int


@dataclass(frozen=True)
class Entered:
    """`is_new` marks the rows that the chain did not have. `new_keys` has their keys, with `sighting_id` and `file_id`."""

    chain_id: int
    is_new: pl.Series
    new_keys: pl.DataFrame


def next_sighting_id(db: Connection) -> int:
    return int(scalar(db, "SELECT coalesce(max(sighting_id), 0) + 1 FROM audit.sightings"))


def enter(db: Connection, feed: Feed, file_id: int, keys: pl.DataFrame, heads: Sequence[Head]) -> Entered:
    """Continues the chain that the reading repeats most of, among `heads`, or begins a new one."""
    chain_id, repeated_ids = file_id, pl.Series(dtype=pl.Int64).extend_constant(None, keys.height)
    earlier = pl.Series(dtype=pl.Int64)
    for head in heads:
        held = fetch(db, f"SELECT sighting_id, version FROM {held_by([head.file_id])}")
        matched = _matched(keys, held)
        # A file cut short would make most of the chain leave, only to come again the next night.
        is_worthwhile = matched.count() >= _SMALLEST_SHARE_REPEATED * held.height and 2 * keys.height >= held.height
        if is_worthwhile and matched.count() > repeated_ids.count():
            chain_id, repeated_ids, earlier = head.chain_id, matched, held["sighting_id"]
        if 2 * repeated_ids.count() > keys.height:
            break

    is_new = repeated_ids.is_null()
    sightings = keys.filter(is_new).with_columns(
        sighting_id=pl.int_range(pl.len()) + next_sighting_id(db),
        feed=pl.lit(feed.name),
        file_id=pl.lit(file_id, pl.Int64),
    )
    with in_any_order(db):
        append(db, audit.Sightings, sightings)
    if chain_id != file_id:
        left = earlier.filter(~earlier.is_in(repeated_ids.drop_nulls().implode())).sort()
        append(db, audit.Departures, left.to_frame("sighting_id").with_columns(left_at=file_id))
        db.execute("DELETE FROM audit.latest_lines WHERE chain_id = ?", [chain_id])
        append(
            db, audit.LatestLines, _runs(repeated_ids, keys["line"]).with_columns(chain_id=chain_id, file_id=file_id)
        )
    return Entered(chain_id, is_new, sightings.select("sighting_id", "file_id", "version", "base_key", "label"))


def _matched(keys: pl.DataFrame, held: pl.DataFrame) -> pl.Series:
    """For each row, the held sighting of the same version. A row that stands twice matches two."""
    rows = keys.select("version")
    matched = rows.join(held, on="version", how="left", maintain_order="left")["sighting_id"]
    if len(matched) == rows.height and matched.drop_nulls().n_unique() == matched.count():
        return matched

    def numbered(frame: pl.DataFrame) -> pl.DataFrame:
        is_repeated = pl.col("version").is_duplicated()
        once = frame.filter(~is_repeated).with_columns(copy=pl.lit(0, pl.UInt32))
        repeated = frame.filter(is_repeated).with_columns(copy=pl.int_range(pl.len(), dtype=pl.UInt32).over("version"))
        return pl.concat([once, repeated])

    joined = numbered(rows.with_row_index()).join(
        numbered(held.sort("sighting_id")), on=["version", "copy"], how="left"
    )
    return joined.sort("index")["sighting_id"]


def _runs(sighting_ids: pl.Series, lines: pl.Series) -> pl.DataFrame:
    rows = pl.DataFrame({"sighting_id": sighting_ids, "line": lines}).drop_nulls().sort("sighting_id")
    is_start = ((pl.col("sighting_id").diff() != 1) | (pl.col("line").diff() != 1)).fill_null(True)
    return rows.group_by(is_start.cum_sum().alias("run"), maintain_order=True).agg(
        first_sighting_id=pl.col("sighting_id").first(), sightings=pl.len(), first_line=pl.col("line").first()
    )
