"""Warnings on how files stand to each other: disputes, records that an export dropped, and files that never loaded."""

import shlex
from collections.abc import Callable, Iterator

import polars as pl

from tasks.ingest.columns.suggestions import source_rule
from tasks.runtime.wording import counted
from tasks.warehouse.database import Connection, Row, fetch, scalar, with_text
from tasks.warehouse.lineage import STANDINGS_IN_FORCE, records_where

_FILE = "f.file_id, f.file, f.part, f.feed"


def warnings_on_files(db: Connection, run_id: str) -> Iterator[pl.DataFrame]:
    """Rows for audit.warnings."""

    def worded(query: str, reason: Callable[[Row], str], *parameters: object) -> pl.DataFrame:
        rows = with_text(fetch(db, query, *parameters), "reason", reason)
        return rows.select("file_id", "file", "part", "feed", "line", "kind", "reason")

    yield worded(_CUT_SHORT, _cut_short_reason)
    yield worded(_NARROWED, _NARROWED_REASON.format_map)
    yield worded(_RENUMBERED, _renumbered_reason, run_id)
    yield worded(_SENT_BEFORE, _SENT_BEFORE_REASON.format_map, run_id)
    yield worded(_NEVER_LOADED, _never_loaded_reason, run_id)
    if scalar(db, "SELECT bool_or(standing = 'disputed') FROM audit.standings"):
        yield worded(_CONFLICTS, _conflicts_reason)
    if scalar(db, "SELECT count(missing_from) FROM audit.standings"):
        yield worded(_LEFT_BEHIND, _left_behind_reason)
        yield worded(_WITHDRAWN, _withdrawn_reason)


def _with_standing(condition: str) -> str:
    return records_where(f"sighting_id IN (SELECT sighting_id FROM {STANDINGS_IN_FORCE} WHERE {condition})")


_WINNERS = records_where(f"sighting_id IN (SELECT outranked_by FROM {STANDINGS_IN_FORCE})")
_CONFLICTS = f"""
    SELECT {_FILE}, min(if(is_one_file, least(lost.line, kept.line), lost.line)) AS line, 'conflicting_versions' AS kind,
        count(*) AS records, is_one_file, min(greatest(lost.line, kept.line)) AS kept_line, k.file AS kept_file
    FROM {_with_standing("standing = 'disputed'")} lost JOIN audit.files f USING (file_id)
    JOIN {_WINNERS} kept ON kept.sighting_id = lost.outranked_by JOIN audit.files k ON k.file_id = kept.file_id,
        LATERAL (SELECT f.file_id = k.file_id AS is_one_file)
    GROUP BY {_FILE}, k.file_id, k.file, is_one_file, CASE WHEN is_one_file THEN lost.line END
"""


def _conflicts_reason(row: Row) -> str:
    if row["is_one_file"]:
        return (
            f"line {row['kept_line']} is the same record with other values. Of two figures or dates the lower is used, "
            "and of two kinds neither; remove the wrong line"
        )
    return (
        f"{row['records']} of its records also came from {row['kept_file']} with other values, which are used; "
        "to prefer these, move this file to inbox/corrections"
    )


# One warning per roster, at the first of the aircraft that it has dropped.
_LEFT_BEHIND = f"""
    SELECT {_FILE}, r.line, 'left_behind' AS kind, f.source, f.revision, r.record_key, lacking.file AS lacking_file,
        count(*) OVER (PARTITION BY f.source, f.feed) AS records
    FROM {_with_standing("standing = 'current' AND missing_from IS NOT NULL")} r
    JOIN audit.files f USING (file_id) JOIN audit.files lacking ON lacking.file_id = r.missing_from
    QUALIFY row_number() OVER (PARTITION BY f.source, f.feed ORDER BY f.position, r.line) = 1
"""


def _left_behind_reason(row: Row) -> str:
    return (
        f"a later {row['lacking_file']} lacks {row['records']:,} aircraft with records, such as {row['record_key']} from "
        f"revision {row['revision']}. They stay in the roster. List them with their retired_on; or, if they never were "
        "in the fleet, this rule in onwing.toml withdraws them:"
        + source_rule(row["source"], row["file"], 'mode = "snapshot"')
    )


# News of what each source's latest snapshot withdrew.
_WITHDRAWN = f"""
    SELECT {_FILE}, NULL AS line, 'withdrawn' AS kind, f.mode, f.source, count(*) AS records, min(record_key) AS example
    FROM {_with_standing("standing = 'withdrawn'")} r JOIN audit.files f ON f.file_id = r.missing_from
    WHERE f.position = (SELECT max(position) FROM audit.files o WHERE (o.source, o.feed, o.status) = (f.source, f.feed, 'loaded'))
    GROUP BY ALL
"""


