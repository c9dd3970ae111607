"""The table of text that every file format is read into."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import polars as pl

from tasks.errors import NoFeedError
from tasks.ingest import limits

# Prefixes a number that its format stored as a number, so that its point is never taken for a thousands separator.
STORED_NUMBER = "\ue000"

HeaderScore = Callable[[Sequence[str]], int]


@dataclass(frozen=True)
class Row:
    """A row that cannot be split has a `problem`, and its whole text as its one cell."""

    line: int
    cells: Sequence[str | None]
    problem: str | None = None


@dataclass(frozen=True)
class Note:
    kind: str
    reason: str
    line: int | None = None


@dataclass(frozen=True)
class TextTable:
    """`cells` has `line`, `problem`, and a text column per header: `c0`, `c1` and so on."""

    header: list[str]
    cells: pl.DataFrame
    notes: tuple[Note, ...] = ()
    may_be_cut: bool = False


def cell_names(width: int) -> list[str]:
    return [f"c{index}" for index in range(width)]


def number_text(value: float) -> str:
    # Fifteen digits are what a spreadsheet shows; beyond them lies binary noise.
    return str(int(value)) if float(value).is_integer() else f"{STORED_NUMBER}{value:.15g}"


def frame_of(rows: Iterable[Row], width: int) -> pl.DataFrame:
    """Short rows are padded. Cells beyond `width` are dropped."""
    schema = {"line": pl.Int64, "problem": pl.String} | dict.fromkeys(cell_names(width), pl.String)
    batches, remaining = [pl.DataFrame(schema=schema)], iter(rows)
    while batch := list(islice(remaining, 50_000)):
        padded = [(row.line, row.problem, *row.cells[:width], *[None] * (width - len(row.cells))) for row in batch]
        batches.append(pl.DataFrame(padded, schema=schema, orient="row"))
        limits.check_cells(50_000 * (len(batches) - 1) * width)
    return pl.concat(batches)


def below_header(rows: Iterable[Row], score: HeaderScore) -> TextTable:
    """Takes the early row that looks most like a header, and the rows after it."""
    filled = (row for row in rows if any(cell and not cell.isspace() for cell in row.cells))
    top = list(islice(filled, limits.HEADER_SEARCH_ROWS))
    if not top:
        raise NoFeedError("it is empty; export it again, or take it out of the inbox")
    headers = [[(cell or "").strip() for cell in row.cells] for row in top]
    best = max(range(len(top)), key=lambda index: score(headers[index]))
    limits.check_columns(len(headers[best]))
    return TextTable(headers[best], frame_of(chain(top[best + 1 :], filled), len(headers[best])))
