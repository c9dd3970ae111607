"""Finds the one table in a file, and gives its columns as text."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NoReturn

import polars as pl

from onwing.fitting.life_tables.headings import Heading, Meaning
from schemas.table import Kind
from tasks.ingest.cells.header_units import unit_in_cell
from tasks.ingest.cells.words import as_text, tidy, token
from tasks.ingest.formats.shapes import Shape, has_values, shape_of
from tasks.ingest.formats.text_table import Row, TextTable, cell_names, frame_of
from tasks.ingest.formats.unpack import read_parts
from tasks.ingest.rows.non_records import TOTAL
from tasks.runtime.errors import NoFeedError, RefusedError, StrayFileError

_NUMBER = r"^[+-]?[\d.,' ]*\d[\d.,' ]*(?:[eE][+-]?\d+)?$"
_FEWEST_NUMBERED = 5
_AGES = {Meaning.AGE, Meaning.FAILURE_AGE, Meaning.SUSPENSION_AGE, Meaning.LOWER, Meaning.START, Meaning.UPPER}


@dataclass(frozen=True, eq=False)
class LifeColumn:
    """`cells` are trimmed, and NULL where empty. `lines` are their lines in the file."""

    place: int
    heading: Heading
    cells: pl.Series
    lines: pl.Series

    @property
    def name(self) -> str:
        """What a flag calls it: its heading, or its place if it has none."""
        return " ".join(self.heading.text.split())[:80] or str(self.place)

    def __str__(self) -> str:
        return f"column {self.name!r}" if self.heading.text else f"unnamed column {self.place}"

    @cached_property
    def values(self) -> list[str]:
        """The distinct ones, as they first appear."""
        return as_text(self.cells.drop_nulls().unique(maintain_order=True)).to_list()

    @cached_property
    def is_numeric(self) -> bool:
        return bool(self.values) and bool(as_text(self.cells).str.contains(_NUMBER).all())

    @cached_property
    def whole_numbers(self) -> pl.Series | None:
        """Its filled cells, if all are whole and from 0 up."""
        text = as_text(self.cells.drop_nulls()).str.replace(r"[.,]0{1,2}$", "").str.replace_all(r"[.,' ](\d{3})", "$1")
        numbers = text.cast(pl.UInt64, strict=False)
        return numbers if len(numbers) and not numbers.null_count() else None

    @property
    def is_row_number(self) -> bool:
        """Weeks and a few counts may run 1, 2, 3 as well, so its heading must agree."""
        numbers, heading = self.whole_numbers, self.heading
        if numbers is None or len(numbers) < max(len(self.cells), 2) or numbers[0] > 1:
            return False
        is_numbered = heading.meaning is Meaning.MAYBE_COUNT and len(numbers) >= _FEWEST_NUMBERED
        if not (heading.is_identifier or is_numbered or (self.place == 1 and heading.name in ("", "unnamed0"))):
            return False
        return bool((numbers.cast(pl.Float64).diff().drop_nulls() == 1).all())

    def refuse_where(self, is_wrong: pl.Series, why: str) -> None:
        """Names the first such cell, and how many follow."""
        rows = is_wrong.fill_null(False).arg_true()
        if len(rows):
            cell = as_text(self.cells)[rows[0]]
            shown = "is empty" if cell is None else f"has {cell[:60]!r}"
            more = f" ({len(rows):,} rows are like this)" if len(rows) > 1 else ""
            raise RefusedError(f"line {self.lines[rows[0]]}: {self} {shown}{more}; {why}")

    def refuse(self, why: str) -> NoReturn:
        raise RefusedError(f"{self} {why}")


@dataclass(frozen=True)
class Sheet:
    """`title` is the text above the header."""

    columns: list[LifeColumn]
    title: str
    remarks: list[str]

    def named(self, name: str) -> LifeColumn:
        """By its heading, or by its place from 1."""
        for is_meant in (
            lambda column: column.name == name.strip(),
            lambda column: token(name) != "" and token(name) in (token(column.heading.text), column.heading.name),
            lambda column: str(column.place) == name.strip(),
        ):
            meant = list(filter(is_meant, self.columns))
            if len(meant) > 1:
                raise RefusedError(f"several columns are headed {name!r}; give one's place, such as {meant[0].place}")
            if meant:
                return meant[0]
        raise RefusedError(f"it has no column {name!r}; its columns are {', '.join(c.name for c in self.columns[:30])}")

    def without_blank_rows(self, ignored: Sequence[LifeColumn]) -> "Sheet":
        """Columns of several samples differ in length, so the `ignored` ones do not count."""
        filled = [column.cells.is_not_null() for column in self.columns if column not in ignored]
        keep = pl.select(pl.any_horizontal(filled or [False])).to_series()
        if not keep.any():
            raise RefusedError("it has no rows below its header; export it again")
        columns = [replace(c, cells=c.cells.filter(keep), lines=c.lines.filter(keep)) for c in self.columns]
        return replace(self, columns=columns)


class _Judge:
    """Tells the readers of the formats which row is the header. `given` are the headings that flags name."""

    def __init__(self, given: Sequence[str]) -> None:
        self._given = {token(name) for name in given if not name.isdigit()} - {""}

    def score(self, cells: Sequence[str]) -> int:
        if has_values(cells):
            return 0
        return sum(Heading(cell).meaning is not None or token(cell) in self._given for cell in cells[:1000] if cell)

    def is_header(self, cells: Sequence[str]) -> bool:
        score, filled = self.score(cells), sum(map(bool, cells))
        # A title such as "Failure times" names a column too, but it stands alone, and a row of codes names no age.
        names_ages = score > 0 and any(Heading(cell).meaning in _AGES or token(cell) in self._given for cell in cells)
        return names_ages and filled > 1

    def joined(self, upper: Sequence[str], lower: Sequence[str]) -> list[str] | None:
        """A header with a row of units, or of notes on its codes, below it."""
        are_notes = all(unit_in_cell(cell) is not None or "=" in cell for cell in lower if cell)
        if len(upper) < len(lower) or has_values(lower) or not are_notes or not self.is_header(upper):
            return None
        notes = [*lower, *[""] * (len(upper) - len(lower))]
        return [f"{name} ({note.strip('()[]')})" if note else name for name, note in zip(upper, notes, strict=True)]


def read_sheet(data: bytes, file_name: str, given: Sequence[str]) -> Sheet:
    judge = _Judge(given)
    table, remarks = _the_one_table(data, file_name, judge)
    table = _split_at_spaces(table, judge)
    if has_values([cell.strip("<>+*") for cell in table.header]):
        raise RefusedError(
            f"line {table.header_line} holds values, not headings; put a header such as time,event above it"
        )
    for row in table.title.splitlines():
        first, *others = row.split() or [""]
        if shape_of(first.rstrip("+*")) is Shape.NUMBER and len(others) < len(table.header):
            raise RefusedError(f"the row {row[:60]!r} stands above its header; move it below, or remove it")
    cells = table.cells
    if cells.height and cells["c0"].tail(1).str.contains(TOTAL).item():
        remarks.append(f"line {cells['line'][-1]} is a row of totals, and was skipped")
        cells = cells.head(-1)
    unsplit = cells.filter(pl.col("problem").is_not_null(), pl.col("c0").str.strip_chars(" \t,;|") != "")
    for line, problem in unsplit.select("line", "problem").head(1).iter_rows():
        raise RefusedError(f"line {line}: {problem}")
    cells = cells.filter(pl.col("problem").is_null())
    columns = [
        LifeColumn(place, Heading(heading), tidy(cells[name], Kind.CHOICE), cells["line"])
        for place, (heading, name) in enumerate(zip(table.header, cell_names(len(table.header)), strict=True), 1)
    ]
    return Sheet(
        columns, table.title, remarks + [note.reason for note in table.notes if note.kind == "rows_above_header"]
    )


def _the_one_table(data: bytes, file_name: str, judge: _Judge) -> tuple[TextTable, list[str]]:
    """Other sheets may hold the suspensions, so only those without any number are passed over."""
    parts = list(read_parts(data, file_name, judge, None))
    kept = [part for part in parts if _may_hold_lives(part.content)] or parts[:1]
    if len(kept) > 1:
        names = ", ".join(part.name or "the first" for part in kept[:5])
        raise RefusedError(f"it holds several tables ({names}); join them, or save the one to fit as a file of its own")
    if not kept:
        raise RefusedError("it holds no table; export it again")
    if isinstance(kept[0].content, RefusedError):
        raise RefusedError(str(kept[0].content).replace(", or take it out of the inbox", ""))
    return kept[0].content, [
        f"{part.name} holds no numbers, and was not used" for part in parts if part is not kept[0] and part.name
    ]


def _may_hold_lives(content: TextTable | RefusedError) -> bool:
    if isinstance(content, RefusedError):
        return not isinstance(content, NoFeedError | StrayFileError)
    cells = content.cells.select(cell_names(len(content.header)))
    starts_with_a_number = [as_text(column).str.contains(r"^\s*[<>+-]?[.,]?\d").any() for column in cells]
    return has_values(content.header) or any(starts_with_a_number)


def _split_at_spaces(table: TextTable, judge: _Judge) -> TextTable:
    """For columns that only spaces part, as R writes them. Its rows may begin with a name that has no heading."""
    header = _spaced(table.header[0])
    if len(table.header) > 1 or judge.score(table.header) or not judge.is_header(header):
        return table
    rows = [(line, _spaced(text or "")) for line, text in table.cells.select("line", "c0").iter_rows()]
    widths = {len(cells) for _, cells in rows}
    header = ["row", *header] if widths == {len(header) + 1} else header
    problem = f"its cells do not match the header's {len(header)}; part the columns with commas"
    split = [Row(line, cells, None if len(cells) in (0, len(header)) else problem) for line, cells in rows]
    return replace(table, header=header, cells=frame_of(split, len(header)))


def _spaced(text: str) -> list[str]:
    return text.replace('"', " ").split()
