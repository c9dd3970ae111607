"""The read step: turns each new file into tables of text, which wait in the staging folder."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

from tasks.context import Night
from tasks.errors import RefusedError
from tasks.handoff import Handoff
from tasks.ingest.copying import STILL_COPYING, wait_until_settled
from tasks.ingest.discovery import InboxFile
from tasks.ingest.pieces import read_in_pieces
from tasks.ingest.reader import Outcome, ReadTable, read_bytes
from tasks.parallel import run_in_parallel


@dataclass(frozen=True)
class PieceText:
    """A table's text, the outcome of one that has none, or why the whole file could not be opened."""

    content: ReadTable | Outcome | RefusedError


@dataclass(frozen=True)
class Piece:
    """A table of a file, or a stretch of a very large one. `table` counts the file's tables from 0."""

    table: int
    feed: str | None
    text: Handoff[PieceText]


@dataclass(frozen=True)
class ReadFiles:
    pieces: list[tuple[InboxFile, list[Piece]]]


def read(night: Night, files: Sequence[InboxFile], first_number: int = 0) -> ReadFiles:
    """Files are numbered from `first_number`, which keeps their names in the staging folder apart."""
    jobs = [(night, number, file) for number, file in enumerate(files, first_number)]
    pieces = run_in_parallel("Reading files", _read_one, jobs, night.staging, night.settings.run.threads)
    return ReadFiles(list(zip(files, pieces, strict=True)))


def _read_one(job: tuple[Night, int, InboxFile]) -> list[Piece]:
    night, number, file = job
    pieces: list[Piece] = []

    def keep(table: int, content: ReadTable | Outcome | RefusedError) -> None:
        # With the run's id, since a cluster's worker may finish a job after its night was stopped.
        text = Handoff(f"text-{night.run_id}-{number}-{len(pieces)}", PieceText)
        text.put(night, PieceText(content))
        pieces.append(Piece(table, content.recognition.feed.name if isinstance(content, ReadTable) else None, text))

    try:
        wait_until_settled(file.path)
        data = read_bytes(file.path)
        if hashlib.sha256(data).hexdigest() != file.sha256:
            raise RefusedError(STILL_COPYING)
    except RefusedError as refusal:
        keep(0, refusal)
        return pieces
    for table, content in read_in_pieces(data, file.options, file.name):
        keep(table, content)
    return pieces
