"""Finds every header in a file or sheet, and the rows that belong under each.

Exports get appended to, so a second header may follow with more columns or in another order. And rows may stand above
the first header, as when a sheet was sorted with it.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Protocol

import polars as pl

from tasks.ingest import limits
from tasks.ingest.formats.shapes import fits_under, has_date, usual_shapes
from tasks.ingest.formats.text_table import Note, Row, TextTable, cell_names, frame_of
from tasks.runtime.errors import NoFeedError, RefusedError
from tasks.runtime.wording import counted

# Every row this near the top is looked at. Further down, only those without a digit or like the first header are.
TOP_ROWS = 60
SAMPLE_ROWS = 50
_DIGIT = re.compile(r"\d")
_ABOVE_THE_HEADER = "it stands above the header and does not fit its columns; give it a header of its own, or remove it"


class HeaderJudge(Protocol):
    def score(self, cells: Sequence[str]) -> int:
        """How many of a feed's columns the cells name."""

    def is_header(self, cells: Sequence[str]) -> bool: ...

    def joined(self, upper: Sequence[str], lower: Sequence[str]) -> list[str] | None:
        """The one header that two rows make together, if they do."""


@dataclass(frozen=True)
class Header:
    cells: list[str]
    first_line: int
    last_line: int


@dataclass(frozen=True)
class HeadedSection:
    """A header and its later repeats, as on each page of a printout. The section ends before line `end`."""

    header: Header
    repeats: tuple[Header, ...]
    end: float

    @property
    def notes(self) -> tuple[Note, ...]:
        return tuple(Note("not_a_record", "skipped a repeat of the header", again.first_line) for again in self.repeats)

    @property
    def repeated_lines(self) -> set[int]:
        return {line for again in self.repeats for line in range(again.first_line, again.last_line + 1)}


def as_header(row: Row, last_line: int | None = None) -> Header:
    cells = [(cell or "").strip().strip("\ufeff") for cell in row.cells]
    return Header(cells, row.line, last_line or row.line)


def sections_among(candidates: Sequence[Header], judge: HeaderJudge) -> list[HeadedSection]:
    """`candidates` are the rows that may be headers, in order. If none is, the likeliest near the top stands in."""
    headers = _headers_among(candidates, judge)
    if not headers:
        headers = [max(candidates[:TOP_ROWS], key=lambda row: judge.score(row.cells))]
    groups: list[list[Header]] = []
    for header in headers:
        if groups and _trimmed(header.cells) == _trimmed(groups[-1][0].cells):
            groups[-1].append(header)
        else:
            groups.append([header])
    if len(groups) > limits.MAX_PARTS:
        raise RefusedError(f"it has more than the limit of {limits.MAX_PARTS:,} headers; split it")
    if headers[0].first_line > limits.HEADER_SEARCH_ROWS:
        raise RefusedError(
            f"its header is on line {headers[0].first_line:,}, past the limit of {limits.HEADER_SEARCH_ROWS:,}; "
            "move it to the top"
        )
    ends = [*(group[0].first_line for group in groups[1:]), float("inf")]
    return [HeadedSection(first, tuple(repeats), end) for (first, *repeats), end in zip(groups, ends, strict=True)]


def _headers_among(candidates: Sequence[Header], judge: HeaderJudge) -> list[Header]:
    headers: list[Header] = []
    for row, following in pairwise([*candidates, None]):
        if row is None or (headers and row.first_line <= headers[-1].last_line):
            continue
        is_adjacent = following is not None and following.first_line == row.last_line + 1
        if following and is_adjacent and (cells := judge.joined(row.cells, following.cells)):
            headers.append(Header(cells, row.first_line, following.last_line))
        elif judge.is_header(row.cells):
            headers.append(row)
    return headers


def _trimmed(cells: Sequence[str]) -> str:
    return "\0".join(cells).rstrip("\0")


def with_rows_above(table: TextTable, above: Sequence[Row]) -> TextTable:
    """Accounts for the rows above the first header: as records, as rows to quarantine, or as the title."""
    if not above:
        return table
    width = len(table.header)
    usual = usual_shapes(sample_of(table), width)
    records, titles = [], []
    for row in above:
        filled = [cell.strip() for cell in row.cells if cell and cell.strip()]
        if fits_under(row.cells, usual):
            records.append(row)
        elif len(filled) >= 3 and has_date(filled) and sum(map(bool, map(_DIGIT.search, filled))) > len(filled) / 2:
            records.append(Row(row.line, [", ".join(filled)], _ABOVE_THE_HEADER))
        else:
            titles.append(" ".join(filled))
    notes = table.notes
    if placed := [row for row in records if not row.problem]:
        reason = f"read {counted(len(placed), 'row')} from above the header as records, for looking like those below it"
        notes += (Note("rows_above_header", reason, placed[0].line),)
    cells = pl.concat([frame_of(records, width), table.cells])
    return replace(table, cells=cells, notes=notes, title="\n".join(titles))


def sample_of(table: TextTable) -> list[tuple[str | None, ...]]:
    """The cells of the first few rows that could be split."""
    rows = table.cells.head(SAMPLE_ROWS).filter(pl.col("problem").is_null())
    return rows.select(cell_names(len(table.header))).rows()


def tables_in(rows: Iterable[Row], judge: HeaderJudge) -> list[TextTable]:
    """A table for each header among the rows of a sheet or a web page."""
    filled = [row for row in rows if any(cell and not cell.isspace() for cell in row.cells)]
    if not filled:
        raise NoFeedError("it is empty; export it again, or take it out of the inbox")
    sections = sections_among(_candidates(filled, judge), judge)
    tables = []
    for section in sections:
        header, repeated = section.header, section.repeated_lines
        below = [row for row in filled if header.last_line < row.line < section.end and row.line not in repeated]
        # Cells beyond the header's last belong to a column without a name.
        width = max([len(header.cells), *(len(row.cells) for row in below)])
        limits.check_columns(width)
        names = header.cells + [""] * (width - len(header.cells))
        tables.append(TextTable(names, frame_of(below, width), section.notes, header_line=header.first_line))
    above = [row for row in filled[: limits.HEADER_SEARCH_ROWS] if row.line < sections[0].header.first_line]
    return [with_rows_above(tables[0], above), *tables[1:]]


def _candidates(rows: Sequence[Row], judge: HeaderJudge) -> list[Header]:
    top = [as_header(row) for row in rows[:TOP_ROWS]]
    known_start = max(top, key=lambda row: judge.score(row.cells)).cells[0]
    later = [
        as_header(row)
        for row in rows[TOP_ROWS:]
        if row.cells[0] == known_start or not _DIGIT.search("".join(filter(None, row.cells)))
    ]
    return top + later
