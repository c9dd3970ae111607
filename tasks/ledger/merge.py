"""Brings one feed's core table in line with the ledger.

core holds each record's row, and the feed's set-aside table every version that is not such a row. So a retraction or a
withdrawal only has to rank again.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import polars as pl

from schemas import audit
from schemas.feeds.feed import Feed
from schemas.table import empty
from tasks.ledger.completion import RECORD
from tasks.ledger.identity.numbering import ValuesOf
from tasks.ledger.ranking import STANDING, Ranked, rank
from tasks.ledger.sparing import with_records_spared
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
from tasks.warehouse.lineage import KEY_WITHOUT_SUFFIX

_ACCOUNTS = ["joined", "disputed"]


@dataclass(frozen=True)
class Settled:
    """What a merge did to core. `loaded` counts, by reading, the rows that added or changed a record.

    `added` counts the records that nothing contested, by `reading` and `record_date`. `changes` has a row for each other
    record that changed: its `key`, its rows `before` and `after`, the `reading` that did it, and that one's `line`. It
    `is_reverted` if it went back to an earlier version, and `is_undone` if to an earlier state.
    """

    loaded: Counter[int]
    added: pl.DataFrame
    changes: pl.DataFrame


def settle(
    db: Connection, feed: Feed, contested: pl.DataFrame, new_rows: Iterable[pl.DataFrame], run_id: str
) -> Settled:
    """Ranks the `contested` sightings, and loads the other new ones.

    `new_rows` are tonight's new sightings, in batches: the stored columns that any of them fills, `line`,
    `sighting_id`, `file_id`, `version`, `record_date` and `record_key`.
    """
    added, incoming = _load_uncontested(db, feed, new_rows, contested["sighting_id"])
    loaded = Counter(dict(added.group_by("reading").agg(pl.col("records").sum()).rows()))
    if contested.is_empty():
        return Settled(loaded, added, pl.DataFrame())
    contested = contested.with_columns(is_new=pl.col("sighting_id").is_in(incoming["sighting_id"].implode()))
    was_current = ~pl.col("is_new") & (pl.col("standing_before") == "current")
    in_core = _keyed(contested.filter(was_current), "key_suffix_before").select("version", "record_key").unique()
    values_of = partial(_values_of, db, feed, incoming=incoming, in_core=in_core)

    ranked = rank(with_records_spared(db, feed, contested, values_of), feed, values_of)
    sightings = ranked.sightings.with_columns(was_current=was_current)
    _log_changes(db, sightings, run_id)
    before, after = _rows_that_change(db, feed, sightings, ranked, values_of)
    _move_out_of_core(db, feed, before.select("version", "record_key"))
    insert(db, feed.table, after.select("record_key", "values").unnest("values").sort("record_key"))
    verbatim = sightings.filter(standing="current").join(ranked.composed, on=RECORD, how="anti")
    _set_aside(db, feed, incoming.join(verbatim, on="version", how="anti").unique("version"))

    changes = _changes(sightings, before, after)
    return Settled(loaded + _rows_loaded(sightings, changes, in_core), added, changes)


def _load_uncontested(
    db: Connection, feed: Feed, new_rows: Iterable[pl.DataFrame], contested_ids: pl.Series
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Inserts the rows that nothing contests. Returns their number by reading and day, and the other rows."""
    set_aside = empty(audit.SET_ASIDE[feed.name]).select("version", "record_key", *feed.stored)
    others = [set_aside.with_columns(sighting_id=pl.lit(None, pl.Int64), file_id=pl.lit(None, pl.Int64))]
    added = [pl.DataFrame(schema={"reading": pl.Int64, "record_date": pl.Date, "records": pl.UInt32})]

    def uncontested() -> Iterator[pl.DataFrame]:
        for rows in new_rows:
            is_contested = rows["sighting_id"].is_in(contested_ids.implode())
            if is_contested.any():
                others.append(rows.filter(is_contested).drop("line", "record_date"))
                rows = rows.filter(~is_contested)
            if rows.height:
                added.append(rows.group_by(pl.col("file_id").alias("reading"), "record_date").len("records"))
                yield rows.drop("line", "sighting_id", "file_id", "version", "record_date")

    for rows in _in_whole_row_groups(uncontested()):
        insert_in_any_order(db, feed.table, rows)
    return pl.concat(added), pl.concat(others, how="diagonal")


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


def _keyed(current: pl.DataFrame, suffix: str) -> pl.DataFrame:
    return current.with_columns(record_key=pl.concat_str("key", suffix, separator="|", ignore_nulls=True))


