"""One file, from bytes to validated tables. The night and `onwing check` both read through here."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from schemas.feeds.feed import Feed
from schemas.settings import ReadOptions
from tasks.ingest import limits
from tasks.ingest.cells.conventions import Conventions
from tasks.ingest.columns.header_rows import HeaderRows
from tasks.ingest.columns.layouts import in_rows
from tasks.ingest.columns.recogniser import IncompleteFeedError, InDoubtError, Recogniser
from tasks.ingest.columns.recognition import Recognition
from tasks.ingest.columns.renamed import Layout, recognised_in_the_light_of
from tasks.ingest.columns.suggestions import Scope
from tasks.ingest.formats.sections import sample_of
from tasks.ingest.formats.shapes import has_date
from tasks.ingest.formats.text_table import TextTable
from tasks.ingest.formats.unpack import FilePart, read_parts
from tasks.ingest.inbox.sources import without_dates
from tasks.ingest.rows.validate import Validated, refuse_if_mostly_bad, validate
from tasks.runtime.errors import NoFeedError, OtherListError, RefusedError, StrayFileError

_SUMMARY_NAME = re.compile(r"summary|total|pivot|overview|dashboard|chart|legend|lookup|notes|read ?me", re.IGNORECASE)


@dataclass(frozen=True)
class TableOutcome:
    """What becomes of one table. One that is refused has as much of `text`, `recognition` and `validated` as there is."""

    part: str
    status: Literal["loaded", "refused", "ignored"]
    message: str | None = None
    recognition: Recognition | None = None
    validated: Validated | None = None
    conventions: Conventions = field(default_factory=Conventions)
    text: TextTable | None = None
    is_other_list: bool = False


@dataclass(frozen=True)
class ReadTable:
    """`asked` is what its recognition wanted to know of the project, as in Conventions."""

    part: str
    text: TextTable
    recognition: Recognition
    asked: Mapping[str, str | None] = field(default_factory=dict)


@dataclass(frozen=True)
class Background:
    """What a file is read in the light of: the layouts of its source's other files, and the names that are `known`."""

    layouts: Sequence[Layout] = ()
    known: Mapping[str, str] = field(default_factory=dict)


def read_bytes(path: Path, start: int = 0, end: int | None = None) -> bytes:
    try:
        if not path.is_file():
            raise RefusedError("it is not a file that can be opened; check the name, the link and its permissions")
        if (size := path.stat().st_size) > limits.MAX_FILE_BYTES:
            raise RefusedError(f"it has {size:,} bytes, over the limit of {limits.MAX_FILE_BYTES:,}; split it")
        with path.open("rb") as stream:
            stream.seek(start)
            return stream.read(-1 if end is None else end - start)
    except OSError as error:
        raise RefusedError(f"it cannot be read ({error.strerror}); check its permissions") from error


def read_tables(
    data: bytes, feeds: Sequence[Feed], options: ReadOptions, name: str = "", background: Background | None = None
) -> list[ReadTable | TableOutcome]:
    """Each table of the file with its feed, or why it has none. `name` is the file's, inside the inbox."""
    parts = list(read_parts(data, name, HeaderRows(feeds, options), options.encoding))
    background = background or Background()
    asking = [Conventions(background.known) for _ in parts]
    results = [
        _recognised(part, feeds, options.for_part(part.name), name, _past_of(part, parts, background), conventions)
        for part, conventions in zip(parts, asking, strict=True)
    ]
    has_feed = any(not isinstance(result, NoFeedError | StrayFileError) for result in results)
    has_table = any(isinstance(result, ReadTable) for result in results)

    def outcome(part: FilePart, refusal: RefusedError, conventions: Conventions) -> TableOutcome:
        if isinstance(refusal, StrayFileError):
            return TableOutcome(part.name, "ignored", str(refusal))
        # A notes sheet or a summary beside real data is no reason to raise the alarm. Dated rows are neither.
        is_unrecognised = isinstance(refusal, NoFeedError) or (isinstance(refusal, IncompleteFeedError) and has_table)
        if has_feed and is_unrecognised and not _may_hold_records(part):
            return TableOutcome(part.name, "ignored", "it holds no records of any feed")
        recognition = refusal.recognition if isinstance(refusal, InDoubtError) else None
        text = part.content if isinstance(part.content, TextTable) else None
        return TableOutcome(part.name, "refused", str(refusal), recognition, conventions=conventions, text=text)

    tables = [
        result if isinstance(result, ReadTable) else outcome(part, result, conventions)
        for part, result, conventions in zip(parts, results, asking, strict=True)
    ]
    return tables or [TableOutcome("", "refused", "it holds no table; export it again")]


