"""Finds the files that would double, blank or undo what is on record, and holds them."""

import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from schemas.feeds.feed import Feed
from schemas.table import Kind
from tasks.ledger.sightings import held_by
from tasks.runtime.wording import counted
from tasks.warehouse.database import Connection, Row, fetch, fetch_rows, identifier, literal, scalar
from tasks.warehouse.lineage import PLAIN_KEY_SQL, STANDINGS_IN_FORCE

_FEW, _MANY = 3, 10
_SHARE_OF_ITS_DAYS, _NEARLY_ALL = 0.2, 0.8


@dataclass(frozen=True)
class Hold:
    file: str
    revision: int
    reason: str


@dataclass(frozen=True)
class _Delivery:
    """A row of audit.files, with the `changes` that it would make, as in `Settled`, and the records that it may double."""

    db: Connection
    feed: Feed
    reading: Row
    changes: pl.DataFrame
    doubles: pl.DataFrame

    @cached_property
    def same_bytes(self) -> list[Row]:
        """The loaded readings that it is a copy of."""
        earlier = (
            "SELECT file, revision, source FROM audit.files WHERE sha256 = ? AND status = 'loaded' AND run_id <> ?"
        )
        return fetch_rows(self.db, f"{earlier} ORDER BY file_id", self.reading["sha256"], self.reading["run_id"])

    @cached_property
    def later_records(self) -> int:
        """How many its source has that are later than its last, and that it lacks."""
        sources = [self.reading["source"], *(copy["source"] for copy in self.same_bytes)]
        later = f"""
            SELECT count(DISTINCT base_key) FROM ({_current_of(self.feed)}) WHERE record_date > $2
                AND base_key NOT IN (SELECT base_key FROM {held_by([self.reading["file_id"]])})
        """
        return int(scalar(self.db, later, sources, self.reading["latest_date"]))

    def records_left(self, is_counted: str) -> tuple[int, int]:
        """How many of its source's records would meet the SQL condition: in all, and within its own days."""
        left = f"""
            SELECT count(*), count(*) FILTER (coalesce(record_date BETWEEN $2 AND $3, true))
            FROM ({_current_of(self.feed)}) JOIN {self.feed.table.__table__} ON record_key = key WHERE {is_counted}
        """
        span = (self.reading["earliest_date"], self.reading["latest_date"])
        in_all, within = fetch(self.db, left, [self.reading["source"]], *span).row(0)
        return in_all, within


def _current_of(feed: Feed) -> str:
    """The current sightings of the sources in the first parameter."""
    return f"""
        SELECT base_key, {PLAIN_KEY_SQL} AS key, record_date FROM audit.sightings LEFT JOIN {STANDINGS_IN_FORCE} USING (sighting_id)
        WHERE coalesce(standing, 'current') = 'current' AND file_id IN (
            SELECT file_id FROM audit.files WHERE feed = '{feed.name}' AND source IN (SELECT unnest($1::VARCHAR[]))
        )
    """


def holds_for(
    db: Connection, feed: Feed, audited: Sequence[int], changes: pl.DataFrame, doubles: pl.DataFrame
) -> list[Hold]:
    """`changes` and `doubles` are what a trial merge did, each by `reading`."""
    if changes.height:  # a record that is merely new harms none
        changes = changes.filter(pl.col("before").is_not_null() | pl.col("is_reverted"))
    suspects = {*changes.get_column("reading", default=[]), *doubles["reading"]} & set(audited)
    holds = []
    for reading in fetch_rows(
        db, "FROM audit.files WHERE file_id IN (SELECT unnest(?::BIGINT[])) ORDER BY 1", sorted(suspects)
    ):
        own = (rows.filter(reading=reading["file_id"]) if rows.height else rows for rows in (changes, doubles))
        delivery = _Delivery(db, feed, reading, *own)
        checks: list[Callable[[_Delivery], Iterator[str]]] = [
            _doubled,
            *([_cut_off, _undone, _blanked, _levelled, _displaced] if delivery.changes.height else []),
        ]
        if reason := next((reason for check in checks for reason in check(delivery)), None):
            holds.append(Hold(reading["file"], reading["revision"], reason))
    return holds


