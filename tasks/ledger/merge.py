"""Brings one feed's core table in line with the ledger.

core holds the values of each record's winning version, and the feed's set-aside table those of all the others. So a
retraction or a withdrawal only has to rank again.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import polars as pl

from schemas import audit
from schemas.feeds.feed import Feed
from schemas.table import empty
from tasks.ledger.bad_rows import standing_in_quarantine
from tasks.ledger.contested import contested_sightings
from tasks.ledger.ranking import STANDING, standings_of
from tasks.warehouse.database import (
    ROWS_AT_A_TIME,
    Connection,
    append,
    fetch,
    insert,
    insert_in_any_order,
    quoted,
    registered,
    scalar,
)
from tasks.warehouse.lineage import KEY_WITHOUT_SUFFIX, PLAIN_KEY


def settle(
    db: Connection,
    feed: Feed,
    changed_files: Sequence[int],
    judged_up_to: int,
    new_rows: Iterable[pl.DataFrame],
    run_id: str,
) -> Counter[int]:
    """Ranks the records that the changed readings mention. Returns, by reading, how many of its new rows entered core.

    `new_rows` are tonight's new sightings, in batches: the stored columns that any of them fills, `line`,
    `sighting_id`, `file_id`, `version` and `record_key`.
    `judged_up_to` is as in `contested_sightings`.
    """
    contested = contested_sightings(db, feed, changed_files, judged_up_to)
    loaded, incoming = _load_uncontested(db, feed, new_rows, contested["sighting_id"])
    if contested.is_empty():
        return loaded
    sightings = contested.select("sighting_id", "base_key", "label", "version", "^.*_before$").unique("sighting_id")
    sightings = sightings.with_columns(is_new=pl.col("sighting_id").is_in(incoming["sighting_id"].implode()))
    before = _in_core(sightings.filter(~pl.col("is_new"), standing_before="current"), "key_suffix_before")

    def values_of(versions: pl.Series) -> pl.DataFrame:
        return _values_of(db, feed, versions, incoming, before)

    contested = _sparing_quarantined(db, feed, contested, values_of)
    ranked = sightings.join(standings_of(contested, feed, values_of), on="sighting_id")
    _log_changes(db, ranked, run_id)
    after = _in_core(ranked.filter(standing="current"), "key_suffix")
    entering = after.join(before, on=["version", "record_key"], how="anti")
    entering_values = values_of(entering["version"]).join(entering, on="version")

    _move_out_of_core(db, feed, before.join(after, on=["version", "record_key"], how="anti"))
    insert(db, feed.table, entering_values.sort("record_key").drop("version"))
    _set_aside(db, feed, incoming.join(after, on="version", how="anti").unique("version"))

    first_sightings = incoming.join(after, on="version", how="semi").join(before, on="version", how="anti")
    return loaded + Counter(first_sightings.sort("sighting_id").unique("version", keep="first")["file_id"])


def _load_uncontested(
    db: Connection, feed: Feed, new_rows: Iterable[pl.DataFrame], contested_ids: pl.Series
) -> tuple[Counter[int], pl.DataFrame]:
    """Inserts the rows that nothing contests. Returns their number by reading, and the other rows."""
    set_aside = empty(audit.SET_ASIDE[feed.name]).select("version", "record_key", *feed.stored)
    others = [set_aside.with_columns(sighting_id=pl.lit(None, pl.Int64), file_id=pl.lit(None, pl.Int64))]
    loaded: Counter[int] = Counter()

    def uncontested() -> Iterator[pl.DataFrame]:
        for rows in new_rows:
            is_contested = rows["sighting_id"].is_in(contested_ids.implode())
            if is_contested.any():
                others.append(rows.filter(is_contested).drop("line"))
                rows = rows.filter(~is_contested)
            if rows.height:
                loaded[rows["file_id"][0]] += rows.height
                yield rows.drop("line", "sighting_id", "file_id", "version")

    for rows in _in_whole_row_groups(uncontested()):
        insert_in_any_order(db, feed.table, rows)
    return loaded, pl.concat(others, how="diagonal")


def _in_whole_row_groups(frames: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """DuckDB compresses whole row groups as they come, on every core. Smaller inserts would wait for the checkpoint."""
    waiting: list[pl.DataFrame] = []
    for rows in frames:
        waiting.append(rows)
        if sum(frame.height for frame in waiting) >= ROWS_AT_A_TIME:
            together = pl.concat(waiting, how="diagonal")
            yield together.head(ROWS_AT_A_TIME).rechunk()
            waiting = [together.slice(ROWS_AT_A_TIME)]
    if waiting:
        yield pl.concat(waiting, how="diagonal")


def _in_core(current: pl.DataFrame, suffix: str) -> pl.DataFrame:
    return current.select("version", record_key=pl.concat_str(PLAIN_KEY, suffix, separator="|", ignore_nulls=True))


def _values_of(
    db: Connection, feed: Feed, versions: pl.Series, incoming: pl.DataFrame, in_core: pl.DataFrame
) -> pl.DataFrame:
    """`version` and the stored columns. A version is among tonight's rows, in core, or set aside."""
    fresh = (
        incoming.filter(pl.col("version").is_in(versions.implode())).select("version", *feed.stored).unique("version")
    )
    wanted = versions.to_frame("version").unique().join(fresh, on="version", how="anti")
    if wanted.is_empty():
        return fresh
    with registered(db, "wanted", wanted.join(in_core, on="version", how="left")):
        earlier = fetch(
            db,
            f"""
            SELECT version, {quoted(feed.stored)} FROM {feed.table.__table__} JOIN wanted USING (record_key)
            UNION ALL
            SELECT version, {quoted(feed.stored)} FROM {audit.SET_ASIDE[feed.name].__table__}
            WHERE version IN (SELECT version FROM wanted WHERE record_key IS NULL)
            """,
        )
    return pl.concat([fresh, earlier.unique("version")])