def _withdrawn_reason(row: Row) -> str:
    return (
        f"this snapshot withdrew {counted(row['records'], 'record')} that it lacks, such as {row['example']}; "
        "audit.records lists them, and they come back if a later snapshot has them or this one is retracted"
        + (
            ""
            if row["mode"]
            else ". If this export sends only changes, say so in onwing.toml:"
            + source_rule(row["source"], row["file"], 'mode = "delta"')
        )
    )


_CUT_SHORT = f"""
    SELECT {_FILE}, NULL AS line, 'snapshot_cut_short' AS kind, c.missing, c.expected FROM audit.files f
    LEFT JOIN audit.comparisons c ON c.later_file_id = f.file_id
        AND c.earlier_file_id IN (SELECT file_id FROM audit.files WHERE status = 'loaded' AND snapshot = 'whole')
    WHERE status = 'loaded'
    QUALIFY row_number() OVER (PARTITION BY source, feed ORDER BY position DESC, file_id, earlier_file_id DESC) = 1
        AND snapshot = 'cut_short'
"""


def _cut_short_reason(row: Row) -> str:
    if row["missing"] is None:
        return "a part of this snapshot was refused, so it withdraws nothing"
    return (
        f"this snapshot lacks {row['missing']:,} of the {row['expected']:,} records that the last whole one had, so it "
        "looks cut short and withdraws nothing. Export it again; or if they really are gone, run "
        f"`onwing accept {shlex.quote(row['file'])}`"
    )


# A record deleted at either end of a snapshot takes the span with it. A rolling window moves both ends instead.
_NARROWED = """
    WITH spans AS (
        SELECT source, feed, position, min(file_id) AS file_id, any_value(file) AS file, min(first_date) AS first_day,
            max(latest_date) AS last_day
        FROM audit.files WHERE status = 'loaded' AND snapshot = 'whole' GROUP BY source, feed, position
    ), pairs AS (
        SELECT *, lag(first_day) OVER in_order AS first_before, lag(last_day) OVER in_order AS last_before,
            lag(first_day) OVER in_order > first(first_day) OVER in_order AS has_rolled
        FROM spans WINDOW in_order AS (PARTITION BY source, feed ORDER BY position)
        QUALIFY position = max(position) OVER (PARTITION BY source, feed)
    )
    SELECT * EXCLUDE (source, position, has_rolled), NULL AS part, NULL AS line, 'snapshot_narrowed' AS kind FROM pairs
    WHERE last_day < last_before OR (last_day = last_before AND first_day > first_before AND NOT has_rolled)
"""


_NARROWED_REASON = (
    "this snapshot runs from {first_day} to {last_day}, and the one before ran from {first_before} to {last_before}. "
    "Records outside its span were not withdrawn. If they were deleted on purpose, retract the earlier files of this export"
)


_RENUMBERED = f"""
    SELECT {_FILE}, NULL AS line, 'renumbered' AS kind, count(*) AS records, min(key) AS key, arg_min(other_key, key) AS other_key
    FROM audit.links JOIN audit.files f ON f.file_id = renumbered_in WHERE f.run_id = ? AND f.status = 'loaded' GROUP BY ALL
"""


def _renumbered_reason(row: Row) -> str:
    return (
        f"it has {counted(row['records'], 'known record')} under other numbers, such as {row['key']} for {row['other_key']}. "
        f"Each counts once. If they are records of their own, run `onwing accept {shlex.quote(row['file'])}`"
    )


_SENT_BEFORE = f"""
    SELECT {_FILE}, NULL AS line, 'sent_before' AS kind, f.revision, min(o.revision) AS first_revision
    FROM audit.files f JOIN audit.files o ON (o.file, o.sha256, o.status) = (f.file, f.sha256, 'loaded') AND o.revision < f.revision
    WHERE f.run_id = ? AND f.status = 'loaded' AND f.rows_loaded > 0 GROUP BY ALL
"""
_SENT_BEFORE_REASON = (
    "it is byte for byte its own revision {first_revision}, and has put records back as they were then. "
    "If it was sent by mistake, retract its revision {revision}"
)


_NEVER_LOADED = f"""
    SELECT {_FILE}, NULL AS line, 'never_loaded' AS kind, revision, status, message FROM audit.files f
    WHERE status IN ('refused', 'held') AND is_open AND last_seen_run_id IS DISTINCT FROM ?
"""


def _never_loaded_reason(row: Row) -> str:
    return (
        f"revision {row['revision']} was {row['status']} and has left the inbox, so its records never loaded. Send it again "
        f"mended, change the settings to suit it, or run `onwing dismiss {shlex.quote(row['file'])} --revision "
        f"{row['revision']}`. The reason: {row['message']}"
    )
