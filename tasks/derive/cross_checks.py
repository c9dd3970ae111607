"""Checks that compare records with each other. They warn, and are redone every night, so mending a file clears them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date

import polars as pl

from schemas import audit
from schemas.feeds.catalogue import FEEDS
from schemas.feeds.feed import Feed
from tasks.derive.record_warnings import warn_about
from tasks.warehouse.database import Connection, Row, append, fetch, registered, row_counts, with_text

_WITH_TAIL = ("utilization", "logbook", "components", "shop_visits", "heavy_checks", "task_results")


@dataclass(frozen=True)
class _Check:
    """`query` selects the `record_key` to warn about, and what `word` needs to give the reason."""

    feed: str
    kind: str
    query: str
    word: Callable[[Row], str]


def _slip_reason(report: Row) -> str:
    readings = []
    if report["is_odometer_slip"]:
        readings.append(f"{report['airframe_hours']:,.0f} hours")
    if report["is_cycles_slip"]:
        readings.append(f"{report['airframe_cycles']:,} cycles")
    return (
        f"{report['tail']} reads {' and '.join(readings)}, which its other reports contradict; "
        "the report counts, the reading is not used"
    )


def _unplanned_reason(row: Row) -> str:
    undated = " and their file has no removed_on column" if row["undated"] else ""
    return f"{row['runs']} runs count as unplanned visits, since planned is empty{undated}; fill it in if that is wrong"


_CHECKS = (
    _Check(
        "sdr",
        "odometer_slip",
        """SELECT record_key, tail, airframe_hours, airframe_cycles, is_odometer_slip, is_cycles_slip
        FROM core.sdr WHERE (is_odometer_slip OR is_cycles_slip) AND tail IS NOT NULL""",
        _slip_reason,
    ),
    _Check(
        "utilization",
        "outside_service",
        """SELECT min(u.record_key) AS record_key, count(*) AS records, tail
        FROM core.utilization u JOIN core.aircraft a USING (tail)
        WHERE flight_hours > 0 AND (date < coalesce(joined_on, delivered_on)
            OR CASE WHEN period = 'month' THEN date_trunc('month', date) ELSE date END > retired_on)
        GROUP BY tail""",
        "{records} rows for {tail} lie outside its time in the roster; correct either".format_map,
    ),
    _Check(
        "shop_findings",
        "no_such_removal",
        """SELECT min(record_key) AS record_key, count(*) AS findings, part_number
        FROM core.shop_findings ANTI JOIN core.components USING (part_number, serial_number, removed_on)
        WHERE part_number IN (SELECT part_number FROM core.components) GROUP BY part_number""",
        "{findings} findings for {part_number} match no removal in components by serial number and date; "
        "they count in its fault tree, but not for MTBF".format_map,
    ),
    _Check(
        "shop_visits",
        "serial_in_two_places",
        """SELECT record_key, lead(run_started_on) OVER (PARTITION BY engine_serial ORDER BY run_started_on) AS next_start
        FROM core.shop_visits QUALIFY next_start < coalesce(removed_on, DATE '9999-01-01')""",
        "this run has not ended when the engine's next starts, on {next_start}; correct either".format_map,
    ),
    _Check(
        "shop_visits",
        "taken_as_unplanned",
        """SELECT min(record_key) AS record_key, count(*) AS runs, count(*) - count(removed_on) AS undated
        FROM core.shop_visits WHERE is_removed AND planned IS NULL HAVING count(*) > 0""",
        _unplanned_reason,
    ),
    _Check(
        "components",
        "similar_identifiers",
        """SELECT min(record_key) AS record_key, string_agg(part_number, ', ' ORDER BY part_number) AS spellings
        FROM (SELECT part_number, min(record_key) AS record_key FROM core.component_records GROUP BY ALL)
        GROUP BY ltrim(upper(replace(part_number, ' ', '')), '0') HAVING count(*) > 1""",
        "part numbers {spellings} are treated as different parts; "
        "if they are one, map them under [values.components.part_number]".format_map,
    ),
    _Check(
        "components",
        "late_entry_suspected",
        """SELECT arg_min(record_key, (installed_on, record_key)) AS record_key,
            min(installed_on) AS first_on, min(removed_on) AS first_off
        FROM core.components
        HAVING count(removed_on) >= 20 AND count(entry_hours) + count(entry_cycles) = 0
            AND first_off - first_on > greatest(365, 30 * (max(removed_on) - first_off) / count(removed_on))""",
        "units go on from {first_on} but none comes off before {first_off}. If earlier removals are missing, "
        "lives are overstated: give entry_hours, or set records_begin under [components]".format_map,
    ),
)


def cross_check(db: Connection, as_of: date, from_derivations: list[pl.DataFrame]) -> None:
    """Replaces the cross-check warnings with tonight's, among them those that the derivations raised."""
    db.execute("DELETE FROM audit.warnings WHERE is_cross_check")
    records = row_counts(db, (feed.table for feed in FEEDS.values()))
    checks = [check for check in (*_CHECKS, *_checks_of_each_feed(as_of)) if records[FEEDS[check.feed].table]]
    found = [_run(db, check) for check in checks]
    for (feed,), warnings in pl.concat([*from_derivations, *found]).group_by("feed", maintain_order=True):
        _store_with_their_records(db, FEEDS[str(feed)], warnings)
    for of_files in (_conflicts(db), _left_behind(db), _gaps(db)):
        append(db, audit.Warnings, of_files.with_columns(is_cross_check=True, is_open=True))


