"""Counts how much of an earlier file of an export a later one repeats."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from datetime import timedelta

import polars as pl

from schemas import audit
from tasks.ingest.formats.shapes import Shape, shape_of
from tasks.ledger.sightings import held_by
from tasks.warehouse.database import Connection, append, fetch, fetch_rows
from tasks.warehouse.lineage import PLAIN_KEY_SQL
from tasks.warehouse.row_versions import Span

# In a longer file, the records that are repeated tell enough.
_MOST_COMPARED_BY_PART = 200
_FEWEST_KEY_PARTS = 4


@dataclass(frozen=True)
class Delivery:
    """All that one revision of a file has of one feed. `file_ids` are its loaded readings, one per sheet or member."""

    file: str
    revision: int
    file_ids: tuple[int, ...]
    span: Span
    last_record_key: str | None
    is_complete: bool
    is_let_through: bool


@dataclass(frozen=True)
class FileComparison:
    """As in audit.comparisons."""

    held: int
    expected: int
    missing: int
    in_span: int
    repeated: int
    altered: int
    lacks_last_row: bool
    missing_earlier: int
    rewritten: int


class Comparer:
    """Two files never change, so each pair is counted once and kept in the warehouse."""

    def __init__(self, db: Connection) -> None:
        self._db = db
        self._known = {
            (row["earlier_file_id"], row["later_file_id"]): FileComparison(
                *(row[field.name] for field in fields(FileComparison))
            )
            for row in fetch_rows(db, "FROM audit.comparisons")
        }

    def compare(self, earlier: Sequence[Delivery], later: Delivery) -> FileComparison:
        """Against the last of `earlier`; and against the others too, if `later` reaches further back than that one."""
        pair = (earlier[-1].file_ids[0], later.file_ids[0])
        if pair not in self._known:
            self._known[pair] = self._count(earlier, later)
            row = {"earlier_file_id": pair[0], "later_file_id": pair[1]} | asdict(self._known[pair])
            append(self._db, audit.Comparisons, pl.DataFrame([row]))
        return self._known[pair]

    def _count(self, earlier: Sequence[Delivery], later: Delivery) -> FileComparison:
        previous, first_day = earlier[-1], later.span.first_date
        before = f"FROM {held_by(previous.file_ids)}"
        reaches_back = False
        if first_day and previous.span.first_date:
            reaches_back = first_day < previous.span.first_date
            if first_day > previous.span.first_date:
                first_day += timedelta(days=1)
            elif reaches_back and len(earlier) > 1:
                older = held_by([file_id for delivery in earlier[:-1] for file_id in delivery.file_ids])
                before += f" UNION FROM {older} WHERE record_date < '{previous.span.first_date}'"
        after = held_by(later.file_ids)
        # Most rows are the same sighting in both files. Keys, which are slow to compare, are needed only for the rest.
        expected = fetch(
            self._db,
            f"""
            WITH expected AS NOT MATERIALIZED (
                SELECT sighting_id, base_key, label, version, is_open, record_date,
                    coalesce(record_date <= $3, true) AS is_in_span FROM ({before})
                WHERE coalesce(record_date >= if(is_open, $2::DATE, $1::DATE), true)
            ), changed AS MATERIALIZED (
                SELECT base_key, {PLAIN_KEY_SQL} AS key, version, is_open, record_date, is_in_span
                FROM expected ANTI JOIN {after} USING (sighting_id)
            ), linked AS MATERIALIZED (
                SELECT key, other_key, other_base_key AS base_key FROM (
                    SELECT key, other_key, other_base_key FROM audit.links UNION SELECT other_key, key, base_key FROM audit.links
                ) SEMI JOIN changed USING (key)
            ), present AS MATERIALIZED (
                SELECT {PLAIN_KEY_SQL} AS key, version FROM {after}
                WHERE base_key IN (SELECT base_key FROM changed UNION SELECT base_key FROM linked)
            ), missing AS (
                FROM changed ANTI JOIN present USING (key)
                WHERE key NOT IN (SELECT key FROM linked WHERE other_key IN (SELECT key FROM present))
            ), rewritten AS (
                FROM changed ANTI JOIN missing USING (key) ANTI JOIN present USING (version) WHERE is_in_span AND NOT is_open
            )
            SELECT (SELECT count(*) FROM {after}) AS held, expected, missing, in_span, in_span - lacked AS repeated,
                lacks_last_row, missing_earlier, (SELECT count(*) FROM rewritten) AS rewritten, gone
            FROM (SELECT count(*) AS expected, count(*) FILTER (is_in_span) AS in_span FROM expected), (
                SELECT count(*) AS missing, count(*) FILTER (is_in_span) AS lacked,
                    coalesce(bool_or(key = $4), false) AS lacks_last_row, count(*) FILTER (record_date < $5) AS missing_earlier,
                    list(key ORDER BY key) FILTER (is_in_span)[:{_MOST_COMPARED_BY_PART}] AS gone
                FROM missing
            )
            """,
            first_day,
            later.span.earliest_date,
            later.span.latest_date,
            previous.last_record_key,
            previous.span.first_date if reaches_back else None,
        ).row(0, named=True)
        # Records may share a key, and one row repeats only one of them.
        expected["repeated"] = min(expected["repeated"], expected["held"])
        expected["missing"] = max(expected["missing"], expected["expected"] - expected["held"])
        gone = expected.pop("gone") or []
        altered = 0
        if gone and expected["held"] <= _MOST_COMPARED_BY_PART:
            new = f"SELECT {PLAIN_KEY_SQL} FROM {after} EXCEPT SELECT {PLAIN_KEY_SQL} FROM ({before})"
            new_keys = fetch(self._db, new).to_series().to_list()
            altered = sum(any(_differ_in_one_part(key, other) for other in new_keys) for key in gone)
        return FileComparison(**expected, altered=altered)


def _differ_in_one_part(key: str, other: str) -> bool:
    """A different date makes another record, not a correction."""
    parts, other_parts = key.split("|"), other.split("|")
    if len(parts) != len(other_parts) or sum(map(bool, parts)) < _FEWEST_KEY_PARTS:
        return False
    differing = [part for part, other_part in zip(parts, other_parts, strict=True) if part != other_part]
    return len(differing) == 1 and shape_of(differing[0]) is not Shape.DATE
