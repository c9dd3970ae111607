"""The validate step: parses, types and checks each new table, and leaves its valid rows in the staging folder.

A table that cannot settle its own conventions takes those of its source. Whatever tonight's files show counts for
that too, so such a file is read again once they have been, even if it came on an earlier night.
"""

import json
import secrets
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from pathlib import Path

import polars as pl
import pyarrow as pa

from schemas.feeds.catalogue import FEEDS
from schemas.feeds.feed import Feed
from tasks.ingest.columns.renamed import Layout, may_be_renamed
from tasks.ingest.formats.text_table import Note
from tasks.ingest.inbox.discovery import InboxFile, Plan
from tasks.ingest.inbox.reading import Piece, ReadFiles, read
from tasks.ingest.inbox.source_memory import SourceMemory
from tasks.ingest.reader import ReadTable, TableOutcome, validate_table
from tasks.ingest.rows.validate import refuse_if_mostly_bad
from tasks.runtime.context import Night
from tasks.runtime.errors import RefusedError
from tasks.runtime.pool import in_threads, run_in_parallel
from tasks.warehouse.database import ROW_GROUP, ROWS_AT_A_TIME, fetch, open_staged
from tasks.warehouse.row_versions import Span, keys_of, span_of

# A file may wait for its date order, and only then show another file its period.
_MOST_ROUNDS = 4
_BATCH_PREFIX = "rows-"


@dataclass(frozen=True)
class Batch:
    """Valid rows in the staging folder: what the ledger keeps of them, and their values, in the same order."""

    keys: Path
    values: Path
    rows: int

    @classmethod
    def of(cls, rows: pl.DataFrame, feed: Feed, night: Night) -> "Batch":
        # A name of its own, since a cluster's worker may finish a job after its night was stopped.
        staged = night.staging / f"{_BATCH_PREFIX}{secrets.token_hex(8)}"
        batch = cls(staged.with_suffix(".keys"), staged.with_suffix(".values"), rows.height)
        filled = [name for name in feed.stored if rows[name].null_count() < rows.height]
        for frame, path in ((keys_of(rows, feed), batch.keys), (rows.select("line", *filled), batch.values)):
            with path.open("wb") as stream:
                frame.write_ipc(stream)  # uncompressed, which saves a tenth of validating SDRs
        return batch


def discard_batches(night: Night) -> None:
    """For when they are merged. They take more space than the files that they came from."""
    for path in night.staging.glob(f"{_BATCH_PREFIX}*"):
        with suppress(OSError):  # Windows keeps a file that is still mapped; it goes with the staging folder
            path.unlink()


def read_staged(path: Path) -> pl.DataFrame:
    """Mapped into memory, not copied. The mapping lasts as long as the frame does."""
    with pa.memory_map(str(path)) as mapped:
        return pl.DataFrame(pl.from_arrow(pa.ipc.open_file(mapped).read_all(), rechunk=False))


@dataclass(frozen=True)
class Arrival:
    """One table of a new file, validated. `shown` and `asked` are as in Conventions.

    `columns` are those that it speaks of. It was read in the light of so many `layouts_known` of its source.
    """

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
    tails: frozenset[str] = frozenset()
    layout: Layout | None = None
    columns: frozenset[str] = frozenset()
    layouts_known: int = 0
    rows_unread: int | None = None


@dataclass(frozen=True)
class Arrivals:
    """`plan` counts the files that were read again as new."""

    plan: Plan
    tables: list[Arrival]


def validate(night: Night, plan: Plan, read_files: ReadFiles) -> Arrivals:
    if not plan.new and not night.retraction and not night.acceptance:
        return Arrivals(plan, [])
    with open_staged(night.database) as db:
        memory = SourceMemory.of(db, night.settings)
        questions = fetch(
            db,
            "SELECT file, revision, feed, questions FROM audit.files "
            "WHERE status IN ('loaded', 'refused', 'held') AND questions <> '{}'",
        ).rows()
    files = list(read_files.pieces)
    tables: dict[int, list[Arrival]] = {}
    pending = list(range(len(files)))
    for _ in range(_MOST_ROUNDS):
        tables |= dict(zip(pending, _validated(night, [files[index] for index in pending], memory), strict=True))
        for arrival in (arrival for index in pending for arrival in tables[index]):
            if arrival.status == "loaded" and arrival.feed:
                memory.learn(arrival.file.name, arrival.file.revision, arrival.feed, arrival.shown)
                memory.names.learn_tails(arrival.feed, arrival.tails)
            if arrival.status == "loaded" and arrival.layout:
                memory.learn_layout(arrival.file.name, arrival.layout)
        _look_up_names(night, memory, [arrival for arrivals in tables.values() for arrival in arrivals], questions)
        pending = [
            index for index, arrivals in tables.items() if any(_has_news(memory, arrival) for arrival in arrivals)
        ]
        plan, again = _with_earlier_files_to_read_again(plan, questions, memory)
        pending += range(len(files), len(files) + len(again))
        files += read(night, again).pieces
        if not pending:
            break
    if late := [index for index in pending if index not in tables]:
        tables |= dict(zip(late, _validated(night, [files[index] for index in late], memory), strict=True))
    return Arrivals(plan, [arrival for index in sorted(tables) for arrival in tables[index]])