def scope_of(file_name: str, part: str) -> Scope:
    """A table under a later header is named by its line, which the next export will not keep."""
    return Scope(file_name, re.sub(r"/?from line \d+$", "", part))


def _past_of(part: FilePart, parts: Sequence[FilePart], background: Background) -> list[Layout]:
    """A sheet may have had another name, but is no earlier state of a sheet beside it."""
    own, *all_sheets = (without_dates(scope_of("", one.name).sheet) for one in (part, *parts))
    return [layout for layout in background.layouts if without_dates(layout.sheet) not in set(all_sheets) - {own}]


def _recognised(
    part: FilePart,
    feeds: Sequence[Feed],
    options: ReadOptions,
    file_name: str,
    past: Sequence[Layout],
    conventions: Conventions,
) -> ReadTable | RefusedError:
    if options.ignore:
        return StrayFileError("the settings say to ignore it")
    if isinstance(part.content, RefusedError):
        return part.content
    try:
        table = in_rows(part.content, f"{file_name} {part.name}")
        recogniser = Recogniser(feeds, options, scope_of(file_name, part.name), conventions)
        return ReadTable(part.name, *recognised_in_the_light_of(past, table, recogniser), conventions.asked)
    except RefusedError as refusal:
        return refusal


def _may_hold_records(part: FilePart) -> bool:
    if isinstance(part.content, RefusedError) or _SUMMARY_NAME.search(part.name):
        return False
    rows = [part.content.header, *sample_of(part.content)]
    dated = [row for row in rows if has_date(row) and sum(map(bool, row)) >= 3]
    return len(dated) >= max(1, len(rows) // 2)


def validate_table(
    table: ReadTable | TableOutcome, options: ReadOptions, of_source: Mapping[str, str] | None = None
) -> TableOutcome:
    """`of_source` holds the conventions that the source's other files have shown."""
    if isinstance(table, TableOutcome):
        return table
    options = options.for_part(table.part)
    result, conventions = None, Conventions(of_source or {}, asked=dict(table.asked))
    try:
        result = validate(table.text, table.recognition, options, conventions)
        refuse_if_mostly_bad(result.quarantine, result.rows_read, options)
    except RefusedError as refusal:
        refused = TableOutcome(table.part, "refused", str(refusal), table.recognition, result, conventions, table.text)
        return replace(refused, is_other_list=isinstance(refusal, OtherListError))
    return TableOutcome(table.part, "loaded", None, table.recognition, result, conventions, table.text)


def read_file(
    path: Path,
    feeds: Sequence[Feed],
    options: ReadOptions,
    name: str | None = None,
    conventions_for: Callable[[str], Mapping[str, str]] = lambda _: {},
    background: Background | None = None,
) -> list[TableOutcome]:
    """`conventions_for` gives, for a feed's name, what the source's other files have shown."""
    try:
        data = read_bytes(path)
    except RefusedError as refusal:
        return [TableOutcome("", "refused", str(refusal))]
    tables = read_tables(data, feeds, options, name or path.name, background)

    def validated(table: ReadTable | TableOutcome, of_siblings: Mapping[str, str]) -> TableOutcome:
        if isinstance(table, TableOutcome):
            return table
        return validate_table(table, options, {**conventions_for(table.recognition.feed.name), **of_siblings})

    outcomes = [validated(table, {}) for table in tables]
    shown = {question: answer for outcome in outcomes for question, answer in outcome.conventions.shown.items()}
    return [
        validated(table, shown) if outcome.conventions.asked.keys() & shown.keys() else outcome
        for table, outcome in zip(tables, outcomes, strict=True)
    ]
