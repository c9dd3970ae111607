"""Write, audit, publish: each merge is a trial, in a transaction that is taken back if the audit learns something from it.

What it learns is kept: links between keys, and files to hold. Then the merge is tried again.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import polars as pl

from schemas import audit
from schemas.feeds.catalogue import FEEDS
from schemas.feeds.feed import Feed
from tasks.ledger.audit.holds import Hold, hold_files, holds_for
from tasks.ledger.audit.restatements import note_restatements, settled_months
from tasks.ledger.contested import contested_sightings
from tasks.ledger.identity.disguises import disguised_history
from tasks.ledger.identity.links import near_matches, unknown_among
from tasks.ledger.identity.renumbering import renumbered_history
from tasks.ledger.merge import settle
from tasks.ledger.snapshots import arrange_sources
from tasks.runtime.context import Night, tracked
from tasks.warehouse.database import Connection, append, fetch


@dataclass(frozen=True)
class News:
    """`rows_of` gives a feed's new rows, as `settle` takes them, each time that it is called.

    The `retired` readings were retracted, restored, accepted or read again tonight. The `audited` ones may be held.
    """

    rows_of: Callable[[str], Iterable[pl.DataFrame]]
    retired: Sequence[int]
    audited: Sequence[int]


@dataclass(frozen=True)
class _Lessons:
    links: pl.DataFrame
    holds: list[Hold]


def merge_feeds(db: Connection, night: Night, news: News) -> frozenset[str]:
    """Returns the feeds whose records may have changed."""
    changed: set[str] = set()
    judged_up_to = _last_reading_judged(db)
    for feeds in tracked("Merging feeds", _feeds_tried_together(db, night)):
        newly_linked = pl.Series(dtype=pl.String)
        while True:
            db.execute("BEGIN")
            tried = {name: _try(db, night, FEEDS[name], news, judged_up_to, newly_linked) for name in feeds}
            lessons = {name: learnt for name, learnt in tried.items() if learnt}
            links = [learnt.links for learnt in lessons.values() if learnt.links.height]
            holds = [hold for learnt in lessons.values() for hold in learnt.holds]
            if not links and not holds:
                db.execute("COMMIT")
                changed |= lessons.keys()
                break
            db.execute("ROLLBACK")
            hold_files(db, holds)
            for of_feed in links:
                append(db, audit.Links, of_feed)
                newly_linked = pl.concat([newly_linked, of_feed["base_key"]])
    return frozenset(changed)


def _feeds_tried_together(db: Connection, night: Night) -> list[list[str]]:
    """A workbook is held whole, so its feeds go together. The roster comes last, since it looks at what the others hold."""
    feeds = fetch(
        db, "SELECT DISTINCT feed FROM audit.files WHERE chain_id IS NOT NULL ORDER BY feed = 'aircraft', feed"
    )["feed"]
    shared = fetch(
        db,
        "SELECT feed FROM audit.files WHERE run_id = ? AND chain_id IS NOT NULL "
        "QUALIFY count(DISTINCT feed) OVER (PARTITION BY file) > 1",
        night.run_id,
    )["feed"]
    together = [name for name in feeds if name in shared]
    return [*([together] if together else []), *([name] for name in feeds if name not in shared)]


def _last_reading_judged(db: Connection) -> int:
    """The reading before the first that has no place in a source yet.

    None counts as judged once a correction has come, since a file that is moved there brings no new rows.
    """
    first_new, has_correction = db.execute(
        "SELECT min(file_id), bool_or(is_correction) FROM audit.files WHERE chain_id IS NOT NULL AND source IS NULL"
    ).fetchall()[0]
    return 0 if has_correction or first_new is None else int(first_new) - 1


def _try(
    db: Connection, night: Night, feed: Feed, news: News, judged_up_to: int, newly_linked: pl.Series
) -> _Lessons | None:
    """Merges one feed, unless nothing bears on it."""
    readings = fetch(
        db,
        "SELECT file_id, status = 'loaded' AND NOT coalesce(is_accepted, false) AS is_to_recognise FROM audit.files "
        "WHERE feed = ? AND chain_id IS NOT NULL AND (source IS NULL OR file_id IN (SELECT unnest(?::BIGINT[])))",
        feed.name,
        news.retired,
    )
    changed_files = sorted({*readings["file_id"], *arrange_sources(db, night.settings, feed.name, news.retired)})
    if not changed_files:
        return None
    months = settled_months(db, feed, night.run_id)
    contested = contested_sightings(db, feed, changed_files, judged_up_to, newly_linked)
    settled = settle(db, feed, contested, news.rows_of(feed.name), night.run_id)
    count = (
        "UPDATE audit.files SET rows_loaded = rows_loaded + $2, rows_duplicate = rows_duplicate - $2 WHERE file_id = $1"
    )
    for of_reading in settled.loaded.items():
        db.execute(count, of_reading)
    note_restatements(db, feed, settled, months, night.run_id)

    links = unknown_among(db, feed, near_matches(db, feed, changed_files))
    if links.height:
        return _Lessons(links, [])
    to_recognise = readings.filter("is_to_recognise")["file_id"].to_list()
    renumbering = renumbered_history(db, feed, to_recognise)
    links = unknown_among(db, feed, renumbering.links)
    if links.height:
        return _Lessons(links, [])
    doubles = pl.concat([renumbering.doubts, disguised_history(db, feed, to_recognise)]).unique(["reading", "key"])
    return _Lessons(links, holds_for(db, feed, news.audited, settled.changes, doubles))
