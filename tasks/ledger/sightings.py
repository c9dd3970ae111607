"""Enters a reading's rows in the ledger, which grows only by what has changed.

Readings that largely repeat each other form a chain. A row gets a sighting when it first comes, and is noted as dropped
when a later reading of the chain lacks it. In between it costs nothing. So a reading holds the sightings of its chain
that came no later than it did, and had not been dropped by then. Chains only save space: no result depends on them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from schemas import audit
from schemas.feeds.feed import Feed
from tasks.warehouse.database import Connection, append, fetch, registered
from tasks.warehouse.lineage import PLAIN_KEY_SQL, next_sighting_id

_SMALLEST_SHARE_REPEATED = 0.1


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


# For each reading that brought sightings, the first loaded `reading` of its chain from it on.
FIRST_HOLDERS = """(
    SELECT file_id, feed, chain_id, min(file_id) FILTER (status = 'loaded') OVER (
        PARTITION BY chain_id ORDER BY file_id ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING
    ) AS reading FROM audit.files WHERE chain_id IS NOT NULL
)"""


def arrived_in_known_days(
    db: Connection, feed: Feed, readings: Sequence[int], of_sightings: str = "true", *, or_later: bool = False
) -> pl.DataFrame:
    """The `key` and `record_date` of what these readings brought for days that an earlier reading covers.

    A day on either side is given too, as one that `is_within` denies.
    """
    return fetch(
        db,
        f"""
        WITH tonight AS MATERIALIZED (FROM {FIRST_HOLDERS} WHERE reading IN (SELECT unnest($2::BIGINT[])) AND feed = $1),
        overlapping AS MATERIALIZED (
            SELECT t.file_id, t.reading, min(o.earliest_date) AS first_day, max(o.latest_date) AS last_day
            FROM tonight t JOIN audit.files own ON own.file_id = t.reading JOIN audit.files o
                ON o.feed = $1 AND o.status = 'loaded' AND o.file_id < t.reading
                AND o.earliest_date <= own.latest_date AND own.earliest_date <= o.latest_date
            GROUP BY ALL
        )
        SELECT {PLAIN_KEY_SQL} AS key, record_date, record_date BETWEEN first_day AND last_day OR {or_later} AS is_within
        FROM audit.sightings JOIN overlapping USING (file_id)
        WHERE record_date >= first_day - 1 AND (record_date <= last_day + 1 OR {or_later}) AND {of_sightings}
        """,
        feed.name,
        readings,
    )


def origins_of(db: Connection, feed: Feed, keys: pl.Series) -> pl.DataFrame:
    """For each of these keys: its `base_key`, the loaded `reading` that first had it, that one's source, and its `last_holder`."""
    with registered(db, "wanted", keys.unique().to_frame("key")):
        return fetch(
            db,
            f"""
            WITH seen AS MATERIALIZED (
                SELECT {PLAIN_KEY_SQL} AS key, base_key, chain_id, reading, coalesce(left_at, 9e18::BIGINT) AS left_at
                FROM audit.sightings s JOIN {FIRST_HOLDERS} USING (file_id) LEFT JOIN audit.departures USING (sighting_id)
                WHERE s.feed = ? AND {PLAIN_KEY_SQL} IN (FROM wanted) AND coalesce(reading < left_at, reading IS NOT NULL)
            ), keys AS (
                SELECT key, base_key, min(reading) AS reading, max(last.file_id) AS last_holder FROM seen
                ASOF JOIN (FROM audit.files WHERE status = 'loaded') last ON last.chain_id = seen.chain_id AND last.file_id < left_at
                GROUP BY ALL
            )
            SELECT keys.*, source, is_correction FROM keys JOIN audit.files ON file_id = reading
            """,
            feed.name,
        )


@dataclass(frozen=True)
class Entered:
    """`is_new` marks the rows that the chain did not have. `new_keys` has their keys, with `sighting_id` and `file_id`."""

    chain_id: int
    is_new: pl.Series
    new_keys: pl.DataFrame


def enter(db: Connection, feed: Feed, file_id: int, keys: pl.DataFrame, heads: Mapping[int, int]) -> Entered:
    """Continues the chain that the reading repeats most of, or begins one. `heads` gives chains' latest readings."""
    chain_id, repeated_ids = file_id, pl.Series(dtype=pl.Int64).extend_constant(None, keys.height)
    earlier = pl.Series(dtype=pl.Int64)
    for chain, head in heads.items():
        held = fetch(db, f"SELECT sighting_id, version FROM {held_by([head])}")
        matched = _matched(keys, held)
        # A file cut short would drop most of the chain's rows, only for them to come again the next night.
        is_worthwhile = matched.count() >= _SMALLEST_SHARE_REPEATED * held.height and 2 * keys.height >= held.height
        if is_worthwhile and matched.count() > repeated_ids.count():
            chain_id, repeated_ids, earlier = chain, matched, held["sighting_id"]
        if 2 * repeated_ids.count() > keys.height:
            break

    is_new = repeated_ids.is_null()
    sightings = keys.filter(is_new).with_columns(
        sighting_id=pl.int_range(pl.len()) + next_sighting_id(db),
        feed=pl.lit(feed.name),
        file_id=pl.lit(file_id, pl.Int64),
    )
    append(db, audit.Sightings, sightings)
    if chain_id != file_id:
        dropped = earlier.filter(~earlier.is_in(repeated_ids.drop_nulls().implode())).sort()
        append(db, audit.DroppedRows, dropped.to_frame("sighting_id").with_columns(left_at=file_id))
        db.execute("DELETE FROM audit.latest_lines WHERE chain_id = ?", [chain_id])
        append(
            db, audit.LatestLines, _runs(repeated_ids, keys["line"]).with_columns(chain_id=chain_id, file_id=file_id)
        )
    return Entered(
        chain_id, is_new, sightings.select("sighting_id", "file_id", "version", "base_key", "label", "record_date")
    )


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
    runs = rows.group_by(is_start.cum_sum().alias("run"), maintain_order=True).agg(
        first_sighting_id=pl.col("sighting_id").first(), sightings=pl.len(), first_line=pl.col("line").first()
    )
    return runs.drop("run")
