"""An entry in the books: one identity, checked for one scope."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from datetime import date

import polars as pl

from schemas.books import BASES_OF_FEEDS, TOLERANCE, Basis, Check
from schemas.derived import Books
from tasks.runtime.wording import joined
from tasks.warehouse.database import Connection, append, fetch

_MOST_SOURCES_NAMED = 3


@dataclass(frozen=True)
class Entry:
    """`doubt` is the share by which a figure for just this scope and these days could be off, after any repair.

    A repair that leaves doubt takes two entries. `touches` defaults to all that rests on the feed, and `sources` to
    the feed's largest exports.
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

    @property
    def outcome(self) -> str:
        return "repaired" if self.is_repaired else "unexplained" if self.doubt >= TOLERANCE else "balanced"

    @property
    def scope(self) -> str:
        subject = joined(" ", self.part_number, self.family, self.task, self.operator, self.model) or self.feed
        days = joined(" ", self.first_day and f"from {self.first_day}", self.last_day and f"to {self.last_day}")
        return joined(", ", subject, days)


def write_books(db: Connection, entries: Iterable[Entry]) -> None:
    exports = fetch(
        db,
        "SELECT feed, source FROM audit.files WHERE status = 'loaded' GROUP BY ALL ORDER BY sum(rows_read) DESC, source",
    )
    by_feed = exports.group_by("feed").agg(pl.col("source").head(_MOST_SOURCES_NAMED).str.join(", "))
    sources = dict(by_feed.rows())
    rows = [_row(entry, sources.get(entry.feed)) for entry in entries]
    if rows:
        append(db, Books, pl.DataFrame(rows, infer_schema_length=None).sort("check", "feed", "scope", "explanation"))


def _row(entry: Entry, of_the_feed: str | None) -> dict[str, object]:
    row = asdict(entry)
    del row["is_repaired"]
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
