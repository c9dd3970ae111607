"""Some values of each of a table's columns, by which to judge what it holds."""

import itertools
import re
from collections import defaultdict
from functools import cached_property

import polars as pl

from schemas.settings import DateOrder
from schemas.table import Kind
from tasks.ingest.cells import dates, words
from tasks.ingest.formats.text_table import UNCALCULATED, TextTable

_SAMPLE_ROWS, _LONGEST_VALUE = 300, 200
_HOURS_A_MONTH = 31 * 24
_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy")


class Samples:
    """They are taken from all through the table, and leave out empty cells."""

    def __init__(self, table: TextTable) -> None:
        self.header, self._cells = table.header, table.cells
        self._values: dict[int, list[str]] = {}

    @cached_property
    def _rows(self) -> pl.DataFrame:
        return self._cells.gather_every(max(1, self._cells.height // _SAMPLE_ROWS)).filter(pl.col("problem").is_null())

    def of(self, index: int) -> list[str]:
        if index not in self._values:
            values = _filled(self._rows[f"c{index}"])
            if len(values) < 10 and self._cells.height >= 2 * _SAMPLE_ROWS:  # a column that few rows fill
                column = self._cells[f"c{index}"]
                values = _filled(column.filter((column != "") & self._cells["problem"].is_null()).head(_SAMPLE_ROWS))
            self._values[index] = values
        return self._values[index]

    @property
    def rows(self) -> int:
        return self._rows.height

    def by_row(self, index: int) -> list[str]:
        """With the empty cells, so that columns line up."""
        return words.as_text(words.tidy(self._rows[f"c{index}"], Kind.FLAG)).fill_null("").to_list()

    def distinct(self, index: int) -> list[str]:
        """Of the whole column, so that a rare word is among them, unless there are very many."""
        return _filled(self._cells[f"c{index}"].unique(maintain_order=True).head(_SAMPLE_ROWS))

    def are_clock_times(self, header: str) -> bool:
        values = self.of(self.header.index(header))
        return bool(values) and all(re.search(r"\d:\d\d$", value) for value in values)

    def is_mostly_before(self, index: int, other: int) -> bool:
        """Whether most of a column's dates are before the other's, be the day or the month written first."""
        pairs = self._rows.select(
            dates.day_text(self._rows[f"c{place}"].fill_null("")) for place in (index, other)
        ).rows()
        shares = []
        for order in _ORDERS:
            days = [(dates.parse_day(one, order), dates.parse_day(two, order)) for one, two in pairs]
            if are_before := [one < two for one, two in days if one and two]:
                shares.append(sum(are_before) / len(are_before))
        return min(shares, default=0) > 0.5

    def is_a_running_total(self, index: int, tail_index: int, least_steps: int) -> bool | None:
        """By whether each tail's figures only rise, and by their size. None where they could be either."""
        figures = defaultdict(list)
        for tail, cell in self._cells.head(10 * _SAMPLE_ROWS).select(f"c{tail_index}", value=f"c{index}").rows():
            if cell and (size := size_of(cell)) is not None:
                figures[tail].append(size)
        if not (sizes := list(itertools.chain(*figures.values()))):
            return None
        steps = [later - earlier for of_tail in figures.values() for earlier, later in itertools.pairwise(of_tail)]
        if len(steps) < least_steps:
            return None
        turns = min(sum(step > 0 for step in steps), sum(step < 0 for step in steps))
        is_steady = len(steps) >= 2 and turns <= 0.2 * len(steps)
        if max(sizes) <= _HOURS_A_MONTH:
            return None if is_steady and len(steps) > 3 and max(sizes) > 24 else False
        return True if is_steady and max(map(abs, steps)) < 0.2 * min(sizes) else None


def _filled(cells: pl.Series) -> list[str]:
    values = words.as_text(words.tidy(cells, Kind.FLAG)).drop_nulls().str.head(_LONGEST_VALUE)
    return [value for value in values if value != UNCALCULATED]


def size_of(number: str) -> float | None:
    """Roughly, and whatever its decimal mark."""
    digits = re.match(r"\W?(\d{1,3}(?:[.,' ]\d{3})+(?!\d)|\d{1,15})(?:[.,](\d+))?", number)
    return float(re.sub(r"\D", "", digits[1]) + f".{digits[2] or 0}") if digits else None