def _sparing_quarantined(
    db: Connection, feed: Feed, sightings: pl.DataFrame, values_of: Callable[[pl.Series], pl.DataFrame]
) -> pl.DataFrame:
    """A record is not missing from a snapshot that has it on a line that could not be read."""
    spared = [
        version
        for (source,), missing in sightings.drop_nulls("missing_from").group_by("source")
        for version in standing_in_quarantine(db, feed, str(source), partial(values_of, missing["version"]))
    ]
    is_spared = pl.col("version").is_in(pl.Series(spared, dtype=pl.UInt64).implode())
    return sightings.with_columns(
        missing_from=pl.when(~is_spared).then("missing_from"), is_withdrawn=pl.col("is_withdrawn") & ~is_spared
    )


def _log_changes(db: Connection, ranked: pl.DataFrame, run_id: str) -> None:
    changed = ranked.filter(pl.any_horizontal(pl.col(name).ne_missing(pl.col(f"{name}_before")) for name in STANDING))
    change_id = scalar(db, "SELECT coalesce(max(change_id), 0) + 1 FROM audit.standings")
    entries = changed.select("sighting_id", *STANDING).sort("sighting_id")
    append(db, audit.Standings, entries.with_columns(change_id=change_id, run_id=pl.lit(run_id)))


def _move_out_of_core(db: Connection, feed: Feed, leaving: pl.DataFrame) -> None:
    core, set_aside = feed.table.__table__, audit.SET_ASIDE[feed.name].__table__
    with registered(db, "leaving", leaving):
        db.execute(f"""
            INSERT INTO {set_aside} BY NAME
            SELECT version, {KEY_WITHOUT_SUFFIX} AS record_key, {quoted(feed.stored)}
            FROM {core} JOIN leaving USING (record_key) WHERE version NOT IN (SELECT version FROM {set_aside});
            DELETE FROM {core} WHERE record_key IN (SELECT record_key FROM leaving);
        """)


def _set_aside(db: Connection, feed: Feed, rows: pl.DataFrame) -> None:
    table = audit.SET_ASIDE[feed.name].__table__
    with registered(db, "outranked", rows.sort("sighting_id").select("version", "record_key", *feed.stored)):
        db.execute(f"INSERT INTO {table} BY NAME FROM outranked WHERE version NOT IN (SELECT version FROM {table})")
