"""The validate step: types and checks each table that was read, and leaves its valid rows in the staging folder."""

from dataclasses import dataclass, field, replace
from datetime import date
from itertools import groupby
from pathlib import Path

import polars as pl

from tasks.context import Night
from tasks.errors import RefusedError
from tasks.ingest.discovery import InboxFile
from tasks.ingest.formats.text_table import Note
from tasks.ingest.reader import validate_table
from tasks.ingest.reading import Piece, ReadFiles
from tasks.ingest.validate import refuse_if_mostly_bad
from tasks.parallel import run_in_parallel
from tasks.warehouse.database import open_staged
from tasks.warehouse.lineage import next_file_id


@dataclass(frozen=True)
class Arrival:
    """One table of a new file, validated. Its rows wait in `rows_paths`."""

    file: InboxFile
    file_id: int
    part: str
    status: str
    feed: str | None = None
    message: str | None = None
    rows_read: int = 0
    latest_date: date | None = None
    rows_paths: tuple[Path, ...] = ()
    quarantine: pl.DataFrame = field(default_factory=pl.DataFrame)
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True)
class Arrivals:
    tables: list[Arrival]


def validate(night: Night, read: ReadFiles) -> Arrivals:
    with open_staged(night.database) as db:
        first_id = next_file_id(db)
    jobs = []
    for file, pieces in read.pieces:
        jobs += [(night, piece, file, first_id + piece.table) for piece in pieces]
        first_id += pieces[-1].table + 1
    validated = run_in_parallel("Validating files", _validate_one, jobs, night.staging)
    for _, piece, _, _ in jobs:
        piece.text.discard(night)
    return Arrivals([_joined(list(pieces)) for _, pieces in groupby(validated, lambda piece: piece.file_id)])


def _validate_one(job: tuple[Night, Piece, InboxFile, int]) -> Arrival:
    night, piece, file, file_id = job
    table = piece.text.get(night).content
    if isinstance(table, RefusedError):
        # Without a hash it is tried again next night, since the fault was not in its content.
        return Arrival(replace(file, sha256=None), file_id, "", "refused", message=str(table))
    # The share of bad rows is judged when the pieces are joined.
    outcome = validate_table(table, file.options.model_copy(update={"max_bad_share": 1}))
    feed = outcome.recognition.feed.name if outcome.recognition else None
    arrival = Arrival(file, file_id, outcome.part, outcome.status, feed, outcome.message)
    if outcome.validated is None:
        return arrival
    result, path = outcome.validated, night.staging / f"{piece.text.name}.arrow"
    with path.open("wb") as stream:
        rows = result.rows.with_columns(file_id=pl.lit(file_id, pl.Int64))
        rows.write_ipc(stream, compression="lz4", compat_level=pl.CompatLevel.oldest())
    return replace(
        arrival,
        rows_read=result.rows_read,
        latest_date=result.latest_date,
        rows_paths=(path,),
        quarantine=result.quarantine,
        notes=tuple(result.notes),
    )


def _joined(pieces: list[Arrival]) -> Arrival:
    if unloaded := [piece for piece in pieces if piece.status != "loaded"]:
        return unloaded[0]
    first = pieces[0]
    rows_read, quarantine = sum(piece.rows_read for piece in pieces), pl.concat(piece.quarantine for piece in pieces)
    try:
        refuse_if_mostly_bad(quarantine, rows_read, first.file.options)
    except RefusedError as refusal:
        return Arrival(first.file, first.file_id, first.part, "refused", first.feed, str(refusal))
    return replace(
        first,
        rows_read=rows_read,
        latest_date=max((piece.latest_date for piece in pieces if piece.latest_date), default=None),
        rows_paths=tuple(path for piece in pieces for path in piece.rows_paths),
        quarantine=quarantine,
        notes=tuple(dict.fromkeys(note for piece in pieces for note in piece.notes)),
    )
