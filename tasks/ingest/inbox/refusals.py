"""Follows refused files after they have left the inbox, until their records are in or nobody wants them.

The next export may overwrite a refused file before anyone has seen it, so a copy is kept. It is read again when its
settings change, or when its source shows a convention that it lacked.
"""

import hashlib
import shutil
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from schemas.feeds.catalogue import FEEDS
from tasks.ingest.cells import dates
from tasks.ingest.cells.words import token
from tasks.ingest.columns.header_rows import HeaderRows
from tasks.ingest.formats.text_table import TextTable, cell_names
from tasks.ingest.formats.unpack import read_parts
from tasks.ingest.inbox.sources import family_of
from tasks.runtime.context import Night
from tasks.runtime.permissions import make_as_private_as
from tasks.runtime.project import Project
from tasks.warehouse.database import Connection, Row, fetch, fetch_rows

_SAMPLE_ROWS = 40
_SHARE_FOUND = 0.8
_MOST_BYTES_COMPARED = 64 * 2**20
_DATE_MARK = "date "


def kept_copy(project: Project, sha256: str) -> Path:
    return project.scratch / "refused" / sha256


def keep_refused(project: Project, path: Path, sha256: str) -> None:
    kept = kept_copy(project, sha256)
    if kept.exists() or not path.is_file():
        return
    make_as_private_as(kept.parent, [path, project.inbox, project.warehouse])
    partial = shutil.copyfile(path, kept.with_suffix(".new"))
    with partial.open("rb") as stream:
        is_unchanged = hashlib.file_digest(stream, "sha256").hexdigest() == sha256
    if is_unchanged:
        partial.replace(kept)
    else:
        partial.unlink()


def forget_closed_refusals(db: Connection, project: Project) -> None:
    """Deletes the copies that the published warehouse no longer needs. A dismissed file's stays, for an undo."""
    needed = fetch(db, "SELECT sha256 FROM audit.files WHERE is_open AND status IN ('refused', 'dismissed')")
    for copy in (project.scratch / "refused").glob("*"):
        if copy.name not in needed["sha256"]:
            copy.unlink()


def follow_refusals(db: Connection, night: Night) -> None:
    """Closes the refusals of files that have left the inbox, where nothing of them is missing any more."""
    gone = fetch_rows(
        db,
        """
        SELECT *, EXISTS (SELECT 1 FROM audit.files later WHERE later.file = f.file AND later.revision > f.revision) AS is_overwritten
        FROM audit.files f WHERE status = 'refused' AND is_open AND last_seen_run_id IS DISTINCT FROM ?
        """,
        night.run_id,
    )
    arrivals = fetch_rows(
        db, "FROM audit.files WHERE status = 'loaded' AND run_id = $1 AND last_seen_run_id = $1", night.run_id
    )
    closed = [refusal["file_id"] for refusal in gone if _is_settled(night, refusal, arrivals)]
    db.execute("UPDATE audit.files SET is_open = false WHERE file_id IN (SELECT unnest(?::BIGINT[]))", [closed])


def _is_settled(night: Night, refusal: Row, arrivals: list[Row]) -> bool:
    # Taking away a file that was no feed is how one gets rid of it.
    if not refusal["is_overwritten"] and refusal["feed"] is None:
        return True
    kept = kept_copy(night.project, refusal["sha256"])
    content = _content(kept)
    if content is not None and not content.strip():
        return True

    def family(reading: Row) -> str:
        return family_of(reading["file"], night.settings.source_options(reading["file"]))

    for arrival in arrivals:
        is_same_export = family(arrival) == family(refusal)
        if is_same_export and arrival["snapshot"] == "whole" and refusal["feed"] in (None, arrival["feed"]):
            return True
        if content and (is_same_export or arrival["feed"] == refusal["feed"]):
            mended = _content(night.project.inbox / arrival["file"])
            if mended and (
                mended.startswith(content) or _has_the_rows_of(night, refusal, content, arrival["file"], mended)
            ):
                return True
    return False


def _content(path: Path) -> bytes | None:
    return path.read_bytes() if path.is_file() and path.stat().st_size <= _MOST_BYTES_COMPARED else None


def _has_the_rows_of(night: Night, refusal: Row, content: bytes, name: str, mended: bytes) -> bool:
    """Whether the refused table's rows are in the new file: on the same dates, and with at most one cell changed."""
    refused = [table for part, table in _tables(night, refusal["file"], content) if refusal["part"] in (None, part)]
    rows = [row for table in refused for row in _rows_of(table)]
    sample = rows[:: max(1, len(rows) // _SAMPLE_ROWS)]
    cells = frozenset().union(*sample)
    new_rows = {row & cells for _, table in _tables(night, name, mended) for row in _rows_of(table)}

    def is_found(row: frozenset[str]) -> bool:
        return any(
            len(row & other) >= max(len(row) - 1, 2) and not any(cell.startswith(_DATE_MARK) for cell in row - other)
            for other in new_rows
        )

    return bool(refused) and sum(map(is_found, sample)) >= _SHARE_FOUND * len(sample)


def _tables(night: Night, name: str, content: bytes) -> list[tuple[str, TextTable]]:
    options = night.settings.for_file(name)
    parts = read_parts(content, name, HeaderRows(list(FEEDS.values()), options), options.encoding)
    return [(part.name, part.content) for part in parts if isinstance(part.content, TextTable)]


def _rows_of(table: TextTable) -> Iterator[frozenset[str]]:
    """Each row's cells, in a form that mending their format does not change."""
    plain = cache(_plain)
    for row in table.cells.filter(table.cells["problem"].is_null()).select(cell_names(len(table.header))).iter_rows():
        if cells := frozenset(plain(cell) for cell in row if cell) - {""}:
            yield cells


def _plain(cell: str) -> str:
    written = cell.strip().partition("T")[0].partition(" ")[0] if cell[:1].isdigit() and len(cell) > 7 else ""
    day = dates.parse_day(written, "dmy") or dates.parse_day(written, "mdy")
    return f"{_DATE_MARK}{day.year} {sorted((day.month, day.day))}" if day else token(cell)
