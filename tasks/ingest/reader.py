"""One file, from bytes to validated tables. The night, `onwing check` and `onwing fit` all read through here."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from schemas.feeds.feed import Feed
from schemas.settings import ReadOptions
from tasks.errors import NoFeedError, RefusedError
from tasks.ingest import limits
from tasks.ingest.formats.text_table import TextTable
from tasks.ingest.formats.unpack import read_parts
from tasks.ingest.header import Recogniser, Recognition
from tasks.ingest.validate import Validated, refuse_if_mostly_bad, validate


@dataclass(frozen=True)
class Outcome:
    """What becomes of one table. A table refused for its bad rows still has `validated`, to show them."""

    part: str
    status: Literal["loaded", "refused", "ignored"]
    message: str | None = None
    recognition: Recognition | None = None
    validated: Validated | None = None


@dataclass(frozen=True)
class ReadTable:
    part: str
    text: TextTable
    recognition: Recognition


def read_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise RefusedError("it is not a file that can be opened; check the name, the link and its permissions")
        if (size := path.stat().st_size) > limits.MAX_FILE_BYTES:
            raise RefusedError(f"it has {size:,} bytes, over the limit of {limits.MAX_FILE_BYTES:,}; split it")
        return path.read_bytes()
    except OSError as error:
        raise RefusedError(f"it cannot be read ({error.strerror}); check its permissions") from error


def read_tables(data: bytes, feeds: Sequence[Feed], options: ReadOptions) -> list[ReadTable | Outcome]:
    recogniser = Recogniser(feeds, options)
    found: list[ReadTable | tuple[str, RefusedError]] = []
    for part in read_parts(data, recogniser.score, options.encoding):
        try:
            if isinstance(part.content, RefusedError):
                raise part.content
            found.append(ReadTable(part.name, part.content, recogniser.recognise(part.content.header)))
        except RefusedError as refusal:
            found.append((part.name, refusal))
    # A notes sheet or a readme beside real data is no reason to raise the alarm.
    has_feed = any(isinstance(item, ReadTable) or not isinstance(item[1], NoFeedError) for item in found)
    return [
        item
        if isinstance(item, ReadTable)
        else Outcome(item[0], "ignored" if has_feed and isinstance(item[1], NoFeedError) else "refused", str(item[1]))
        for item in found
    ] or [Outcome("", "refused", "it holds no table; export it again")]


def validate_table(table: ReadTable | Outcome, options: ReadOptions) -> Outcome:
    if isinstance(table, Outcome):
        return table
    result = None
    try:
        result = validate(table.text, table.recognition, options)
        refuse_if_mostly_bad(result.quarantine, result.rows_read, options)
    except RefusedError as refusal:
        return Outcome(table.part, "refused", str(refusal), table.recognition, result)
    return Outcome(table.part, "loaded", None, table.recognition, result)


def read_file(path: Path, feeds: Sequence[Feed], options: ReadOptions) -> list[Outcome]:
    try:
        data = read_bytes(path)
    except RefusedError as refusal:
        return [Outcome("", "refused", str(refusal))]
    return [validate_table(table, options) for table in read_tables(data, feeds, options)]
