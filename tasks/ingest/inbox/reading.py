"""The read step: makes sure that each new file is whole, and cuts a very large one into stretches."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

from schemas.feeds.catalogue import FEEDS
from tasks.ingest import pieces
from tasks.ingest.inbox.copying import STILL_COPYING, wait_until_settled
from tasks.ingest.inbox.discovery import InboxFile
from tasks.ingest.reader import Background, ReadTable, TableOutcome, read_bytes, read_tables
from tasks.runtime.context import Night
from tasks.runtime.errors import RefusedError
from tasks.runtime.pool import in_threads


@dataclass(frozen=True)
class Piece:
    """A file, or one `stretch` of it, or the `refusal` to open it. A stretch holds while the file keeps its `signature`."""

    file: InboxFile
    stretch: pieces.Stretch | None = None
    signature: tuple[int, ...] = ()
    refusal: RefusedError | None = None

    def tables(self, background: Background) -> list[ReadTable | TableOutcome]:
        """Raises RefusedError if the file cannot be opened, or is no longer the one that was discovered."""
        if self.refusal:
            raise self.refusal
        file = self.file
        if self.stretch is None:
            return read_tables(_discovered_bytes(file), list(FEEDS.values()), file.options, file.name, background)
        data = read_bytes(file.path, self.stretch.start, self.stretch.end)
        if _signature_of(file) != self.signature:
            raise RefusedError(STILL_COPYING)
        return pieces.read_stretch(data, self.stretch, file.options, file.name, background)


@dataclass(frozen=True)
class ReadFiles:
    """The pieces of each file."""

    pieces: list[list[Piece]]


def read(night: Night, files: Sequence[InboxFile]) -> ReadFiles:
    return ReadFiles(in_threads("Reading files", _pieces_of, files, night.settings.run.threads))


def _pieces_of(file: InboxFile) -> list[Piece]:
    try:
        wait_until_settled(file.path)
        signature = _signature_of(file)
        if signature and pieces.is_worth_cutting(file.path, file.options):
            stretches = pieces.stretches_of(_discovered_bytes(file), file.options)
            return [Piece(file, stretch, signature) for stretch in stretches] or [Piece(file)]
    except RefusedError as refusal:
        return [Piece(file, refusal=refusal)]
    return [Piece(file)]


def _discovered_bytes(file: InboxFile) -> bytes:
    data = read_bytes(file.path)
    if hashlib.sha256(data).hexdigest() != file.sha256:
        raise RefusedError(STILL_COPYING)
    return data


def _signature_of(file: InboxFile) -> tuple[int, ...]:
    """What any write to the file changes. Empty if it cannot be told."""
    try:
        status = file.path.stat()
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