def _rows_that_change(
    db: Connection, feed: Feed, sightings: pl.DataFrame, ranked: Ranked, values_of: ValuesOf
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The current sightings whose rows leave core, and those whose rows enter it, each with its `values`."""
    row = ["version", "record_key"]
    before = _keyed(sightings.filter("was_current"), "key_suffix_before")
    after = _keyed(sightings.filter(standing="current"), "key_suffix")
    with_accounts = sightings.filter(pl.col("standing").is_in(_ACCOUNTS) | pl.col("standing_before").is_in(_ACCOUNTS))
    settled = before.join(after, on=row, how="semi").join(with_accounts, on="group", how="anti").select(row)
    before, after = (
        rows.select(*row, *RECORD, "key", "progress", "file_id").join(settled, on=row, how="anti")
        for rows in (before, after)
    )

    with registered(db, "wanted", before.select("record_key")):
        stored = fetch(
            db,
            f"SELECT record_key, {quoted(feed.stored)} FROM {feed.table.__table__} SEMI JOIN wanted USING (record_key)",
        )
    values = pl.struct(feed.stored).alias("values")
    before = before.join(stored.select("record_key", values), on="record_key")
    verbatim = after.join(ranked.composed, on=RECORD, how="anti")
    after = pl.concat(
        [
            verbatim.join(values_of(verbatim["version"]).select("version", values), on="version"),
            after.join(ranked.composed.select(*RECORD, values), on=RECORD),
        ]
    )
    same = before.join(after.select(*row, now="values"), on=row).filter(pl.col("values").eq_missing(pl.col("now")))
    return before.join(same.select(row), on=row, how="anti"), after.join(same.select(row), on=row, how="anti")


def _changes(sightings: pl.DataFrame, before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """A record that was retracted has no number any more, and one that only changed its key has not changed."""
    is_arriving = pl.col("is_new") | (
        pl.col("standing_before").is_in(["held", "retracted"]) & pl.col("holder").is_not_null()
    )
    has_a_say = pl.col("standing").is_in(["current", "deleted", *_ACCOUNTS])
    causes = (
        sightings.filter(pl.col("record").is_not_null())
        .sort(has_a_say & is_arriving, pl.col("standing").is_in(["current", "deleted", "withdrawn"]), descending=True)
        .unique(RECORD, keep="first")
        .select(*RECORD, "line", "key", reading=pl.when(standing="withdrawn").then("missing_from").otherwise("holder"))
    )
    known = sightings.filter(~is_arriving, ~pl.col("was_current"), first_status="loaded")["version"]
    was_known = pl.col("version").is_in(known.implode()) & ~pl.col("version").is_in(before["version"].implode())
    old = before.select(*RECORD, before="values", progress_before="progress", old_key="key", first_reading="file_id")
    new = after.select(*RECORD, "progress", after="values", was_known=was_known)
    changes = old.join(new, on=RECORD, how="full", coalesce=True).join(causes, on=RECORD, how="left")
    # The one of two that were joined is not gone, although its record's row may be as it was.
    still_there = sightings.filter(standing="current").join(after, on=RECORD, how="anti")
    return (
        changes.join(still_there, on=RECORD, how="anti")
        .filter(pl.col("before").ne_missing(pl.col("after")))
        .select(
            *RECORD,
            "before",
            "after",
            "line",
            key=pl.coalesce("key", "old_key"),
            reading=pl.coalesce("reading", "first_reading"),
            is_reverted=pl.col("was_known").fill_null(False),
            is_undone=(pl.col("progress") < pl.col("progress_before")).fill_null(False),
        )
    )


def _rows_loaded(sightings: pl.DataFrame, changes: pl.DataFrame, in_core: pl.DataFrame) -> Counter[int]:
    """Each new version that has a say in a changed record counts once, for the first loaded reading that has it."""
    speaking = sightings.filter(pl.col("standing").is_in(["current", "deleted"]) | pl.col("is_contributing")).join(
        changes, on=RECORD, how="semi"
    )
    arriving = sightings.filter(
        pl.col("is_new") | (pl.col("standing_before") == "held"), pl.col("holder").is_not_null()
    )
    arriving = arriving.join(speaking, on="version", how="semi").join(in_core, on="version", how="anti")
    reading = pl.when(first_status="loaded").then("file_id").otherwise("holder")
    return Counter(arriving.sort("sighting_id").unique("version", keep="first").select(reading).to_series())


def _values_of(
    db: Connection, feed: Feed, versions: pl.Series, incoming: pl.DataFrame, in_core: pl.DataFrame
) -> pl.DataFrame:
    """`version` and the stored columns. A version is among tonight's rows, or set aside, or else in core as it came."""
    fresh = (
        incoming.filter(pl.col("version").is_in(versions.implode())).select("version", *feed.stored).unique("version")
    )
    wanted = versions.to_frame("version").unique().join(fresh, on="version", how="anti")
    if wanted.is_empty():
        return fresh
    set_aside = audit.SET_ASIDE[feed.name].__table__
    with registered(db, "wanted", wanted.join(in_core, on="version", how="left")):
        earlier = fetch(
            db,
            f"""
            SELECT version, {quoted(feed.stored)} FROM {set_aside} SEMI JOIN wanted USING (version)
            UNION ALL
            SELECT version, {quoted(feed.stored)} FROM {feed.table.__table__} JOIN wanted USING (record_key)
            WHERE version NOT IN (SELECT version FROM {set_aside})
            """,
        )
    return pl.concat([fresh, earlier.unique("version")])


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
