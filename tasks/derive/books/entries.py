"""An entry in the books: one identity, checked for one scope."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date

import polars as pl

from schemas.books import BASES_OF_FEEDS, TOLERANCE, Basis, Check
from schemas.derived import Books
from tasks.runtime.wording import joined
from tasks.warehouse.database import Connection, append, fetch, registered
from tasks.warehouse.lineage import current_places

_MOST_SOURCES_NAMED = 3


@dataclass(frozen=True)
class Entry:
    """`doubt` is the share by which a figure for just this scope and these days could be off, after any repair.

    A repair that leaves doubt takes two entries. `touches` defaults to all that rests on the feed, and `sources` to
    the exports of the `records`, which are a few keys of those concerned, or else to the feed's largest.
    """

    check: Check
    feed: str
    expected: float | None
    observed: float | None
    explanation: str
    is_repaired: bool = False
    doubt: float = 0.0
    touches: tuple[Basis, ...] | None = None
    sources: str | None = None
    part_number: str | None = None
    operator: str | None = None
    model: str | None = None
    family: str | None = None
    task: str | None = None
    first_day: date | None = None
    last_day: date | None = None
    records: tuple[str, ...] = ()

    @property
    def outcome(self) -> str:
        return "repaired" if self.is_repaired else "unexplained" if self.doubt >= TOLERANCE else "balanced"

    @property
    def scope(self) -> str:
        subject = joined(" ", self.part_number, self.family, self.task, self.operator, self.model) or self.feed
        days = joined(" ", self.first_day and f"from {self.first_day}", self.last_day and f"to {self.last_day}")
        return joined(", ", subject, days)


def write_books(db: Connection, entries: Sequence[Entry]) -> None:
    exports = fetch(
        db,
        "SELECT feed, source FROM audit.files WHERE status = 'loaded' GROUP BY ALL ORDER BY sum(rows_read) DESC, source",
    )
    by_feed = exports.group_by("feed").agg(pl.col("source").head(_MOST_SOURCES_NAMED).str.join(", "))
    sources = dict(by_feed.rows())
    of_records = _sources_of_records(db, entries)
    rows = [_row(entry, _named(entry, of_records) or sources.get(entry.feed)) for entry in entries]
    if rows:
        append(db, Books, pl.DataFrame(rows, infer_schema_length=None).sort("check", "feed", "scope", "explanation"))


def _sources_of_records(db: Connection, entries: Sequence[Entry]) -> dict[tuple[str, str], str]:
    keys = [(entry.feed, key) for entry in entries if entry.outcome != "balanced" for key in entry.records]
    if not keys:
        return {}
    wanted = pl.DataFrame(keys, schema=["feed", "record_key"], orient="row")
    with registered(db, "wanted", wanted):
        places = current_places("SELECT record_key FROM wanted", wanted["feed"].unique())
        rows = fetch(db, f"SELECT r.feed, record_key, source FROM {places} r JOIN audit.files USING (file_id)").rows()
    return {(feed, key): source for feed, key, source in rows}


def _named(entry: Entry, of_records: dict[tuple[str, str], str]) -> str:
    sources = {of_records.get((entry.feed, key), "") for key in entry.records}
    return joined(", ", *sorted(sources)[-_MOST_SOURCES_NAMED:])


def _row(entry: Entry, of_the_feed: str | None) -> dict[str, object]:
    row = asdict(entry)
    del row["is_repaired"], row["records"]
    sources = None if entry.outcome == "balanced" else entry.sources or of_the_feed
    is_open = entry.outcome == "unexplained"
    touches = BASES_OF_FEEDS.get(entry.feed, ()) if entry.touches is None else entry.touches
    return row | {
        "check": entry.check.value,
        "scope": entry.scope,
        "outcome": entry.outcome,
        "expected": None if entry.expected is None else float(entry.expected),
        "observed": None if entry.observed is None else float(entry.observed),
        "explanation": joined(" ", entry.explanation, is_open and sources and f"Look at {sources}."),
        "sources": sources,
        "doubt": 0.0 if entry.is_repaired else round(min(float(entry.doubt), 1.0), 4),
        "touches": ",".join(touches) if entry.doubt and not entry.is_repaired else None,
    }
