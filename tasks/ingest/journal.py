"""Reads and appends to a project's journal, which has one JSON object to a line."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC

import polars as pl
from filelock import FileLock, Timeout
from pydantic import ValidationError

from schemas.journal import AlertJournal, Entry, JournalFaults
from schemas.table import conform, empty
from tasks.ingest.reader import read_bytes
from tasks.runtime.encoding import decode
from tasks.runtime.errors import OnwingError, RefusedError, TransientError
from tasks.runtime.permissions import keep_permissions
from tasks.runtime.project import Project, explain

_SECONDS_TO_WAIT = 60


@dataclass(frozen=True)
class Journal:
    """Rows of AlertJournal, in the order written, and of JournalFaults."""

    entries: pl.DataFrame
    faults: pl.DataFrame


def read_journal(project: Project) -> Journal:
    entries, faults = [], []
    try:
        lines = decode(read_bytes(project.journal))[0].split("\n") if project.journal.exists() else []
    except RefusedError as refusal:
        return Journal(empty(AlertJournal), conform(pl.DataFrame({"reason": [str(refusal)]}), JournalFaults))
    for line, text in enumerate(lines, 1):
        try:
            entry = Entry.model_validate_json(text)
        except ValidationError as error:
            # A last line with no end may be one that is being written.
            if text.strip() and line < len(lines):
                reason = f"it is no journal entry ({explain(error)[:200]}); mend or delete that line"
                faults.append({"line": line, "reason": reason})
        else:
            in_utc = entry.written_at.astimezone(UTC).replace(tzinfo=None)
            entries.append(entry.model_dump() | {"written_at": in_utc, "line": line})
    rows = conform(pl.DataFrame(entries, infer_schema_length=None), AlertJournal)
    return Journal(
        rows.unique("entry_id", keep="first", maintain_order=True), conform(pl.DataFrame(faults), JournalFaults)
    )


@contextmanager
def sole_journal_writer(project: Project) -> Iterator[None]:
    """Writers wait their turn. This is not the night's lock, so work goes on while a night runs."""
    try:
        project.scratch.mkdir(exist_ok=True)
        with FileLock(project.scratch / "journal.lock", timeout=_SECONDS_TO_WAIT):
            yield
    except Timeout:
        raise TransientError(f"{project.journal} is still busy after {_SECONDS_TO_WAIT} seconds. Try again.") from None
    except OSError as error:
        raise OnwingError(
            f"Cannot write to {error.filename or project.journal}: {error.strerror}. Check its permissions and free space."
        ) from error


def append_entries(project: Project, entries: Sequence[Entry]) -> None:
    """For use inside `sole_journal_writer`. They are on disk when this returns."""
    if not project.journal.exists():
        project.journal.touch(0o600)
        keep_permissions(project.journal, [project.warehouse])
    lines = "".join(entry.model_dump_json(exclude_none=True) + "\n" for entry in entries)
    with project.journal.open("a+b") as journal:
        journal.seek(max(journal.tell() - 1, 0))
        is_cut_short = journal.read(1) not in (b"", b"\n")
        journal.write(b"\n" * is_cut_short + lines.encode())
        journal.flush()
        os.fsync(journal.fileno())
