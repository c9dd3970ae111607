"""The discover step: lists the inbox, and tells new files from those already read."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from schemas.settings import ReadOptions, Settings
from tasks.ingest import limits
from tasks.ingest.formats.unpack import is_ignored
from tasks.ingest.inbox.refusals import kept_copy
from tasks.runtime.context import Night, log
from tasks.runtime.pool import in_threads
from tasks.runtime.project import Project
from tasks.warehouse.database import Row, fetch_rows, open_staged

# Raise it when a release reads the same bytes differently: files still in the inbox are then read again.
READER_VERSION = 3


@dataclass(frozen=True)
class InboxFile:
    """A file to read. `rereads` is the revision that had these very bytes, whose reading this one replaces.

    `copy_of` names a file with the same content that was read before. A file that `is_kept` was refused and has left
    the inbox; `path` is the copy that was kept of it.
    """

    name: str
    path: Path
    options: ReadOptions
    sha256: str | None
    copy_of: str | None = None
    revision: int = 1
    rereads: int | None = None
    is_kept: bool = False

    @property
    def reading_hash(self) -> str:
        return f"{READER_VERSION}-{self.options.digest()}"

    @property
    def is_correction(self) -> bool:
        return self.name.lower().startswith("corrections/")

    def read_again(self) -> "InboxFile":
        """The same bytes as a new reading. A kept file stays in its place among the revisions of its name."""
        return replace(self, rereads=self.revision, revision=self.revision + (not self.is_kept))


@dataclass(frozen=True)
class Plan:
    """`unchanged` are in the inbox, and `kept` are not; both are read again only if their source teaches something new."""

    new: list[InboxFile]
    unchanged: list[InboxFile]
    kept: list[InboxFile]


def discover(night: Night) -> Plan:
    with open_staged(night.database) as db:
        history = fetch_rows(
            db,
            """
            SELECT file, revision, sha256, arg_max(reading_hash, file_id) AS reading_hash,
                bool_or(status = 'retracted') AS is_retracted, bool_or(status = 'loaded') AS is_loaded,
                bool_or(status = 'refused' AND is_open) AS is_open_refusal
            FROM audit.files GROUP BY ALL ORDER BY revision, file
            """,
        )
    new, unchanged = _new_and_unchanged(night, history)
    kept = []
    seen = {(file.name, file.sha256) for file in (*new, *unchanged)}
    for reading in history:
        path = kept_copy(night.project, reading["sha256"]) if reading["is_open_refusal"] else None
        if path and path.exists() and (reading["file"], reading["sha256"]) not in seen:
            options = night.settings.for_file(reading["file"])
            file = InboxFile(
                reading["file"], path, options, reading["sha256"], revision=reading["revision"], is_kept=True
            )
            if file.reading_hash == reading["reading_hash"]:
                kept.append(file)
            elif not options.ignore:
                new.insert(0, file.read_again())
    log.info("%d new or changed, %d unchanged", len(new), len(unchanged))
    return Plan(new, unchanged, kept)


def _new_and_unchanged(night: Night, history: list[Row]) -> tuple[list[InboxFile], list[InboxFile]]:
    latest = {reading["file"]: reading for reading in history}
    retracted = {reading["sha256"] for reading in history if reading["is_retracted"]}
    read_before = {
        (reading["sha256"], reading["reading_hash"]): reading["file"] for reading in history if reading["is_loaded"]
    }
    new, unchanged = [], []
    for file in in_threads(
        "Looking at files", _with_hash, list(files_in(night.project, night.settings)), night.settings.run.threads
    ):
        last = latest.get(file.name, {"revision": 0, "sha256": None})
        is_same_content = file.sha256 is not None and file.sha256 == last["sha256"]
        if file.sha256 in retracted:
            unchanged.append(replace(file, revision=last["revision"] if is_same_content else 0))
        elif is_same_content and file.reading_hash == last["reading_hash"]:
            unchanged.append(replace(file, revision=last["revision"]))
        elif is_same_content:
            new.append(replace(file, revision=last["revision"]).read_again())
        else:
            copy_of = read_before.get((file.sha256, file.reading_hash))
            new.append(replace(file, revision=last["revision"] + 1, copy_of=copy_of))
            if file.sha256:
                read_before.setdefault((file.sha256, file.reading_hash), file.name)
    return new, unchanged


def files_in(project: Project, settings: Settings) -> Iterator[InboxFile]:
    inbox, visited = project.inbox, set()
    unlisted: list[OSError] = []
    for folder, folders, files in os.walk(inbox, followlinks=True, onerror=unlisted.append):
        visited.add(os.path.realpath(folder))  # a link may lead back up
        folders[:] = sorted(
            name for name in folders if not is_ignored(name) and os.path.realpath(Path(folder, name)) not in visited
        )
        for name in sorted(files):
            yield from _candidate(project, settings, Path(folder, name))
    for error in unlisted:
        if Path(error.filename) != inbox or inbox.exists():
            yield from _candidate(project, settings, Path(error.filename))


def _candidate(project: Project, settings: Settings, path: Path) -> Iterator[InboxFile]:
    name = os.fsencode(path.relative_to(project.inbox).as_posix()).decode(errors="backslashreplace")
    options = settings.for_file(name)
    if not (is_ignored(name) or options.ignore):
        yield InboxFile(name, path, options, None)


def _with_hash(file: InboxFile) -> InboxFile:
    """What cannot be read gets none; the read step then says why."""
    with suppress(OSError):
        if file.path.is_file() and file.path.stat().st_size <= limits.MAX_FILE_BYTES:
            with file.path.open("rb") as stream:
                return replace(file, sha256=hashlib.file_digest(stream, "sha256").hexdigest())
    return file
