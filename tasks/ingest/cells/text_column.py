"""A column of text, tidied and held as its distinct values."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from schemas.table import Kind, Reading
from tasks.ingest.cells import numbers, words

_WORTH_ENCODING = 2000
_SAMPLE_CELLS = 10_000


@dataclass(frozen=True)
class TextColumn:
    """A column's tidied text, as its distinct values. Most columns have few, and each is then parsed only once.

    `written` are those values before tidying, or None where every cell is taken by itself.
    """

    cells: pl.Series
    written: pl.Series | None
    distinct: pl.Series

    @classmethod
    def of(cls, cells: pl.Series, reading: Reading, own_words: dict[str, str]) -> "TextColumn":
        if cells.null_count() == len(cells):
            return cls(cells, cells.clear(), cells.clear())
        if len(cells) < _WORTH_ENCODING or _is_mostly_distinct(cells):
            return cls(cells, None, tidy_cells(cells, reading.kind, own_words, reading.unit_words))
        written = cells.unique(maintain_order=True).drop_nulls()
        return cls(cells, written, tidy_cells(written, reading.kind, own_words, reading.unit_words))

    @cached_property
    def _place(self) -> pl.Series:
        assert self.written is not None
        return self.cells.cast(pl.Enum(self.written), strict=False).to_physical()

    def per_row(self, values: pl.Series) -> pl.Series:
        """`values` has an entry for each of `distinct`."""
        if self.written is None:
            return values
        if values.null_count() == len(values):
            return pl.repeat(None, len(self.cells), dtype=values.dtype, eager=True)
        if values.dtype == pl.String and values.equals(self.written):
            return self.cells
        return values.gather(self._place)


def _is_mostly_distinct(cells: pl.Series) -> bool:
    """Judged by a sample from all through the column: the top of one sorted by tail has a new date in every row."""
    sample = cells.gather_every(max(1, len(cells) // _SAMPLE_CELLS))
    return sample.n_unique() > 0.8 * len(sample)


def tidy_cells(text: pl.Series, kind: Kind, own_words: dict[str, str], unit_words: tuple[str, ...] = ()) -> pl.Series:
    text = words.tidy(words.apply_value_mapping(text, own_words), kind)
    text = numbers.without_currency(text) if kind is Kind.MONEY else numbers.without_unit(text, unit_words)
    return numbers.tidy_number(text) if kind in numbers.NUMERIC_KINDS else text
