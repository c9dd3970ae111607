"""The merge step: books tonight's files in the audit schema, and merges each feed that they touch."""

from dataclasses import asdict

import polars as pl

from schemas import audit
from schemas.feeds.catalogue import FEEDS
from tasks.context import Night, tracked
from tasks.ingest.arrivals import Arrival
from tasks.ingest.discovery import InboxFile, Plan
from tasks.warehouse.database import Connection, append, fetch, open_staged
from tasks.warehouse.lineage import next_file_id
from tasks.warehouse.merge import list_rows, settle


def merge(night: Night, plan: Plan, arrivals: list[Arrival]) -> frozenset[str]:
    """Returns the feeds whose records may have changed."""
    with open_staged(night.database) as db:
        first_new = next_file_id(db)
        db.execute(
            "UPDATE audit.files f SET last_seen_run_id = ? FROM (SELECT unnest(?::VARCHAR[]) AS file, "
            "unnest(?::BIGINT[]) AS revision) seen WHERE f.file = seen.file AND f.revision = seen.revision",
            [night.run_id, [name for name, _ in plan.unchanged], [revision for _, revision in plan.unchanged]],
        )
        _book(db, night, arrivals)
        with_rows = set()
        for feed in FEEDS.values():
            if paths := [path for found in arrivals if found.feed == feed.name for path in found.rows_paths]:
                list_rows(db, feed, paths)
                with_rows.add(feed.name)
        for file in plan.new:
            if file.copy_of:
                _book_copy(db, night, file, file.copy_of)

        changed = fetch(
            db,
            "SELECT feed, list(file_id) FROM audit.files WHERE (file_id >= ? AND status = 'loaded') "
            "OR list_contains(?::BIGINT[], file_id) GROUP BY feed ORDER BY feed",
            first_new,
            plan.withdrawn + _retire_misreadings(db, night),
        )
        for name, file_ids in tracked("Merging feeds", changed.rows()):
            settle(db, FEEDS[name], file_ids, first_new, has_rows=name in with_rows)
        _close_findings(db)
    return frozenset(changed["feed"])


def _identity(night: Night, file: InboxFile) -> dict[str, object]:
    return {
        "file": file.name,
        "revision": file.revision,
        "is_correction": file.name.lower().startswith("corrections/"),
        "run_id": night.run_id,
        "last_seen_run_id": night.run_id,
    }


def _book(db: Connection, night: Night, arrivals: list[Arrival]) -> None:
    files, quarantine, notes = [], [], []
    for found in arrivals:
        where = {"file_id": found.file_id, "file": found.file.name, "part": found.part or None, "feed": found.feed}
        bad = found.quarantine.height
        files.append(
            where
            | _identity(night, found.file)
            | {
                "status": found.status,
                "message": found.message,
                "rows_read": found.rows_read,
                "rows_loaded": 0,
                "rows_duplicate": found.rows_read - bad,  # until the merge shows which of them are loaded
                "rows_quarantined": bad,
                "latest_date": found.latest_date,
                "sha256": found.file.sha256,
                "reading_hash": found.file.reading_hash,
            }
        )
        if bad:
            quarantine.append(found.quarantine.with_columns(**{name: pl.lit(value) for name, value in where.items()}))
        notes += [where | asdict(note) | {"is_cross_check": False} for note in found.notes]
    append(db, audit.Files, pl.DataFrame(files, infer_schema_length=None))
    append(db, audit.Warnings, pl.DataFrame(notes, infer_schema_length=None))
    if quarantine:
        append(db, audit.Quarantine, pl.concat(quarantine, how="vertical_relaxed"))


def _book_copy(db: Connection, night: Night, file: InboxFile, original: tuple[str, int]) -> None:
    """Content that was read before is not read again, but takes part in the ranking under its own name."""
    parts = fetch(db, "SELECT * FROM audit.files WHERE file = ? AND revision = ? ORDER BY file_id", *original)
    first = next_file_id(db)
    copies = parts.with_columns(
        **{name: pl.lit(value) for name, value in _identity(night, file).items()},
        file_id=pl.int_range(first, first + parts.height),
        message=pl.when(pl.col("status") == "loaded")
        .then(pl.lit(f"same content as {original[0]}"))
        .otherwise("message"),
        rows_loaded=0,
        rows_duplicate="rows_read",
        rows_quarantined=0,
    )
    append(db, audit.Files, copies)
    for old, new in zip(parts["file_id"], copies["file_id"], strict=True):
        db.execute(
            "INSERT INTO audit.records SELECT * REPLACE (? AS file_id, false AS is_current) FROM audit.records "
            "WHERE file_id = ?",
            [new, old],
        )


def _retire_misreadings(db: Connection, night: Night) -> list[int]:
    """When new settings read the same bytes again, the earlier reading must go: its keys may have been wrong."""
    retired = db.execute(
        """
        UPDATE audit.files old SET status = 'reread'
        WHERE status = 'loaded' AND last_seen_run_id <> $run AND EXISTS (
            SELECT 1 FROM audit.files new
            WHERE new.run_id = $run AND new.status = 'loaded' AND new.sha256 = old.sha256
                AND new.part IS NOT DISTINCT FROM old.part AND new.reading_hash <> old.reading_hash
        ) RETURNING file_id
        """,
        {"run": night.run_id},
    ).fetchall()
    return [file_id for (file_id,) in retired]


def _close_findings(db: Connection) -> None:
    """A finding stays open while the content that raised it is the latest loaded under some name."""
    db.execute("""
        CREATE OR REPLACE TEMP TABLE standing AS
        SELECT file_id FROM audit.files WHERE status = 'loaded' AND sha256 IN (
            SELECT arg_max(sha256, revision) FROM audit.files WHERE status = 'loaded' GROUP BY file
        );
        UPDATE audit.quarantine SET is_open = file_id IN (SELECT file_id FROM standing);
        UPDATE audit.warnings SET is_open = file_id IN (SELECT file_id FROM standing) WHERE NOT is_cross_check;
    """)
