"""Where a record came from: the views on the ledger."""

from collections.abc import Iterable

import polars as pl

from schemas.audit import SET_ASIDE, Records, Replaced, StayLines
from schemas.feeds.catalogue import FEEDS
from schemas.table import Table
from tasks.warehouse.database import Connection, among, scalar

# audit.files, with the `old_revision` of a reading whose file has been overwritten since: its lines are not today's.
FILES = """(
    SELECT *, CASE WHEN sha256 <> arg_max(sha256, revision) OVER (PARTITION BY file) THEN revision END AS old_revision
    FROM audit.files
)"""
# On audit.quarantine or audit.warnings, as `finding`.
PLACE = f"""concat_ws(', ', coalesce(file, feed),
    (SELECT 'revision ' || old_revision FROM {FILES} placed WHERE placed.file_id = finding.file_id), part, 'line ' || line)"""
# Ends the record_key of a stay that a removal's row begins for the unit going on.
GOING_ON = "|going on"
# On audit.sightings: a record_key without its suffix, such as `|#2`.
PLAIN_KEY = pl.concat_str("base_key", "label", separator="|", ignore_nulls=True)
PLAIN_KEY_SQL = "concat_ws('|', base_key, label)"
# The same, from a record_key.
KEY_WITHOUT_SUFFIX = r"regexp_replace(record_key, '\|#\d+$', '')"
STANDINGS_IN_FORCE = "(FROM audit.standings QUALIFY change_id = max(change_id) OVER (PARTITION BY sighting_id))"


def next_file_id(db: Connection) -> int:
    return int(scalar(db, "SELECT coalesce(max(file_id), 0) + 1 FROM audit.files"))


def records_where(condition: str) -> str:
    """audit.records as a subquery, for the sightings that meet the condition. Filtering the view itself is slower."""
    return f"""(
        SELECT feed, concat_ws('|', base_key, label, key_suffix) AS record_key, version, progress,
            CASE WHEN s.sighting_id < l.first_sighting_id + l.sightings THEN l.file_id ELSE s.file_id END AS file_id,
            CASE WHEN s.sighting_id < l.first_sighting_id + l.sightings
                THEN l.first_line + s.sighting_id - l.first_sighting_id ELSE s.line END AS line,
            coalesce(standing, 'current') = 'current' AS is_current, coalesce(standing, 'current') AS standing,
            missing_from, outranked_by, s.file_id AS first_file_id, s.line AS first_line, s.sighting_id
        FROM (SELECT * FROM audit.sightings WHERE {condition}) s
        LEFT JOIN {STANDINGS_IN_FORCE} t ON t.sighting_id = s.sighting_id
        ASOF LEFT JOIN (
            SELECT * FROM audit.latest_lines WHERE file_id IN (SELECT file_id FROM audit.files WHERE status = 'loaded')
        ) l ON s.sighting_id >= l.first_sighting_id
    )"""


def current_places(keys: str, feeds: Iterable[str]) -> str:
    """A subquery with `feed`, `record_key`, `file_id` and `line`, for the current records that the query `keys` lists."""
    is_wanted = f"{among('feed', feeds)} AND {PLAIN_KEY_SQL} IN (SELECT {KEY_WITHOUT_SUFFIX} FROM ({keys}))"
    return f"(SELECT feed, record_key, file_id, line FROM {records_where(is_wanted)} WHERE is_current)"


def _replaced() -> str:
    of_feeds = []
    for name, feed in FEEDS.items():
        values = ", ".join(f'"{column}" := a."{column}"' for column in ("record_key", *feed.stored))
        of_feeds.append(
            f"SELECT '{name}' AS feed, record_key, version, to_json(struct_pack({values}))::VARCHAR AS record "
            f"FROM {SET_ASIDE[name].__table__} a"
        )
    return f"""
        SELECT * FROM ({" UNION ALL ".join(of_feeds)}) a WHERE NOT EXISTS (
            SELECT 1 FROM audit.sightings s LEFT JOIN {STANDINGS_IN_FORCE} t USING (sighting_id)
            WHERE s.feed = a.feed AND s.version = a.version AND coalesce(standing, 'current') = 'current'
        )"""


_STAY_LINES = f"""
    WITH lines AS MATERIALIZED (SELECT * FROM {records_where("feed = 'components'")}), made AS (
        SELECT record_key, replace(record_key, '{GOING_ON}', '') AS made_from FROM core.components
        UNION ALL SELECT record_key, made_from FROM core.stay_records
    ), leading_lines AS MATERIALIZED (
        SELECT made.record_key, sighting_id, file_id, line FROM made JOIN lines ON lines.record_key = made_from
        WHERE standing IN ('current', 'withdrawn') QUALIFY is_current = bool_or(is_current) OVER (PARTITION BY made_from)
    )
    SELECT record_key, file_id, line FROM leading_lines
    UNION SELECT l.record_key, other.file_id, other.line FROM leading_lines l JOIN lines other ON other.outranked_by = l.sighting_id
"""
VIEWS: dict[type[Table], str] = {
    Records: f"SELECT * FROM {records_where('true')}",
    Replaced: _replaced(),
    StayLines: _STAY_LINES,
}


def next_sighting_id(db: Connection) -> int:
    return int(scalar(db, "SELECT coalesce(max(sighting_id), 0) + 1 FROM audit.sightings"))
