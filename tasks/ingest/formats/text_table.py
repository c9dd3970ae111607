"""The table of text that every file format is read into."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

import polars as pl

from tasks.ingest import limits

# Prefixes a number that its format stored as a number, so that its point is never taken for a thousands separator.
STORED_NUMBER = "\ue000"

# Stands for a formula that was saved without its result.
UNCALCULATED = "\ue001"


@dataclass(frozen=True)
class Row:
    """A row that cannot be split has a `problem`, and its whole text as its one cell.

    The `merged` cells, by index, are one with those above them, and repeat their values.
    """

    line: int
    cells: Sequence[str | None]
    problem: str | None = None
    merged: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Note:
    """`kind` is one of schemas/warning_kinds.py. `records` are how many it puts in doubt, if any."""

    kind: str
    reason: str
    line: int | None = None
    records: int | None = None


@dataclass(frozen=True)
class TextTable:
    """`cells` has `line`, `problem`, and a text column per header: `c0`, `c1` and so on.

    `header_line` is 0 where the format has no such line. `title` is the text above the file's first header.
    `own_cells` has, for each line that is merged with the one above, the texts that are its own.
    """

    header: list[str]
    cells: pl.DataFrame
    notes: tuple[Note, ...] = ()
    may_be_cut: bool = False
    header_line: int = 0
    title: str = ""
    is_from_workbook: bool = False
    own_cells: Mapping[int, tuple[str, ...]] = field(default_factory=dict)


def cell_names(width: int) -> list[str]:
    return [f"c{index}" for index in range(width)]


def own_cells_of(rows: Iterable[Row]) -> dict[int, tuple[str, ...]]:
    return {
        row.line: tuple(cell for index, cell in enumerate(row.cells) if cell and index not in row.merged)
        for row in rows
        if row.merged
    }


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
