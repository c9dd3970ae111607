"""The validate step: types and checks each table that was read, and leaves its valid rows in the staging folder.

A table that cannot settle its own conventions takes those of its source. Whatever tonight's files show counts for
that too, so such a table is validated again once they have been, even if it came on an earlier night.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import groupby
from pathlib import Path

import polars as pl

from schemas.feeds.catalogue import FEEDS
from tasks.context import Night
from tasks.errors import RefusedError
from tasks.ingest.discovery import InboxFile, Plan
from tasks.ingest.formats.text_table import Note
from tasks.ingest.reader import validate_table
from tasks.ingest.reading import Piece, ReadFiles, read
from tasks.ingest.source_memory import DIGITS_AFTER_N, SourceMemory
from tasks.ingest.validate import refuse_if_mostly_bad
from tasks.parallel import run_in_parallel
from tasks.warehouse.database import fetch, open_staged
from tasks.warehouse.ledger import Span, keys_of, span_of

# A file may wait for its date order, and only then show another file its period.
_MOST_ROUNDS = 4


@dataclass(frozen=True)
class Batch:
    """Valid rows in the staging folder: what the ledger keeps of them, and their values, in the same order."""

    keys: Path
    values: Path
    rows: int


@dataclass(frozen=True)
class Arrival:
    """One table of a new file, validated. `shown` and `asked` are as in Conventions."""

    file: InboxFile
    part: str
    status: str
    feed: str | None = None
    message: str | None = None
    shown: Mapping[str, str] = field(default_factory=dict)
    asked: Mapping[str, str | None] = field(default_factory=dict)
    rows_read: int = 0
    span: Span = field(default_factory=Span)
    batches: tuple[Batch, ...] = ()
    quarantine: pl.DataFrame = field(default_factory=pl.DataFrame)
    notes: tuple[Note, ...] = ()
    registrations: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Arrivals:
    """`plan` counts the files that were read again as new."""

    plan: Plan
    tables: list[Arrival]


def validate(night: Night, plan: Plan, read_files: ReadFiles) -> Arrivals:
    if not plan.new and not plan.retracted:
        return Arrivals(plan, [])
    with open_staged(night.database) as db:
        memory = SourceMemory.of(db, night.settings)
        questions = fetch(
            db,
            "SELECT file, revision, feed, questions FROM audit.files WHERE status IN ('loaded', 'refused') AND questions <> '{}'",
        ).rows()
    files = list(read_files.pieces)
    tables: dict[int, list[Arrival]] = {}
    pending = list(range(len(files)))
    for _ in range(_MOST_ROUNDS):
        tables |= dict(zip(pending, _validated(night, [files[index] for index in pending], memory), strict=True))
        for arrival in (arrival for index in pending for arrival in tables[index]):
            if arrival.status == "loaded" and arrival.feed:
                memory.learn(arrival.file.name, arrival.file.revision, arrival.feed, arrival.shown)
                memory.learn_registrations(arrival.registrations)
        pending = [
            index for index, arrivals in tables.items() if any(_has_news(memory, arrival) for arrival in arrivals)
        ]
        plan, again = _with_earlier_files_to_read_again(plan, questions, memory)
        pending += range(len(files), len(files) + len(again))
        files += read(night, again, len(files)).pieces if again else []
        if not pending:
            break
    if late := [index for index in pending if index not in tables]:
        tables |= dict(zip(late, _validated(night, [files[index] for index in late], memory), strict=True))
    for _, pieces in files:
        for piece in pieces:
            piece.text.discard(night)
    return Arrivals(plan, [arrival for index in sorted(tables) for arrival in tables[index]])


def _has_news(memory: SourceMemory, arrival: Arrival) -> bool:
    return memory.has_news_for(arrival.file.name, arrival.file.revision, arrival.feed or "", arrival.asked)


def _with_earlier_files_to_read_again(
    plan: Plan, questions: Sequence[tuple[str, int, str, str]], memory: SourceMemory
) -> tuple[Plan, list[InboxFile]]:
    at_hand = {(file.name, file.revision): file for file in (*plan.unchanged, *plan.kept)}
    answered = {
        (name, revision)
        for name, revision, feed, asked in questions
        if (name, revision) in at_hand and memory.has_news_for(name, revision, feed, json.loads(asked))
    }
    again = [at_hand[key].read_again() for key in sorted(answered)]

    def others(files: list[InboxFile]) -> list[InboxFile]:
        return [file for file in files if (file.name, file.revision) not in answered]

    return replace(plan, new=[*plan.new, *again], unchanged=others(plan.unchanged), kept=others(plan.kept)), again


@dataclass(frozen=True)
class _Job:
    night: Night
    file: InboxFile
    piece: Piece
    conventions: Mapping[str, str]


def _validated(
    night: Night, files: Sequence[tuple[InboxFile, list[Piece]]], memory: SourceMemory
) -> list[list[Arrival]]:
    """For each file, its tables."""
    jobs = [
        _Job(night, file, piece, memory.conventions_for(file.name, file.revision, piece.feed) if piece.feed else {})
        for file, pieces in files
        for piece in pieces
    ]
    results = iter(
        run_in_parallel("Validating files", _validate_piece, jobs, night.staging, night.settings.run.threads)
    )
    return [
        [_joined([next(results) for _ in of_table]) for _, of_table in groupby(pieces, lambda piece: piece.table)]
        for _, pieces in files
    ]


def _validate_piece(job: _Job) -> Arrival:
    table = job.piece.text.get(job.night).content
    if isinstance(table, RefusedError):
        # Without a hash it is tried again next night, since the fault was not in its content.
        return Arrival(replace(job.file, sha256=None, rereads=None), "", "refused", message=str(table))
    # The share of bad rows is judged when the pieces are joined.
    outcome = validate_table(table, job.file.options.model_copy(update={"max_bad_share": 1}), job.conventions)
    conventions = outcome.conventions
    arrival = Arrival(
        job.file, outcome.part, outcome.status, job.piece.feed, outcome.message, conventions.shown, conventions.asked
    )
    if outcome.validated is None or job.piece.feed is None:
        return arrival
    result, feed = outcome.validated, FEEDS[job.piece.feed]
    staged = job.night.staging / job.piece.text.name
    batch = Batch(staged.with_suffix(".keys"), staged.with_suffix(".values"), result.rows.height)
    for frame, path in ((keys_of(result.rows, feed), batch.keys), (result.rows.drop("line"), batch.values)):
        with path.open("wb") as stream:
            frame.write_ipc(stream, compression="lz4")
    tails = result.rows["tail"].unique() if "tail" in result.rows and feed.name != "sdr" else pl.Series(dtype=pl.String)
    return replace(
        arrival,
        rows_read=result.rows_read,
        span=span_of(result.rows, feed),
        batches=(batch,),
        quarantine=result.quarantine.with_columns(known_values=result.known_values),
        notes=tuple(result.notes),
        registrations=frozenset(tails.filter(tails.str.contains(DIGITS_AFTER_N))),
    )


def _joined(pieces: list[Arrival]) -> Arrival:
    if unloaded := [piece for piece in pieces if piece.status != "loaded"]:
        return unloaded[0]
    first = pieces[0]
    asked = {question: answer for piece in pieces for question, answer in piece.asked.items()}
    rows_read, quarantine = sum(piece.rows_read for piece in pieces), pl.concat(piece.quarantine for piece in pieces)
    try:
        refuse_if_mostly_bad(quarantine, rows_read, first.file.options)
    except RefusedError as refusal:
        return Arrival(first.file, first.part, "refused", first.feed, str(refusal), asked=asked)
    return replace(
        first,
        shown={question: answer for piece in pieces for question, answer in piece.shown.items()},
        asked=asked,
        rows_read=rows_read,
        span=reduce(Span.joined, (piece.span for piece in pieces)),
        batches=tuple(batch for piece in pieces for batch in piece.batches),
        quarantine=quarantine,
        notes=tuple(dict.fromkeys(note for piece in pieces for note in piece.notes)),
    )
