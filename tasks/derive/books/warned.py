"""Enters in the books what the open warnings and the quarantine put in doubt."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import polars as pl

from schemas.audit import SET_ASIDE
from schemas.books import BASES_OF_FEEDS, TOLERANCE, Check
from schemas.feeds.catalogue import FEEDS
from schemas.feeds.feed import Feed
from schemas.settings import Settings
from schemas.table import Kind
from schemas.warning_kinds import WARNING_KINDS, Extent, Weighed
from tasks.derive.books.entries import Entry
from tasks.derive.books.missing_files import on_missing_files
from tasks.derive.books.shares import Doubtful, day_columns, entries_for, subject_and_day, subject_column
from tasks.warehouse.database import Connection, fetch, identifier, literal
from tasks.warehouse.lineage import STANDINGS_IN_FORCE, records_where

# A task's quarantined result counts as a finding in its bounds, and a task that the catalogue lacks gets no verdict.
_QUARANTINE_ALLOWED_FOR = ("task_results", "task_catalogue")
# A lost removal moves a rate by its share of the failures, however many other stays there are.
_FAILURES = {"components": "is_removed AND removal_type IS DISTINCT FROM 'scheduled'", "shop_visits": "is_removed"}
_DAYS_THAT_MATTER = 31
# Without dates in their names, the later of two exports reaches further. It corrects some records; another system disputes many.
_IS_A_CORRECTION = """coalesce(
    newer.exported_at > f.exported_at,
    newer.latest_date > f.latest_date AND 4 * count(*) OVER (PARTITION BY f.file_id, newer.file_id) < f.rows_read,
    false
)"""


def entries_on_warnings(db: Connection, settings: Settings, as_of: date) -> list[Entry]:
    """For after tonight's warnings are written. What is wrong with a later record is no doubt yet."""
    has_begun = (pl.col("first_day") <= as_of).fill_null(True)
    causes = [replace(cause, rows=cause.rows.filter(has_begun)) for cause in (*_warned_of(db), *_quarantined(db))]
    return [*(entry for doubtful in causes for entry in entries_for(db, doubtful)), *on_missing_files(db, settings)]


def _warned_of(db: Connection) -> Iterator[Doubtful]:
    for kind, name in fetch(db, "SELECT DISTINCT kind, feed FROM audit.warnings WHERE is_open ORDER BY ALL").rows():
        how = WARNING_KINDS.get(kind)  # a stored warning may be of a kind that is raised no more
        if isinstance(how, Weighed) and name in (how.feeds or BASES_OF_FEEDS):
            feed = FEEDS[name]
            if how.extent is Extent.DISPUTED:
                rows = _disputed(db, feed)
            elif how.extent is Extent.FILE:
                rows = _of_files(db, feed, kind)
            else:
                rows = _of_records(db, feed, kind, how.extent)
            yield Doubtful(feed, how.check, rows, how.touches, how.among)


def _subject_and_day_in(cell: str, feed: Feed) -> tuple[str, str]:
    """SQL on a record's values as JSON."""
    subject = subject_column(feed)
    days = "".join(f"try_cast({cell}->>'{name}' AS DATE), " for name in day_columns(feed))
    return f"({cell}->>'{subject}')" if subject else "NULL", f"coalesce({days}NULL::DATE)"


def _of_records(db: Connection, feed: Feed, kind: str, extent: Extent) -> pl.DataFrame:
    subject, day = _subject_and_day_in('w."row"', feed)
    return fetch(
        db,
        f"""
        SELECT {"NULL" if extent is Extent.FEED else subject} AS subject, {day if extent is Extent.RECORD else "NULL::DATE"}
            AS first_day, first_day AS last_day, coalesce(records, 1) AS records, source, reason
        FROM audit.warnings w LEFT JOIN (SELECT file_id, source FROM audit.files) USING (file_id)
        WHERE is_open AND kind = ? AND feed = ? AND coalesce(records, 1) > 0
        """,
        kind,
        feed.name,
    )


def _of_files(db: Connection, feed: Feed, kind: str) -> pl.DataFrame:
    """An export's open warning stands for its earlier files with the same warning, as far as their rows still count."""
    noted = f"""
        SELECT file_id, source, first_date AS first_day, latest_date AS last_day, min(reason) AS reason,
            least(max(coalesce(records, 1)), rows_read) AS records, rows_read, bool_or(w.is_open) AS is_open
        FROM audit.warnings w JOIN audit.files f USING (file_id)
        WHERE kind = {literal(kind)} AND w.feed = '{feed.name}' AND status = 'loaded' AND rows_read > 0
        GROUP BY file_id, source, first_date, latest_date, rows_read QUALIFY bool_or(bool_or(w.is_open)) OVER (PARTITION BY source)
    """
    files = fetch(db, noted)
    if (files["records"] < TOLERANCE * files["rows_read"]).all():  # spares a search through millions of records
        return files.filter("is_open").with_columns(subject=None)
    subject, day = subject_and_day(feed, "c.")
    return fetch(
        db,
        f"""
        SELECT subject, day AS first_day, day AS last_day, sum(share) AS records, source, min(reason) AS reason FROM (
            SELECT {subject} AS subject, date_trunc('month', {day})::DATE AS day, n.records / n.rows_read AS share, n.source, n.reason
            FROM {records_where(f"feed = '{feed.name}'")} r JOIN ({noted}) n USING (file_id)
            JOIN {feed.table.__table__} c ON c.record_key = r.record_key WHERE r.is_current
        ) GROUP BY subject, day, source
        """,
    )