def _run(db: Connection, check: _Check) -> pl.DataFrame:
    rows = with_text(fetch(db, check.query), "reason", check.word)
    return warn_about(rows, check.feed, check.kind, pl.col("reason"))


def _checks_of_each_feed(as_of: date) -> Iterator[_Check]:
    for feed in FEEDS.values():
        if feed.name != "aircraft":  # a roster may well plan ahead
            yield _dated_after(feed, as_of)
        if feed.name in _WITH_TAIL:
            yield _Check(
                feed.name,
                "tail_not_in_roster",
                f"""SELECT min(record_key) AS record_key, tail, count(*) AS records
                FROM {feed.table.__table__} ANTI JOIN core.aircraft USING (tail)
                WHERE tail IS NOT NULL AND EXISTS (SELECT 1 FROM core.aircraft) GROUP BY tail""",
                "{tail} ({records} records) is not in the aircraft roster; add it there, or correct the tail".format_map,
            )


def _dated_after(feed: Feed, as_of: date) -> _Check:
    """One warning per file: a run for a past date would otherwise warn about every later row."""
    latest = f"greatest({', '.join(feed.dated_by)})"
    return _Check(
        feed.name,
        "after_as_of",
        f"""SELECT arg_min(c.record_key, r.line) AS record_key, count(*) AS records, max({latest}) AS latest
        FROM {feed.table.__table__} c
        JOIN audit.records r ON r.is_current AND r.feed = '{feed.name}' AND r.record_key = c.record_key
        WHERE {latest} > DATE '{as_of}' GROUP BY r.file_id""",
        lambda row: (
            f"{row['records']} records from this one on are dated after {as_of}, up to {row['latest']}; "
            "they are held, and used once as-of reaches them"
        ),
    )


def _store_with_their_records(db: Connection, feed: Feed, warnings: pl.DataFrame) -> None:
    with registered(db, "found", warnings):
        db.execute(f"""
            INSERT INTO audit.warnings BY NAME
            SELECT f.file_id, f.file, f.part, f.feed, r.line, w.kind, w.reason, true AS is_cross_check, true AS is_open,
                json_merge_patch('{{}}', to_json(c))::VARCHAR AS "row"
            FROM found w JOIN audit.records r ON r.is_current AND r.feed = w.feed AND r.record_key = w.record_key
            JOIN audit.files f USING (file_id) JOIN {feed.table.__table__} c ON c.record_key = w.record_key
            ORDER BY f.file, r.line, w.kind
        """)


def _conflicts(db: Connection) -> pl.DataFrame:
    rows = fetch(
        db,
        """
        WITH standing AS (
            SELECT * FROM audit.files WHERE status = 'loaded' QUALIFY revision = max(revision) OVER (PARTITION BY file)
        )
        SELECT f.file_id, f.file, f.part, f.feed, min(lost.line) AS line, 'conflicting_versions' AS kind,
            lost.file_id = kept.file_id AS is_one_file, min(kept.line) AS kept_line, k.file AS kept_file,
            count(*) AS records
        FROM audit.records lost JOIN standing f USING (file_id)
        JOIN audit.records kept ON kept.is_current AND kept.feed = lost.feed AND kept.record_key = lost.record_key
        JOIN audit.files k ON k.file_id = kept.file_id
        WHERE NOT lost.is_current AND lost.version <> kept.version AND k.is_correction <= f.is_correction
            AND (lost.progress = kept.progress OR lost.file_id = kept.file_id)
        GROUP BY f.file_id, f.file, f.part, f.feed, lost.file_id, kept.file_id, k.file,
            CASE WHEN lost.file_id = kept.file_id THEN lost.line END
        """,
    )

    def reason(row: Row) -> str:
        if row["is_one_file"]:
            return (
                f"line {row['kept_line']} has the same key with other values, and is used instead; "
                "remove one, or tell them apart in a key column"
            )
        return (
            f"{row['records']} of its records also came from {row['kept_file']} with other values, which are used; "
            "to prefer these, move this file to inbox/corrections"
        )

    return with_text(rows, "reason", reason)


def _left_behind(db: Connection) -> pl.DataFrame:
    rows = fetch(
        db,
        """
        SELECT f.file_id, f.file, f.part, f.feed, min(line) AS line, 'left_behind' AS kind, count(*) AS records, revision
        FROM audit.records r JOIN audit.files f USING (file_id)
        WHERE is_current AND revision + 1 = (
            SELECT max(revision) FROM audit.files later WHERE later.file = f.file AND later.status = 'loaded'
        )
        GROUP BY f.file_id, f.file, f.part, f.feed, revision
        """,
    )
    reason = (
        "{records} records of revision {revision} are not in the file any more, and were kept; "
        "to drop them, run onwing retract with --revision {revision}"
    )
    return with_text(rows, "reason", reason.format_map)


def _gaps(db: Connection) -> pl.DataFrame:
    gaps = fetch(
        db,
        """
        SELECT feed, 'gap' AS kind, last_day + 1 AS first_missing,
            lead(first_day) OVER (PARTITION BY feed ORDER BY first_day) - 1 AS last_missing
        FROM core.coverage QUALIFY last_missing IS NOT NULL
        """,
    )

    def reason(gap: Row) -> str:
        effect = "rates leave those days out. Add the missing file"
        if gap["feed"] == "utilization":
            effect = "with three or more tails, flying there is estimated. Add the missing file, or rows of 0 hours"
        return f"no {gap['feed']} records from {gap['first_missing']} to {gap['last_missing']}; {effect}"

    return with_text(gaps, "reason", reason)