def _doubled(delivery: _Delivery) -> Iterator[str]:
    was_accepted = "SELECT bool_or(is_accepted) FROM audit.files WHERE source = ? AND feed = ?"
    if delivery.doubles.height and not scalar(
        delivery.db, was_accepted, delivery.reading["source"], delivery.feed.name
    ):
        first = delivery.doubles.sort("key").row(0, named=True)
        yield (
            f"it would add {counted(delivery.doubles.height, 'record')} that look like known history under other "
            f"numbers or dates, such as {first['key']} beside {first['old_key']}, and so double it. If it replaces an "
            "earlier export, retract that one"
        )


def _cut_off(delivery: _Delivery) -> Iterator[str]:
    """A last line that lacks its ending may lack the end of its last cell too."""
    unended = "SELECT max(line) FROM audit.warnings WHERE file_id = ? AND kind = 'no_final_newline'"
    if (line := scalar(delivery.db, unended, delivery.reading["file_id"])) is None:
        return
    for change in delivery.changes.filter(line=line).drop_nulls(["before", "after"]).iter_rows(named=True):
        cells = _cells_changed(change, delivery.feed)
        if cells and all(before.startswith(after) for before, after in cells.values()) and _lacks_records(delivery):
            example = _example(change, delivery.feed)
            yield f"it looks cut off in line {line}, which has no ending and would change {example}. Export it again"


def _lacks_records(delivery: _Delivery) -> bool:
    lacked = "SELECT max(missing) FROM audit.comparisons WHERE later_file_id = ?"
    return bool(scalar(delivery.db, lacked, delivery.reading["file_id"]))


def _undone(delivery: _Delivery) -> Iterator[str]:
    """A correction may put a record back as it was. An old export does that too, but lacks what has happened since."""
    changes, reading = delivery.changes, delivery.reading
    undone = changes.filter(pl.col("is_reverted") | pl.col("is_undone"))
    repeats_others = reading["rows_duplicate"] > 0
    is_old_snapshot = reading["snapshot"] is not None and reading["rows_duplicate"] > changes.height
    is_old = (
        (bool(delivery.same_bytes) and changes["is_undone"].any())
        or (undone.height > 0 and (repeats_others or bool(delivery.same_bytes)) and delivery.later_records > 0)
        or ((is_old_snapshot or bool(delivery.same_bytes)) and delivery.later_records >= _FEW)
    )
    if not is_old:
        return
    signs = [f"it is byte for byte revision {copy['revision']} of {copy['file']}" for copy in delivery.same_bytes[:1]]
    if delivery.later_records:
        signs.append(f"it ends on {reading['latest_date']}, without {counted(delivery.later_records, 'later record')}")
    first = (undone if undone.height else changes).sort("key").row(0, named=True)
    yield (
        f"it looks like an old export: {', and '.join(signs)}. It would undo what later files said of "
        f"{counted(changes.height, 'record')}, and change {_example(first, delivery.feed)}. Send today's export"
    )


def _blanked(delivery: _Delivery) -> Iterator[str]:
    feed, changes = delivery.feed, delivery.changes
    deleted = changes.filter(pl.col("after").is_null())
    if (
        deleted.height >= _MANY
        and delivery.reading["snapshot"] is None
        and deleted.height > delivery.records_left("true")[0]
    ):
        yield f"it would delete {deleted.height:,} records, which is most of its source's. Check what its deleted flag means"
    kept = changes.drop_nulls(["before", "after"])
    for name in feed.readings:
        before, after = (pl.col(side).struct.field(name) for side in ("before", "after"))
        is_a_number = kept.schema["before"].to_schema()[name].is_numeric()  # type: ignore[attr-defined]
        is_lost = (before != 0) & (after.fill_null(0) == 0) if is_a_number else before.is_not_null() & after.is_null()
        if (blanked := kept.filter(is_lost)).height < 2:
            continue
        in_all, within = delivery.records_left(f"{identifier(name)} {'<> 0' if is_a_number else 'IS NOT NULL'}")
        count = blanked.height
        if count > in_all or (count >= _MANY and count > _SHARE_OF_ITS_DAYS * (count + within)):
            example = _example(blanked.sort("key").row(0, named=True), feed)
            yield f"it would blank {name} in {count:,} records, and so change {example}. Export it again with that column filled"


