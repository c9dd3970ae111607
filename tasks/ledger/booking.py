"""The merge step: books tonight's files in the audit schema, and merges each feed that they touch."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from functools import partial

import polars as pl

from schemas import audit
from schemas.feeds.catalogue import FEEDS
from tasks.ingest.inbox.arrivals import Arrival, Arrivals, read_staged
from tasks.ingest.inbox.discovery import InboxFile
from tasks.ingest.inbox.refusals import follow_refusals, keep_refused
from tasks.ingest.inbox.sources import family_of, without_dates
from tasks.ledger.audit.holds import close_holds
from tasks.ledger.bad_rows import close_quarantine
from tasks.ledger.corrections import Corrections
from tasks.ledger.sightings import Entered, enter
from tasks.ledger.trial import News, merge_feeds
from tasks.runtime.context import Night
from tasks.warehouse.database import Connection, append, fetch_rows, open_staged
from tasks.warehouse.lineage import PLAIN_KEY, next_file_id
from tasks.warehouse.row_versions import Span

_MOST_CHAINS_TRIED = 3
# A loaded table, with what it added to the ledger.
_Booked = tuple[Arrival, Entered]


def merge(night: Night, arrivals: Arrivals, corrections: Corrections) -> frozenset[str]:
    """Returns the feeds whose records may have changed."""
    plan, retracted = arrivals.plan, corrections.retracted
    with open_staged(night.database) as db:
        _mark_as_seen(db, night, plan.unchanged)
        numbered = list(enumerate(arrivals.tables, next_file_id(db)))
        _book_files(db, night, numbered)
        booked = _enter_rows(db, night, numbered)
        read_again = _keep_standings(db, night)
        audited = [
            file_id for file_id, arrival in numbered if file_id not in read_again and not arrival.file.is_correction
        ]
        retired = _retire_earlier_readings(db, night, plan.new)
        changed = merge_feeds(db, night, News(partial(_new_rows, booked), [*retracted, *retired], audited))
        for name in {*changed, *corrections.dismissed}:
            close_quarantine(db, FEEDS[name])
        _forget_old_layouts(db)
        _close_notes(db)
        for arrival in arrivals.tables:
            if arrival.status == "refused" and arrival.file.sha256:
                keep_refused(night.project, arrival.file.path, arrival.file.sha256)
        follow_refusals(db, night)
        close_holds(db)
    return changed


def _mark_as_seen(db: Connection, night: Night, files: Sequence[InboxFile]) -> None:
    db.execute(
        "UPDATE audit.files f SET last_seen_run_id = ? FROM (SELECT unnest(?::VARCHAR[]) AS file, "
        "unnest(?::BIGINT[]) AS revision) seen WHERE f.file = seen.file AND f.revision = seen.revision",
        [night.run_id, [file.name for file in files], [file.revision for file in files]],
    )


def _book_files(db: Connection, night: Night, numbered: Sequence[tuple[int, Arrival]]) -> None:
    files, quarantine, notes = [], [], []
    for file_id, arrival in numbered:
        file = arrival.file
        where = {"file_id": file_id, "file": file.name, "part": arrival.part or None, "feed": arrival.feed}
        # A file that was only moved has the same bad rows, which are listed already.
        is_copy = file.copy_of is not None and arrival.status == "loaded"
        bad = 0 if is_copy else arrival.quarantine.height
        reading = {
            "revision": file.revision,
            "status": arrival.status,
            "message": f"same content as {file.copy_of}" if is_copy else arrival.message,
            "rows_read": arrival.rows_read,
            "rows_loaded": 0,
            "rows_duplicate": arrival.rows_read - bad,  # until the merge shows which of them are loaded
            "rows_quarantined": bad,
            "rows_unread": arrival.rows_unread,
            "is_correction": file.is_correction,
            "sha256": file.sha256,
            "reading_hash": file.reading_hash,
            "run_id": night.run_id,
            "last_seen_run_id": None if file.is_kept else night.run_id,
            "conventions": json.dumps(arrival.shown),
            "questions": json.dumps(arrival.asked),
            "is_open": arrival.status == "refused" and file.sha256 is not None,
            "columns": " ".join(sorted(arrival.columns)) or None,
            "layout": arrival.layout and arrival.layout.as_json(),
        }
        files.append(where | reading | asdict(arrival.span))
        if bad:
            quarantine.append(arrival.quarantine.with_columns(**{name: pl.lit(value) for name, value in where.items()}))
        notes += [where | asdict(note) | {"is_cross_check": False} for note in arrival.notes]
    append(db, audit.Files, pl.DataFrame(files, infer_schema_length=None))
    append(db, audit.Warnings, pl.DataFrame(notes, infer_schema_length=None))
    if quarantine:
        append(db, audit.Quarantine, pl.concat(quarantine, how="vertical_relaxed").with_columns(is_open=True))


def _enter_rows(db: Connection, night: Night, numbered: Sequence[tuple[int, Arrival]]) -> dict[str, list[_Booked]]:
    """By feed."""
    chains, booked = _Chains(db, night), defaultdict(list)
    for file_id, arrival in numbered:
        if arrival.status != "loaded":
            continue
        assert arrival.feed is not None
        keys = pl.concat([read_staged(batch.keys) for batch in arrival.batches])
        entered = enter(db, FEEDS[arrival.feed], file_id, keys, chains.likely_heads(arrival))
        chains.extend(entered.chain_id, file_id, arrival.file.name, arrival.part, arrival.feed, arrival.span)
        last_key = keys.tail(1).select(PLAIN_KEY).item() if keys.height else None
        db.execute(
            "UPDATE audit.files SET chain_id = ?, last_record_key = ? WHERE file_id = ?",
            [entered.chain_id, last_key, file_id],
        )
        booked[arrival.feed].append((arrival, entered))
    return booked


class _Chains:
    """Which chains a new reading may well continue: those of the same sheet in the same export, the latest first."""

    def __init__(self, db: Connection, night: Night) -> None:
        self._settings = night.settings
        self._heads: dict[int, tuple[int, Span]] = {}
        self._recent: dict[tuple[str, str, str], list[int]] = defaultdict(list)
        for row in fetch_rows(
            db, "SELECT * EXCLUDE (layout) FROM audit.files WHERE chain_id IS NOT NULL ORDER BY file_id"
        ):
            span = Span(row["first_date"], row["earliest_date"], row["latest_date"])
            self.extend(row["chain_id"], row["file_id"], row["file"], row["part"] or "", row["feed"], span)

    def extend(self, chain_id: int, file_id: int, name: str, part: str, feed: str, span: Span) -> None:
        self._heads[chain_id] = (file_id, span)
        for key in self._keys(name, part, feed):
            self._recent[key].append(chain_id)

    def likely_heads(self, arrival: Arrival) -> dict[int, int]:
        names = filter(None, [arrival.file.name, arrival.file.copy_of])
        keys = [key for name in names for key in self._keys(name, arrival.part, arrival.feed or "")]
        recent = [list(dict.fromkeys(reversed(self._recent[key])))[:_MOST_CHAINS_TRIED] for key in keys]
        chain_ids = dict.fromkeys(chain_id for of_key in recent for chain_id in of_key)
        overlapping = [chain_id for chain_id in chain_ids if not self._heads[chain_id][1].is_apart_from(arrival.span)]
        return {chain_id: self._heads[chain_id][0] for chain_id in overlapping}

    def _keys(self, name: str, part: str, feed: str) -> list[tuple[str, str, str]]:
        options = self._settings.source_options(name)
        return [
            (name, part, feed),
            (family_of(name, options), part, feed),
            (family_of(name, options), without_dates(part), feed),
        ]


def _new_rows(booked: dict[str, list[_Booked]], feed: str) -> Iterator[pl.DataFrame]:
    """The values of the rows that are new to the ledger, a batch at a time."""
    for arrival, entered in booked[feed]:
        start, keys_start = 0, 0
        for batch in arrival.batches:
            is_new = entered.is_new.slice(start, batch.rows)
            start += batch.rows
            if count := int(is_new.sum()):
                keys = entered.new_keys.slice(keys_start, count)
                keys_start += count
                values = read_staged(batch.values).filter(is_new)
                yield values.hstack(
                    keys.select("sighting_id", "file_id", "version", "record_date", record_key=PLAIN_KEY)
                )


def _keep_standings(db: Connection, night: Night) -> set[int]:
    """Returns the readings of files that were loaded before, and are only read in a new way. The audit is done with those.

    A correction from before readings had columns replaced whole records, and goes on doing so.
    """
    read_again = db.execute(
        """
        UPDATE audit.files new SET is_accepted = old.is_accepted, is_let_through = old.is_let_through,
            columns = CASE WHEN old.columns IS NOT NULL OR NOT new.is_correction THEN new.columns END
        FROM audit.files old WHERE new.run_id = $1 AND old.run_id <> $1 AND old.status = 'loaded'
            AND (old.file, old.revision + 1, old.sha256) = (new.file, new.revision, new.sha256)
        RETURNING file_id
        """,
        [night.run_id],
    ).fetchall()
    return {file_id for (file_id,) in read_again}


def _forget_old_layouts(db: Connection) -> None:
    """Of a source's readings with the same columns, the latest and the largest show enough."""
    db.execute("""
        UPDATE audit.files SET layout = NULL WHERE file_id IN (
            SELECT file_id FROM audit.files WHERE layout IS NOT NULL AND status = 'loaded'
            WINDOW alike AS (PARTITION BY source, feed, columns)
            QUALIFY file_id NOT IN (max(file_id) OVER alike, arg_max(file_id, (rows_read, file_id)) OVER alike)
        ) OR (layout IS NOT NULL AND status IN ('reread', 'dismissed'))
    """)


