"""Checks that compare records with each other. They warn, and are redone every night, so mending a file clears them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial

import polars as pl

from schemas import audit
from schemas.feeds.catalogue import FEEDS
from schemas.feeds.feed import Feed
from schemas.registrations import painted
from tasks.derive.aircraft.roster_spells import SPELLS
from tasks.derive.books.file_checks import warnings_on_files
from tasks.derive.books.stray_targets import on_stray_targets
from tasks.derive.doubts import NO_WARNINGS, Doubts, warn_about
from tasks.facts.remarks import Remark
from tasks.facts.shop_findings import MAY_BE_ITS_REMOVAL, plain_in_sql
from tasks.warehouse.database import Connection, Row, append, fetch, registered, row_counts, with_text
from tasks.warehouse.lineage import current_places

_WITH_TAIL = (
    "utilization",
    "logbook",
    "interruptions",
    "deferrals",
    "components",
    "shop_visits",
    "heavy_checks",
    "task_results",
)


@dataclass(frozen=True)
class _Check:
    """`query` selects the `record_key` to warn about, and what `word` needs to give the reason.

    If the warning puts more than that record in doubt, it selects their count as `records`.
    """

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
        f"{painted(report['tail'])} reads {' and '.join(readings)}, which its other reports contradict; "
        "the report counts, the reading is not used"
    )


def _unplanned_reason(row: Row) -> str:
    undated = " and their file has no removed_on column" if row["undated"] else ""
    return (
        f"{row['records']} runs count as unplanned visits, since planned is empty{undated}, and they ended at no "
        "cycle limit; fill it in if that is wrong"
    )


_NOT_SAID_IF_PLANNED = """
    SELECT min(record_key) AS record_key, count(*) AS records, count(*) - count(v.removed_on) AS undated
    FROM core.shop_visits v JOIN core.engine_runs r USING (record_key) WHERE is_failure AND planned IS NULL
"""
_SOME_SAY = "EXISTS (FROM core.shop_visits WHERE is_removed AND planned IS NOT NULL)"

_CHECKS = (
    _Check(
        "sdr",
        "odometer_slip",
        """SELECT record_key, tail, airframe_hours, airframe_cycles, is_odometer_slip, is_cycles_slip
        FROM core.sdr WHERE (is_odometer_slip OR is_cycles_slip) AND tail IS NOT NULL""",
        _slip_reason,
    ),
    _Check(
        "sdr",
        "submitted_before_it_happened",
        """SELECT min(record_key) AS record_key, count(*) AS records FROM core.sdr
        WHERE submitted_at::DATE + 1 < difficulty_date HAVING count(*) > 0""",
        "reports were submitted before the day of their difficulty ({records} in all); "
        "check that day and month are not swapped".format_map,
    ),
    _Check(
        "logbook",
        "entry_number_reused",
        """SELECT min(record_key) AS record_key, count(*) AS numbers FROM (
            SELECT min(record_key) AS record_key FROM core.logbook WHERE entry_id IS NOT NULL AND hash(tail, entry_id) IN (
                SELECT hash(tail, entry_id) FROM core.logbook GROUP BY 1 HAVING count(*) > 1
            )
            GROUP BY tail, entry_id HAVING count(*) > 1
        ) HAVING count(*) > 0""",
        "an entry number stands for several defects of one tail ({numbers} in all), which are all kept; if one was to "
        "correct another, put it in inbox/corrections".format_map,
    ),
    _Check(
        "utilization",
        "outside_service",
        f"""SELECT min(record_key) AS record_key, count(*) AS records, tail FROM (
            SELECT u.record_key, tail, spells FROM core.utilization u
            JOIN (SELECT *, count(*) OVER (PARTITION BY tail) AS spells FROM {SPELLS}) USING (tail)
            WHERE flight_hours > 0 AND (date < coalesce(joined_on, delivered_on)
                OR CASE WHEN period = 'month' THEN date_trunc('month', date) ELSE date END > retired_on)
            GROUP BY ALL HAVING count(*) = spells
        )
        GROUP BY tail""",
        lambda row: (
            f"{row['records']} rows for {painted(row['tail'])} lie outside its time in the roster; correct either"
        ),
    ),
    _Check(
        "shop_findings",
        "no_such_removal",
        f"""SELECT min(record_key) AS record_key, count(*) AS findings, part_number,
            -- Findings from before or after the removals on record contradict nothing, nor does a list of other units.
            CASE WHEN count(*) < (SELECT count(*) FROM core.shop_findings o WHERE o.part_number = f.part_number) THEN
                count(*) FILTER (coalesce(f.removed_on, f.sent_on) BETWEEN (SELECT min(removed_on) FROM core.components)
                    AND (SELECT max(last_day) FROM core.coverage WHERE feed = 'components'))
            ELSE 0 END AS records
        FROM core.shop_findings f ANTI JOIN core.components c ON {MAY_BE_ITS_REMOVAL}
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
        f"{_NOT_SAID_IF_PLANNED} AND {_SOME_SAY} GROUP BY r.family",
        _unplanned_reason,
    ),
    _Check(
        "shop_visits",
        "visits_not_told_apart",
        f"{_NOT_SAID_IF_PLANNED} AND NOT {_SOME_SAY} HAVING count(*) > 0",
        _unplanned_reason,
    ),
    _Check(
        "components",
        "similar_identifiers",
        f"""SELECT min(record_key) AS record_key, string_agg(part_number, ', ' ORDER BY part_number) AS spellings
        FROM (SELECT part_number, min(record_key) AS record_key FROM core.components GROUP BY ALL)
        GROUP BY {plain_in_sql("part_number")} HAVING count(*) > 1""",
        "part numbers {spellings} are treated as different parts; "
        "if they are one, map them under [values.components.part_number]".format_map,
    ),
)