def _levelled(delivery: _Delivery) -> Iterator[str]:
    """A column of kinds that has fallen back to one default is as good as blank."""
    kept = delivery.changes.drop_nulls(["before", "after"])
    for name, reading in delivery.feed.readings.items():
        if reading.kind not in (Kind.CHOICE, Kind.FLAG):
            continue
        before, after = (pl.col(side).struct.field(name).cast(pl.String) for side in ("before", "after"))
        for value, count in kept.filter(before != after).group_by(before).len().sort(name).rows():
            if count >= _MANY and not delivery.records_left(f"{identifier(name)} = {literal(value)}")[0]:
                yield f"it would leave none of the {count:,} records whose {name} is {value}. Check that column in the export"


def _displaced(delivery: _Delivery) -> Iterator[str]:
    """A column that now has the values of another has lost its own."""
    kept = delivery.changes.drop_nulls(["before", "after"])
    if kept.height < _MANY:
        return
    before, after = (kept[side].struct.unnest().select(list(delivery.feed.readings)) for side in ("before", "after"))
    for name in after.columns:
        if (is_changed := (before[name] != after[name]).fill_null(False)).sum() < _MANY:
            continue
        for other in before.drop(name).filter(is_changed):
            new = after[name].filter(is_changed)
            if new.dtype.is_numeric() and other.dtype.is_numeric():  # hours in a column of cycles are rounded
                is_moved = (new - other).abs() <= 0.5
            else:
                is_moved = new.cast(pl.String) == other.cast(pl.String)
            has_left = (before[other.name] != after[other.name]).filter(is_changed)
            if new.n_unique() >= _FEW and (count := (is_moved & has_left).sum()) >= _NEARLY_ALL * len(new):
                yield f"it would give {name} the values that {other.name} had, in {count:,} records. Check the export's headers"


def _cells_changed(change: Row, feed: Feed) -> dict[str, tuple[str, str]]:
    def text(value: object) -> str:
        return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)

    cells = {name: (text(change["before"][name]), text(change["after"][name])) for name in feed.readings}
    return {name: pair for name, pair in cells.items() if pair[0] != pair[1]}


def _example(change: Row, feed: Feed) -> str:
    if change["before"] is None or change["after"] is None:
        return f"{change['key']} by {'removing it' if change['before'] else 'bringing it back'}"
    cells = list(_cells_changed(change, feed).items())[:2]
    said = " and ".join(
        f"{name} from {before[:40] or 'empty'} to {after[:40] or 'empty'}" for name, (before, after) in cells
    )
    return f"{said} in {change['key']}" if said else change["key"]


def hold_files(db: Connection, holds: Sequence[Hold]) -> None:
    """All that the file has, in any feed. Its rows stay in the ledger, so that accepting it needs no copy of the file."""
    for hold in holds:
        message = (
            f"held, and nothing of it was loaded: {hold.reason}. If it is right as it is, run "
            f"`onwing accept {shlex.quote(hold.file)}`"
        )
        db.execute(
            """
            UPDATE audit.files SET status = 'held', message = ?, is_open = true,
                rows_read = 0, rows_loaded = 0, rows_duplicate = 0, rows_quarantined = 0
            WHERE file = ? AND revision = ? AND status = 'loaded'
            """,
            [message, hold.file, hold.revision],
        )


def close_holds(db: Connection) -> None:
    """Nothing of a held file is missing if it was loaded once before, or once a whole snapshot has followed it."""
    db.execute("""
        UPDATE audit.files f SET is_open = false WHERE status = 'held' AND is_open AND EXISTS (
            SELECT 1 FROM audit.files o WHERE o.status = 'loaded' AND o.feed = f.feed
                AND (o.sha256 = f.sha256 OR (o.source = f.source AND o.position > f.position AND o.snapshot = 'whole'))
        )
    """)
