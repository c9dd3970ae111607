"""Turns each released format into the next."""

import json
from collections.abc import Callable, Iterator

import polars as pl

from schemas import audit
from schemas.feeds.catalogue import FEEDS
from schemas.feeds.feed import Feed
from schemas.feeds.sdr import with_codes_in_words
from schemas.table import columns_of, sql_type
from tasks.warehouse.database import Connection, append, fetch, identifier, literal, quoted, registered
from tasks.warehouse.lineage import PLAIN_KEY, next_sighting_id
from tasks.warehouse.row_versions import keys_of, span_of

_SDRS_AT_A_TIME = 100_000
# The tables whose key format 3 generated, and the columns that it stored in the key's place.
_KEY_PIECES = {
    "core.utilization": ("unusual_key",),
    "core.component_records": ("unusual_key",),
    "core.components": ("unusual_key",),
    "core.shop_findings": ("unusual_key",),
    "audit.sightings": ("key_start", "key_end"),
}


def _to_ledger(db: Connection) -> None:
    """Format 1 listed every row read in audit.records, and the values that lost in audit.replaced.

    Each of those rows becomes a sighting, under today's keys. No reading has a source yet, so the next merge ranks
    every record anew.
    """
    for feed in FEEDS.values():
        _gather_old_values(db, feed)
        readings = fetch(db, "SELECT DISTINCT file_id FROM audit.records WHERE feed = ? ORDER BY 1", feed.name)
        for file_id in readings["file_id"]:
            for rows in _old_rows(db, feed, file_id):
                _enter_old_rows(db, feed, file_id, _upgraded(rows, feed))
        _refill_core(db, feed)
    db.execute("""
        UPDATE audit.files SET chain_id = file_id WHERE status IN ('loaded', 'retracted', 'reread');
        UPDATE audit.files SET is_open = false WHERE status = 'refused';
        UPDATE audit.quarantine SET closed_as = 'replaced'
        WHERE NOT is_open AND file_id IN (SELECT file_id FROM audit.files WHERE status <> 'retracted');
        UPDATE audit.quarantine SET closed_as = 'retracted' WHERE NOT is_open AND closed_as IS NULL;
        DROP TABLE audit.records; DROP TABLE audit.replaced; DROP TABLE old_values; DROP TABLE upgraded;
    """)


def _gather_old_values(db: Connection, feed: Feed) -> None:
    """Every version's values in `old_values`, and an empty `upgraded` for what becomes of them."""
    core = feed.table.__table__
    types = literal(json.dumps({name: sql_type(column.dtype) for name, column in columns_of(feed.table).items()}))
    db.execute(f"""
        CREATE OR REPLACE TEMP TABLE old_values AS
        SELECT c.*, version FROM {core} c JOIN audit.records r USING (record_key) WHERE r.feed = '{feed.name}' AND is_current
        UNION ALL BY NAME
        SELECT unnest(from_json(record, {types})), version FROM audit.replaced WHERE feed = '{feed.name}';

        CREATE OR REPLACE TEMP TABLE upgraded AS
        SELECT *, 0::UBIGINT AS version, 0::BIGINT AS sighting_id, true AS is_current FROM {core} LIMIT 0;
    """)


def _old_rows(db: Connection, feed: Feed, file_id: int) -> Iterator[pl.DataFrame]:
    """A reading's rows. SDRs are wide and need no neighbours, so they come in batches."""
    size = _SDRS_AT_A_TIME if feed.name == "sdr" else 2**40
    of_file = f"audit.records WHERE file_id = {file_id}"
    for batch in fetch(db, f"SELECT DISTINCT line // {size} FROM {of_file} ORDER BY 1").to_series():
        yield fetch(
            db,
            f"""
            SELECT v.* EXCLUDE (version), line, is_current FROM (FROM {of_file} AND line // {size} = {batch})
            JOIN old_values v USING (record_key, version) ORDER BY line
            """,
        )


def _upgraded(rows: pl.DataFrame, feed: Feed) -> pl.DataFrame:
    if feed.name == "sdr":
        return with_codes_in_words(rows)
    if feed.name != "utilization":
        return rows
    # Legs were numbered by their place in the file, as #1 or XX1#2.
    rows = rows.with_columns(pl.col("flight").str.replace(r"#\d+$", "").replace("", None))
    number = pl.int_range(1, pl.len() + 1).over("tail", "date", "flight", "flight_hours", "cycles", "total_hours")
    return rows.with_columns(occurrence=pl.when(number > 1, period="flight").then(number))