def begin_warnings(db: Connection, as_of: date, with_later_records: Iterable[Feed]) -> None:
    """Clears the cross-check warnings, and tells of the later records while they are still in sight."""
    db.execute("DELETE FROM audit.warnings WHERE is_cross_check")
    for feed in with_later_records:
        _store_with_their_records(db, feed, _run(db, _dated_after(feed, as_of)))


def write_warnings(db: Connection, run_id: str, doubts: Doubts) -> None:
    """Adds tonight's other cross-check warnings, among them the derivations' `doubts`."""
    records = row_counts(db, (feed.table for feed in FEEDS.values()))
    checks = [check for check in (*_CHECKS, *_checks_of_each_feed()) if records[FEEDS[check.feed].table]]
    of_records = pl.concat(
        [NO_WARNINGS, *doubts.warnings, *(_run(db, check) for check in checks), *on_stray_targets(db)]
    )
    warn_of_records(db, of_records)
    for of_files in (
        *warnings_on_files(db, run_id),
        pl.DataFrame([*_gaps(db), *doubts.remarks], infer_schema_length=None),
    ):
        append(db, audit.Warnings, of_files.with_columns(is_cross_check=True, is_open=True))


def warn_of_records(db: Connection, warnings: pl.DataFrame) -> None:
    for (feed,), own in warnings.group_by("feed", maintain_order=True):
        _store_with_their_records(db, FEEDS[str(feed)], own)


def _run(db: Connection, check: _Check) -> pl.DataFrame:
    rows = with_text(fetch(db, check.query), "reason", check.word)
    return warn_about(rows, check.feed, check.kind, pl.col("reason"))


def _checks_of_each_feed() -> Iterator[_Check]:
    for feed in FEEDS.values():
        if feed.name in _WITH_TAIL:
            yield _Check(
                feed.name,
                "tail_not_in_roster",
                f"""SELECT min(record_key) AS record_key, tail, count(*) AS records
                FROM {feed.table.__table__} ANTI JOIN core.aircraft USING (tail)
                WHERE tail IS NOT NULL AND EXISTS (SELECT 1 FROM core.aircraft) GROUP BY tail""",
                partial(_not_in_roster_reason, feed.name),
            )


def _not_in_roster_reason(feed: str, row: Row) -> str:
    fix = (
        f"map a fleet number to its tail under [values.{feed}.tail]"
        if row["tail"][:1].isdigit()
        else "correct the tail"
    )
    return f"{painted(row['tail'])} ({row['records']} records) is not in the aircraft roster; add it there, or {fix}"


def _dated_after(feed: Feed, as_of: date) -> _Check:
    """One warning per file: a run for a past date would otherwise warn about every later row."""
    latest = f"greatest({', '.join(feed.dated_by)})"
    table, is_later = feed.table.__table__, f"{latest} > DATE '{as_of}'"
    return _Check(
        feed.name,
        "after_as_of",
        f"""SELECT arg_min(c.record_key, r.line) AS record_key, count(*) AS records, max({latest}) AS latest
        FROM {feed.table.__table__} c
        JOIN {current_places(f"SELECT record_key FROM {table} WHERE {is_later}", [feed.name])} r USING (record_key)
        GROUP BY r.file_id""",
        lambda row: (
            f"{row['records']} records from this one on are dated after {as_of}, up to {row['latest']}; "
            "they are held, and used once as-of reaches them"
        ),
    )


def _store_with_their_records(db: Connection, feed: Feed, warnings: pl.DataFrame) -> None:
    with registered(db, "raised", warnings):
        db.execute(f"""
            INSERT INTO audit.warnings BY NAME
            SELECT f.file_id, f.file, f.part, f.feed, r.line, w.kind, w.reason, w.records, true AS is_cross_check, true AS is_open,
                json_merge_patch('{{}}', to_json(c))::VARCHAR AS "row"
            FROM raised w JOIN {current_places("SELECT record_key FROM raised", [feed.name])} r ON r.record_key = w.record_key
            JOIN audit.files f USING (file_id) JOIN {feed.table.__table__} c ON c.record_key = w.record_key
            ORDER BY f.file, r.line, w.kind
        """)


def _gaps(db: Connection) -> Iterator[Remark]:
    gaps = """
        SELECT feed, last_day + 1, lead(first_day) OVER (PARTITION BY feed ORDER BY first_day) - 1 AS last_missing
        FROM core.coverage QUALIFY last_missing IS NOT NULL
    """
    for feed, first, last in fetch(db, gaps).rows():
        effect = "rates leave those days out. Add the missing file"
        if feed == "utilization":
            effect = (
                "flying there is estimated, unless the other records show that the fleet stood. Add the missing file"
            )
        yield Remark(feed, "gap", f"no {feed} records from {first} to {last}; {effect}")
