"""Reads a life table's ages and counts, with the marks that people put on them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from onwing.fitting.life_tables.codes import UnitState, code_of, plain_outcome
from onwing.fitting.life_tables.columns import LifeColumn
from schemas.settings import DecimalMark
from schemas.table import Kind
from tasks.ingest.cells import numbers
from tasks.ingest.cells.words import without

MAX_COUNT = 10**9

OPEN_END = r"(?i)^(?:\*|\.|none|nat|[+-]?(?:inf|infinity|\u{221e}))$"
_OUTLIVED = r"^(?:>=?|\u{2265})\s*|\s*[+*]$|\s*\(?[SsCc]\)$|\s+[SC]$"
_USUAL_MARKS = ("+", "*", ">", "blank", "empty", "inf", "na")
_FAILED_EARLIER = r"^(?:<=?|\u{2264})\s*"


@dataclass(frozen=True)
class Ages:
    """`value` is NULL for an empty cell or an open end. A cell such as 3000+ `is_outlived`, and <400 `is_upper_limit`."""

    value: pl.Series
    is_outlived: pl.Series
    is_upper_limit: pl.Series


def _bare(column: LifeColumn) -> pl.Series:
    text = without(column.cells, column.cells.str.contains(OPEN_END))
    return numbers.tidy_number(text.str.replace(_OUTLIVED, "").str.replace(_FAILED_EARLIER, ""))


def _check_has_no_code_of_its_own(column: LifeColumn) -> None:
    """A heading may explain the usual marks, as in `+ = censored`. One such as `9999 = still running` would be misread."""
    for mark, meaning in re.findall(r"([^\s,;]*)\s*=\s*([^,;]*)", column.heading.note):
        is_suspension = plain_outcome(code_of(meaning.removeprefix("still "))) is UnitState.SUSPENDED
        if mark not in _USUAL_MARKS or not is_suspension:
            column.refuse(
                f"says {column.heading.note!r} of its ages, which was not understood; write suspensions like 3000+"
            )


class NumberReader:
    """A column that cannot show its own decimal mark takes the one given, or that of the table's other `columns`."""

    def __init__(self, columns: Sequence[LifeColumn], given: DecimalMark | None) -> None:
        self._bare = {column: _bare(column) for column in columns}
        shown = {numbers.decimal_evidence(text, Kind.NUMBER).choice for text in self._bare.values()} - {None}
        self._usual = given or (shown.pop() if len(shown) == 1 else None)
        self._is_given = given is not None

    def _parsed(self, column: LifeColumn, kind: Kind) -> pl.Series:
        text = self._bare[column]
        evidence = numbers.decimal_evidence(text, kind)
        mark = evidence.choice or self._usual
        if self._is_given and evidence.doubtful:
            mark = self._usual
        if evidence.clash and not self._is_given:
            column.refuse_where(
                text == evidence.clash[1], f"another row has {evidence.clash[0]!r}; use one decimal mark"
            )
        if mark is None and evidence.doubtful:
            column.refuse_where(text == evidence.doubtful, "that reads two ways, so give --decimal-mark . or ,")
        value = numbers.parse_numbers(text, mark or ".", kind, None)
        if kind is Kind.NUMBER and column.heading.unit == "hours" and text.str.contains(":").any():
            value = value.fill_null(numbers.parse_numbers(text, mark or ".", Kind.HOURS, None))
        wanted = (
            "a whole number, such as 20" if kind is Kind.COUNT else "an age, such as 1234.5, or 3000+ for a suspension"
        )
        column.refuse_where(text.is_not_null() & value.is_null(), f"write {wanted}")
        return value

    def ages(self, column: LifeColumn) -> Ages:
        _check_has_no_code_of_its_own(column)
        value, cells = self._parsed(column, Kind.NUMBER), column.cells
        column.refuse_where(value < 0, "an age cannot be below 0. If it marks a suspension, write it like 3000+")
        has_plus = cells.str.starts_with("+") & value.is_not_null()
        if not has_plus.filter(value.is_not_null()).all():
            column.refuse_where(has_plus, "if that marks a suspension, write it like 3000+, and else remove the sign")
        marks = [
            (cells.str.contains(mark) & value.is_not_null()).fill_null(False) for mark in (_OUTLIVED, _FAILED_EARLIER)
        ]
        column.refuse_where(marks[0] & marks[1], "its two marks disagree; remove one")
        return Ages(value, *marks)

    def plain_ages(self, column: LifeColumn) -> pl.Series:
        ages = self.ages(column)
        column.refuse_where(ages.is_outlived | ages.is_upper_limit, "its mark has no meaning in this column; remove it")
        return ages.value

    def counts(self, column: LifeColumn) -> pl.Series:
        """NULL where the cell is empty."""
        if column.heading.note not in ("", "n", "units", "pcs", "ea", "qty", "count", "number", "-", "#"):
            column.refuse(
                f"says {column.heading.note!r} of its counts, which was not understood; write them out in full"
            )
        is_marked = column.cells.str.contains(f"{OPEN_END}|{_OUTLIVED}|{_FAILED_EARLIER}")
        column.refuse_where(is_marked, "write a whole number, such as 20")
        value = self._parsed(column, Kind.COUNT)
        column.refuse_where((value < 0) | (value > MAX_COUNT), f"a count is from 0 to {MAX_COUNT:,}")
        return value