def _retire_earlier_readings(db: Connection, night: Night, files: Sequence[InboxFile]) -> list[int]:
    """When the same bytes are read again, the earlier reading must go: its keys may have been wrong.

    Loaded rows give way only to a reading that loads, so that a slip in the settings loses none.
    """
    rereads = [file for file in files if file.rereads]
    retired = db.execute(
        """
        UPDATE audit.files old SET status = 'reread', is_open = false
        WHERE status IN ('loaded', 'refused', 'held') AND run_id <> $run AND EXISTS (
            SELECT 1 FROM audit.files new
            WHERE new.run_id = $run AND new.sha256 = old.sha256
                AND (old.status <> 'loaded' OR (new.status = 'loaded' AND new.part IS NOT DISTINCT FROM old.part))
                AND (
                    (new.reading_hash <> old.reading_hash AND old.last_seen_run_id IS DISTINCT FROM $run)
                    OR (old.file, old.revision) IN (SELECT (unnest($names::VARCHAR[]), unnest($revisions::BIGINT[])))
                )
        ) RETURNING file_id
        """,
        {
            "run": night.run_id,
            "names": [file.name for file in rereads],
            "revisions": [file.rereads for file in rereads],
        },
    ).fetchall()
    return [file_id for (file_id,) in retired]


def _close_notes(db: Connection) -> None:
    """A note on a file stays open while that is the latest under its name, unless its export has said the same since."""
    db.execute("""
        UPDATE audit.warnings w SET is_open = standing.is_open FROM (
            SELECT n.rowid AS note,
                f.status = 'loaded' AND is_latest
                    AND f.position = max(f.position) FILTER (f.status = 'loaded') OVER (PARTITION BY f.source, f.feed, kind, reason)
                    AS is_open
            FROM audit.warnings n JOIN (
                SELECT *, revision = max(revision) FILTER (status = 'loaded') OVER (PARTITION BY file) AS is_latest FROM audit.files
            ) f USING (file_id) WHERE NOT is_cross_check
        ) standing WHERE w.rowid = note AND w.is_open IS DISTINCT FROM standing.is_open
    """)