def _disputed(db: Connection, feed: Feed) -> pl.DataFrame:
    """The records whose accounts differ by enough to matter. A later export of changes corrects, and does not dispute."""
    lost = records_where(
        f"feed = '{feed.name}' AND sighting_id IN (SELECT sighting_id FROM {STANDINGS_IN_FORCE} WHERE standing = 'disputed')"
    )
    kept = records_where(f"feed = '{feed.name}' AND sighting_id IN (SELECT outranked_by FROM {STANDINGS_IN_FORCE})")
    set_aside, (subject, day) = SET_ASIDE[feed.name].__table__, subject_and_day(feed, "c.")
    differs = " ".join(f"WHEN {condition} THEN '{name}'" for name, condition in _differences(feed))
    return fetch(
        db,
        f"""
        SELECT DISTINCT ON (c.record_key) {subject} AS subject, {day} AS first_day, {day} AS last_day, 1 AS records, f.source,
            'another row gives the same record with another ' || CASE {differs} END
                || '; see the conflicting_versions warnings' AS reason
        FROM {lost} lost JOIN {kept} kept ON kept.sighting_id = lost.outranked_by
        JOIN {feed.table.__table__} c ON c.record_key = kept.record_key JOIN audit.files f ON f.file_id = lost.file_id
        JOIN audit.files newer ON newer.file_id = kept.file_id
        JOIN {set_aside} l ON l.version = lost.version LEFT JOIN {set_aside} k ON k.version = kept.version
        WHERE CASE {differs} END IS NOT NULL QUALIFY NOT {_IS_A_CORRECTION} ORDER BY c.record_key, f.source, reason
        """,
    )


def _differences(feed: Feed) -> Iterator[tuple[str, str]]:
    """By column, when the lost row `l` is far from the kept row `k`. Core holds that as `c`, unless it was completed."""
    is_final = "l.is_removed" if "is_removed" in feed.stored else "true"  # a unit on wing ages from list to list
    for name, reading in feed.readings.items():
        lost, kept = f"l.{identifier(name)}", f"coalesce(k.{identifier(name)}, c.{identifier(name)})"
        if reading.is_incidental:
            continue
        if reading.kind in (Kind.HOURS, Kind.MINUTES, Kind.COUNT):
            yield name, f"{is_final} AND abs({lost} - {kept}) >= {TOLERANCE} * greatest(abs({lost}), abs({kept}), 1)"
        elif reading.kind is Kind.DATE:
            yield name, f"abs({lost} - {kept}) > {_DAYS_THAT_MATTER}"
        elif reading.kind in (Kind.CHOICE, Kind.FLAG, Kind.TAIL):
            yield name, f"{lost} <> {kept}"


def _quarantined(db: Connection) -> Iterator[Doubtful]:
    for name in fetch(db, "SELECT DISTINCT feed FROM audit.quarantine WHERE is_open ORDER BY 1")["feed"]:
        if name not in BASES_OF_FEEDS or name in _QUARANTINE_ALLOWED_FOR:
            continue
        rows = _bad_rows(db, FEEDS[name])
        may_be_failure = pl.col("may_have_ended") & (name in _FAILURES)
        for own, among in ((may_be_failure, _FAILURES.get(name, "true")), (~may_be_failure, "true")):
            yield Doubtful(FEEDS[name], Check.EVENTS_COUNTED, rows.filter(own), among=among, are_missing=True)


def _bad_rows(db: Connection, feed: Feed) -> pl.DataFrame:
    """A row without its day is somewhere in its file's. A snapshot's may only repeat a record, which then stays."""
    subject, day = _subject_and_day_in("known_values", feed)
    # Only where a cell that names the record is at fault do the known values go beyond those cells.
    is_named = f"coalesce(list_has_all({list(feed.identified_by)}, json_keys(known_values)), false)"
    rows = f"""
        SELECT {subject} AS subject, coalesce({day}, first_date) AS first_day, coalesce({day}, latest_date) AS last_day,
            1 AS records, source, reason, known_values, {is_named} AND snapshot IS NOT NULL AS may_repeat,
            NOT {is_named} OR (known_values->>'removed_on') IS NOT NULL AS may_have_ended
        FROM audit.quarantine q JOIN audit.files f USING (file_id) WHERE q.is_open AND q.feed = '{feed.name}'
    """
    is_same = " AND ".join(
        f"c.{identifier(name)}::VARCHAR IS NOT DISTINCT FROM (known_values->>'{name}')" for name in feed.identified_by
    )
    return fetch(
        db,
        f"""
        WITH bad AS MATERIALIZED ({rows}) FROM bad WHERE NOT may_repeat
        UNION ALL SELECT bad.* FROM bad ANTI JOIN {feed.table.__table__} c ON {is_same} WHERE may_repeat
        """,
    )
