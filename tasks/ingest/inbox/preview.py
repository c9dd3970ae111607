"""Reads files as a night would, and stores nothing."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial

import polars as pl

from schemas.feeds.catalogue import FEEDS
from tasks.ingest.cells.conventions import KNOWN_NAMES
from tasks.ingest.columns.recognition import Recognition
from tasks.ingest.columns.renamed import Layout, may_be_renamed
from tasks.ingest.columns.samples import Samples
from tasks.ingest.columns.suggestions import Scope
from tasks.ingest.inbox.discovery import InboxFile, files_in
from tasks.ingest.inbox.source_memory import SourceMemory
from tasks.ingest.reader import TableOutcome, read_file, scope_of
from tasks.runtime.errors import OnwingError
from tasks.runtime.project import Project
from tasks.warehouse.database import Connection, open_published
from tasks.warehouse.layout import FORMAT_VERSION, check_format

_SAMPLES_SHOWN, _LONGEST_SAMPLE = 3, 24
_MOST_ROUNDS = 3


@dataclass(frozen=True)
class TablePreview:
    """What would become of one table, with a few `samples` of each column. `names` has its tails and other numbers."""

    file: str
    part: str
    status: str
    message: str | None
    recognition: Recognition | None
    header: list[str]
    samples: list[list[str]]
    rows: int
    quarantined: int
    asked: dict[str, str | None]
    layout: Layout | None
    names: pl.DataFrame

    @property
    def scope(self) -> Scope:
        return scope_of(self.file, self.part)

    @property
    def feed(self) -> str:
        return self.recognition.feed.name if self.recognition else ""


@contextmanager
def _memory_of(project: Project) -> Iterator[tuple[SourceMemory, Connection | None]]:
    """What the project's earlier files have shown, if it has a warehouse that can tell."""
    settings = project.settings()
    memory, warehouse = SourceMemory(settings), None
    with ExitStack() as stack:
        with suppress(OnwingError):
            db = stack.enter_context(open_published(project.warehouse))
            if check_format(db, project.warehouse) == FORMAT_VERSION:
                memory, warehouse = SourceMemory.of(db, settings), db
        yield memory, warehouse


def _read(file: InboxFile, memory: SourceMemory) -> list[TableOutcome]:
    conventions_for = partial(memory.conventions_for, file.name, sys.maxsize)
    return read_file(
        file.path, list(FEEDS.values()), file.options, file.name, conventions_for, memory.background_of(file.name)
    )


def preview_file(project: Project, file: InboxFile) -> list[TableOutcome]:
    """In the light of the warehouse, and not of other new files."""
    with _memory_of(project) as (memory, db):
        outcomes, known = _read(file, memory), len(memory.names.answers)
        memory.names.look_up((outcome.conventions.asked for outcome in outcomes), db, ())
        return _read(file, memory) if len(memory.names.answers) > known else outcomes


def preview_inbox(project: Project) -> list[TablePreview]:
    """Each file is read again if the others show something that it asked for."""
    files = pending = list(files_in(project, project.settings()))
    tables: dict[str, list[TablePreview]] = {}
    with _memory_of(project) as (memory, db):
        for _ in range(_MOST_ROUNDS):
            layouts_known = {}
            for file in pending:
                layouts_known[file.name] = len(memory.layouts_for(file.name))
                tables[file.name] = [_learn_from(outcome, file.name, memory) for outcome in _read(file, memory)]
            so_far = [table for of_file in tables.values() for table in of_file]
            memory.names.look_up((table.asked for table in so_far), db, ((table.feed, table.names) for table in so_far))
            pending = [file for file in files if _has_news(tables[file.name], memory, layouts_known.get(file.name))]
    return [table for file in files for table in tables[file.name]]


def _has_news(tables: Sequence[TablePreview], memory: SourceMemory, layouts_known: int | None) -> bool:
    name, layouts = tables[0].file, memory.layouts_for(tables[0].file)
    has_new_layouts = layouts_known is not None and len(layouts) > layouts_known
    return any(
        memory.has_news_for(name, sys.maxsize, table.feed, table.asked)
        or (has_new_layouts and table.status != "ignored" and may_be_renamed(table.layout, layouts))
        for table in tables
    )


def _learn_from(outcome: TableOutcome, name: str, memory: SourceMemory) -> TablePreview:
    text, recognition, result = outcome.text, outcome.recognition, outcome.validated
    names, layout = pl.DataFrame(), None
    if outcome.status == "loaded" and text and recognition and result:
        names = result.rows.select(column for column in KNOWN_NAMES if column in result.rows)
        layout = Layout.of(text, recognition)
        memory.learn(name, sys.maxsize, recognition.feed.name, outcome.conventions.shown)
        memory.learn_layout(name, layout)
        memory.names.learn_tails(recognition.feed.name, names["tail"].drop_nulls().unique() if "tail" in names else ())
    header, samples = (text.header, Samples(text)) if text else ([], None)
    return TablePreview(
        name,
        outcome.part,
        outcome.status,
        outcome.message,
        recognition,
        header,
        [_shown(samples.of(index)) for index in range(len(header))] if samples else [],
        result.rows_read if result else 0,
        result.quarantine.height if result else 0,
        outcome.conventions.asked,
        layout,
        names,
    )


def _shown(values: list[str]) -> list[str]:
    return [" ".join(value.split())[:_LONGEST_SAMPLE] for value in list(dict.fromkeys(values))[:_SAMPLES_SHOWN]]