def _enter_old_rows(db: Connection, feed: Feed, file_id: int, rows: pl.DataFrame) -> None:
    first_id = next_sighting_id(db)
    keys = keys_of(rows, feed).with_columns(sighting_id=pl.int_range(first_id, first_id + rows.height))
    append(db, audit.Sightings, keys.with_columns(feed=pl.lit(feed.name), file_id=file_id))
    rekeyed = rows.drop("line").with_columns(keys.select("version", "sighting_id", record_key=PLAIN_KEY))
    with registered(db, "rekeyed", rekeyed):
        db.execute("INSERT INTO upgraded BY NAME FROM rekeyed")
    span = span_of(rows, feed)
    db.execute(
        "UPDATE audit.files SET first_date = least(first_date, ?), earliest_date = least(earliest_date, ?) WHERE file_id = ?",
        [span.first_date, span.earliest_date, file_id],
    )


def _refill_core(db: Connection, feed: Feed) -> None:
    """Where two old records now share a key, one waits set aside until the merge has judged them."""
    core = feed.table.__table__
    db.execute(f"""
        UPDATE upgraded SET is_current = false WHERE sighting_id IN (
            SELECT sighting_id FROM upgraded WHERE is_current
            QUALIFY row_number() OVER (PARTITION BY record_key ORDER BY sighting_id) > 1
        );
        DELETE FROM {core};
        INSERT INTO {core} BY NAME SELECT * EXCLUDE (version, sighting_id, is_current) FROM upgraded WHERE is_current;
        INSERT INTO {audit.SET_ASIDE[feed.name].__table__} BY NAME
        SELECT DISTINCT ON (version) version, record_key, {quoted(feed.stored)} FROM upgraded
        WHERE version NOT IN (SELECT version FROM upgraded WHERE is_current);
        INSERT INTO audit.standings BY NAME
        SELECT sighting_id, 0 AS change_id, 'outranked' AS standing FROM upgraded WHERE NOT is_current ORDER BY 1;
    """)


def _from_format_3(db: Connection) -> None:
    for table, pieces in _KEY_PIECES.items():
        _store_generated_key(db, table, pieces)
    _rank_findings_first(db)
    _judge_anew(db)


def _store_generated_key(db: Connection, table: str, pieces: tuple[str, ...]) -> None:
    """DuckDB cannot turn a generated column into a stored one, so the table is made anew, with what users added to it."""
    of_table = f"database_name = current_database() AND schema_name || '.' || table_name = '{table}'"
    comments = dict(db.execute(f"SELECT column_name, comment FROM duckdb_columns() WHERE {of_table}").fetchall())
    if pieces[0] not in comments:  # it comes from format 1
        return
    indexes = db.execute(f"SELECT sql FROM duckdb_indexes() WHERE {of_table}").fetchall()
    db.execute(f"""
        CREATE TABLE {table}_plain AS SELECT * EXCLUDE ({quoted(pieces)}) FROM {table};
        DROP TABLE {table};
        ALTER TABLE {table}_plain RENAME TO {table.partition(".")[2]};
    """)
    for column, comment in comments.items():
        if comment and column not in pieces:
            db.execute(f"COMMENT ON COLUMN {table}.{identifier(column)} IS {literal(comment)}")
    for (creation,) in indexes:
        db.execute(creation)


def _rank_findings_first(db: Connection) -> None:
    """Format 3 gave a task's finding no precedence, so a clean row of the same day may have replaced it."""
    db.execute(f"""
        UPDATE audit.sightings s SET progress = coalesce(
            (SELECT any_value(finding) FROM {audit.SET_ASIDE["task_results"].__table__} a WHERE a.version = s.version),
            (SELECT any_value(finding) FROM core.task_results c WHERE c.record_key = s.base_key),
            false
        )::INT WHERE feed = 'task_results';
    """)


def _judge_anew(db: Connection) -> None:
    """Format 3 kept one row of each record, and had another rule for what is one.

    The readings lose their source, which makes the next merge compare their files and rank their records again.
    """
    db.execute("""
        UPDATE audit.sightings SET progress = 0 WHERE feed IN ('logbook', 'shop_findings');
        UPDATE audit.files SET source = NULL WHERE chain_id IS NOT NULL;
        DELETE FROM audit.comparisons;
    """)


# MIGRATIONS[n] turns format n into the next that was released, once the file has all of today's tables and columns.
# A new table or column needs none; a change to stored values or types does.
MIGRATIONS: dict[int, Callable[[Connection], None]] = {1: _to_ledger, 3: _from_format_3}