def _look_up_names(
    night: Night, memory: SourceMemory, arrivals: Sequence[Arrival], questions: Sequence[tuple[str, int, str, str]]
) -> None:
    asked = [*(arrival.asked for arrival in arrivals), *(json.loads(stored) for *_, stored in questions)]
    staged = ((arrival.feed or "", read_staged(batch.values)) for arrival in arrivals for batch in arrival.batches)
    with open_staged(night.database) as db:
        memory.names.look_up(asked, db, staged)


def _has_news(memory: SourceMemory, arrival: Arrival) -> bool:
    name, layouts = arrival.file.name, memory.layouts_for(arrival.file.name)
    if len(layouts) > arrival.layouts_known and arrival.status != "ignored" and may_be_renamed(arrival.layout, layouts):
        return True
    return memory.has_news_for(name, arrival.file.revision, arrival.feed or "", arrival.asked)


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


def _validated(night: Night, files: Sequence[list[Piece]], memory: SourceMemory) -> list[list[Arrival]]:
    """For each file, its tables. The pieces of a file that was cut are one table."""
    jobs = [(night, piece, memory) for pieces in files for piece in pieces]
    results = iter(run_in_parallel("Validating files", _validate_piece, jobs, night.settings.run.threads))
    tables = []
    for pieces in files:
        of_file = [arrival for _ in pieces for arrival in next(results)]
        tables.append([_joined(of_file)] if pieces[0].stretch else [_joined([arrival]) for arrival in of_file])
    return tables


def _validate_piece(job: tuple[Night, Piece, SourceMemory]) -> list[Arrival]:
    night, piece, memory = job
    background = memory.background_of(piece.file.name)
    try:
        tables = piece.tables(background)
    except RefusedError as refusal:
        # Without a hash it is tried again next night, since the fault was not in its content.
        return [Arrival(replace(piece.file, sha256=None, rereads=None), "", "refused", message=str(refusal))]
    return [
        replace(_arrival_of(table, piece.file, memory, night), layouts_known=len(background.layouts))
        for table in tables
    ]


def _arrival_of(table: ReadTable | TableOutcome, file: InboxFile, memory: SourceMemory, night: Night) -> Arrival:
    if isinstance(table, TableOutcome):
        return Arrival(file, table.part, table.status, None, table.message, asked=table.conventions.asked)
    feed = FEEDS[table.recognition.feed.name]
    # The share of bad rows is judged when the pieces are joined.
    lenient = file.options.for_part(table.part).model_copy(update={"max_bad_share": 1, "sheets": ()})
    outcome = validate_table(table, lenient, memory.conventions_for(file.name, file.revision, feed.name))
    conventions, result = outcome.conventions, outcome.validated
    arrival = Arrival(
        file, outcome.part, outcome.status, feed.name, outcome.message, conventions.shown, conventions.asked
    )
    if result is None:
        return replace(arrival, rows_unread=0 if outcome.is_other_list else table.text.cells.height)
    tails = result.rows["tail"].unique() if "tail" in result.rows and feed.name != "sdr" else pl.Series(dtype=pl.String)
    return replace(
        arrival,
        rows_read=result.rows_read,
        span=span_of(result.rows, feed),
        batches=_batches_of(result.rows, feed, night),
        quarantine=result.quarantine.with_columns(known_values=result.known_values),
        notes=tuple(result.notes),
        tails=frozenset(tails.drop_nulls()),
        layout=Layout.of(table.text, table.recognition),
        columns=frozenset(
            name for name in feed.stored if name in table.recognition.places or result.rows[name].count()
        ),
    )


def _batches_of(rows: pl.DataFrame, feed: Feed, night: Night) -> tuple[Batch, ...]:
    if rows.height <= ROWS_AT_A_TIME:
        return (Batch.of(rows, feed, night),)
    stage = partial(Batch.of, feed=feed, night=night)
    return tuple(in_threads("Hashing rows", stage, list(rows.iter_slices(ROW_GROUP)), night.settings.run.threads))


def _joined(pieces: list[Arrival]) -> Arrival:
    if unloaded := [piece for piece in pieces if piece.status != "loaded"]:
        return unloaded[0]
    first = pieces[0]
    asked = {question: answer for piece in pieces for question, answer in piece.asked.items()}
    rows_read, quarantine = sum(piece.rows_read for piece in pieces), pl.concat(piece.quarantine for piece in pieces)
    try:
        refuse_if_mostly_bad(quarantine, rows_read, first.file.options.for_part(first.part))
    except RefusedError as refusal:
        refused = Arrival(first.file, first.part, "refused", first.feed, str(refusal), asked=asked)
        return replace(refused, layouts_known=first.layouts_known, rows_unread=rows_read)
    return replace(
        first,
        shown={question: answer for piece in pieces for question, answer in piece.shown.items()},
        asked=asked,
        columns=frozenset().union(*(piece.columns for piece in pieces)),
        rows_read=rows_read,
        span=reduce(Span.joined, (piece.span for piece in pieces)),
        batches=tuple(batch for piece in pieces for batch in piece.batches),
        quarantine=quarantine,
        notes=tuple(dict.fromkeys(note for piece in pieces for note in piece.notes)),
    )
