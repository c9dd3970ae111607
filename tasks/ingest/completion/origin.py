"""What completing a feed's rows may need to know of their table."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import polars as pl

from schemas.settings import ReadOptions
from tasks.ingest.cells.conventions import Conventions
from tasks.ingest.cells.typed_columns import Typed
from tasks.ingest.columns.header import Recognition
from tasks.ingest.formats.text_table import Note


@dataclass(frozen=True)
class Origin:
    """The table that rows came from. `unloaded` has the text of its columns that are not loaded. `notes` grows."""

    typed: Typed
    recognition: Recognition
    unloaded: pl.DataFrame
    options: ReadOptions
    conventions: Conventions
    notes: list[Note] = field(default_factory=list)

    def has(self, name: str) -> bool:
        return name in self.recognition.places

    def unloaded_by_header(self) -> Iterator[tuple[str, pl.Series]]:
        return zip(self.recognition.unknown, self.unloaded, strict=False)

    def time_after(self, name: str) -> pl.Expr:
        return pl.lit(self.typed.times.get(name), pl.String)
