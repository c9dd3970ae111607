"""What completing a feed's rows may need to know of their table."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import polars as pl

from schemas.settings import ReadOptions
from schemas.table import columns_of
from tasks.ingest.cells.conventions import Conventions
from tasks.ingest.cells.typed_columns import Typed
from tasks.ingest.columns.recognition import Recognition
from tasks.ingest.formats.text_table import Note


@dataclass(frozen=True)
class Origin:
    """The table that rows came from. `unloaded` has the text of its columns that are not loaded.

    `notes` grows, and so does `used`: the unknown headers whose values a column was made from.
    """

    typed: Typed
    recognition: Recognition
    unloaded: pl.DataFrame
    options: ReadOptions
    conventions: Conventions
    notes: list[Note] = field(default_factory=list)
    used: list[str] = field(default_factory=list)

    def has(self, name: str) -> bool:
        return name in self.recognition.places

    def cue(self, name: str) -> pl.Expr:
        """One of the feed's cues. It is empty where the table lacks it."""
        return pl.lit(
            self.typed.values.get_column(name, default=None), columns_of(self.recognition.feed.cues)[name].dtype
        )

    def ticks(self, name: str) -> pl.Expr:
        """A yes/no cue. Where the export only ever ticks it, an empty cell is no."""
        if not self.has(name):
            return self.cue(name)
        values, question = self.typed.values[name], f"{name} says no"
        if not values.all():
            self.conventions.show(question, "in words")
            return self.cue(name)
        answer = self.conventions.ask(question)
        if values.any() and answer is None:
            self.conventions.show(question, answer := "by an empty cell")
        return self.cue(name).fill_null(False) if answer == "by an empty cell" else self.cue(name)

    def unloaded_by_header(self) -> Iterator[tuple[str, pl.Series]]:
        return zip(self.recognition.unknown, self.unloaded, strict=False)

    def unloaded_values(self, is_wanted: Callable[[str], bool] = bool) -> pl.Expr:
        """A hash of each row's cells under the wanted headers that are not loaded. It tells rows apart, and is not stored."""
        columns = [cells for header, cells in self.unloaded_by_header() if is_wanted(header)]
        texts = pl.DataFrame(columns).select(pl.all().str.strip_chars().fill_null(""))
        return pl.lit(texts.hash_rows() if columns else 0)

    def quarantine(self, rows: pl.DataFrame, name: str, reason: pl.Expr) -> None:
        """Adds to the problems that typing found."""
        self.typed.problems.vstack(rows.select("row", column=pl.lit(name), reason=reason), in_place=True)

    def time_after(self, name: str) -> pl.Expr:
        return pl.lit(self.typed.times.get(name), pl.String)


def occurrence(difference: str, *alike: str | pl.Expr) -> pl.Expr:
    """Among rows that are `alike`, numbers each new value of the column `difference` as it comes, from 2 for the second."""
    number = pl.col("row").min().over(*alike, difference).rank("dense").over(*alike).cast(pl.Int64)
    return pl.when(number > 1).then(number)
