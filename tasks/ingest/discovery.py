"""The discover step: lists the inbox, and tells new files from those already read."""

import hashlib
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from schemas.settings import ReadOptions
from tasks.context import Night, log, tracked
from tasks.ingest import limits
from tasks.ingest.formats.unpack import is_ignored
from tasks.warehouse.database import open_staged
from tasks.warehouse.retraction import apply_retraction

# Raise it when a release reads the same bytes differently: files still in the inbox are then read again.
READER_VERSION = 1


@dataclass(frozen=True)
class InboxFile:
    name: str
    path: Path
    options: ReadOptions
    sha256: str | None
    copy_of: tuple[str, int] | None = None
    revision: int = 1

    @property
    def reading_hash(self) -> str:
        return f"{READER_VERSION}-{self.options.digest()}"


@dataclass(frozen=True)
class Plan:
    """`unchanged` are names and revisions. `withdrawn` are the readings whose standing a retraction changed."""

    new: list[InboxFile]
    unchanged: list[tuple[str, int]]
    withdrawn: list[int]


def discover(night: Night) -> Plan:
    with open_staged(night.database) as db:
        withdrawn = apply_retraction(db, night.retraction) if night.retraction else []
        history = db.execute(
            "SELECT file, revision, sha256, reading_hash, bool_or(status = 'retracted'), bool_or(status = 'reread') "
            "FROM audit.files GROUP BY ALL ORDER BY revision, file"
        ).fetchall()
    latest = {name: (revision, sha256, reading) for name, revision, sha256, reading, _, _ in history}
    retracted = {sha256 for _, _, sha256, _, is_retracted, _ in history if is_retracted}
    known = {(sha, reading): (name, revision) for name, revision, sha, reading, _, reread in history if not reread}

    new, unchanged = [], []
    for found in tracked("Looking at files", list(_walk(night))):
        file = replace(found, sha256=_hash(found.path))
        revision, *content = latest.get(file.name, (0, None, None))
        identity = (file.sha256, file.reading_hash)
        if file.sha256 and (tuple(content) == identity or file.sha256 in retracted):
            unchanged.append((file.name, revision if content[0] == file.sha256 else 0))
            continue
        new.append(replace(file, revision=revision + 1, copy_of=known.get(identity) if file.sha256 else None))
        known.setdefault(identity, (file.name, revision + 1))
    log.info("%d new or changed, %d unchanged", len(new), len(unchanged))
    return Plan(new, unchanged, withdrawn)


def _walk(night: Night) -> Iterator[InboxFile]:
    inbox, visited = night.project.inbox, set()
    unlisted: list[OSError] = []
    for folder, folders, files in os.walk(inbox, followlinks=True, onerror=unlisted.append):
        visited.add(os.path.realpath(folder))  # a link may lead back up
        folders[:] = sorted(
            name for name in folders if not is_ignored(name) and os.path.realpath(Path(folder, name)) not in visited
        )
        for name in sorted(files):
            yield from _candidate(night, Path(folder, name))
    for error in unlisted:
        if Path(error.filename) != inbox or inbox.exists():
            yield from _candidate(night, Path(error.filename))


def _candidate(night: Night, path: Path) -> Iterator[InboxFile]:
    name = os.fsencode(path.relative_to(night.project.inbox).as_posix()).decode(errors="backslashreplace")
    options = night.settings.for_file(name)
    if not (is_ignored(name) or options.ignore):
        yield InboxFile(name, path, options, None)


def _hash(path: Path) -> str | None:
    """None for what cannot be read; the read step then says why."""
    try:
        if not path.is_file() or path.stat().st_size > limits.MAX_FILE_BYTES:
            return None
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return None
