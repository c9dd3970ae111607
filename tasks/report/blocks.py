"""The pieces that the report and the explorer's pages are made of."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from tasks.report.advice import Advice, with_events_on_top
from tasks.report.columns import Cell, ShownColumn
from tasks.report.key_figures import KeyFigure
from tasks.report.rows import FrameRows, RowSource
from tasks.warehouse.database import Row

Spec = dict[str, Any]


@dataclass(frozen=True)
class Grid:
    """A table. The report holds so many rows at `most`, of which fewer are `printed`. `source` has them all."""

    title: str
    columns: Sequence[ShownColumn]
    rows: RowSource
    source: str
    caption: str
    most: int
    printed: int = 10
    kind: str = "grid"


@dataclass(frozen=True)
class Figure:
    """A Vega-Lite chart. With `pick`, rows carry that field and the reader chooses one of its values."""

    title: str
    spec: Spec
    rows: list[Row]
    caption: str = ""
    pick: str = ""
    full: bool = False
    kind: str = "figure"


@dataclass(frozen=True)
class Branch:
    label: str
    note: str = ""
    branches: Sequence["Branch"] = ()
    is_marked: bool = False


@dataclass(frozen=True)
class Trees:
    """The reader picks one of the `rows` by its label."""

    title: str
    rows: list[Branch]
    caption: str
    kind: str = "trees"


@dataclass(frozen=True)
class Tiles:
    """Key figures, in a row for each fleet that they name."""

    rows: list[KeyFigure]
    title: str = ""
    kind: str = "tiles"

    @property
    def by_fleet(self) -> dict[str, list[KeyFigure]]:
        fleets: dict[str, list[KeyFigure]] = {}
        for figure in self.rows:
            fleets.setdefault(figure.fleet, []).append(figure)
        return fleets


@dataclass(frozen=True)
class ToDo:
    title: str
    rows: list[Advice]
    kind: str = "to_do"

    @property
    def unfolded(self) -> int:
        return with_events_on_top(self.rows, 5)


@dataclass(frozen=True)
class Listing:
    """Terms, each with what is said of it."""

    title: str
    rows: list[tuple[str, Cell]]
    caption: str = ""
    kind: str = "listing"


@dataclass(frozen=True)
class Field:
    """`kind` is an HTML input's type, or textarea."""

    name: str
    label: str
    kind: str = "text"
    value: str = ""
    is_required: bool = False
    longest: int = 200


@dataclass(frozen=True)
class Form:
    button: str
    fields: Sequence[Field]
    method: str = "post"


@dataclass(frozen=True)
class Forms:
    """For the explorer alone. Each is sent to the page's own address."""

    title: str
    rows: list[Form]
    caption: str = ""
    kind: str = "forms"


Block = Grid | Figure | Trees | Tiles | ToDo | Listing | Forms


@dataclass(frozen=True)
class Section:
    """`alarms` are what its reader must know first, each with a lead and the rest."""

    name: str
    title: str
    blocks: Sequence[Block]
    intro: str = ""
    alarms: Sequence[tuple[str, str]] = ()


def grid(
    title: str,
    rows: pl.DataFrame | RowSource,
    columns: Sequence[ShownColumn],
    source: str,
    caption: str = "",
    most: int = 200,
) -> Grid:
    """The rows come in order of what matters most."""
    return Grid(title, columns, FrameRows(rows) if isinstance(rows, pl.DataFrame) else rows, source, caption, most)


def if_any(frame: pl.DataFrame, name: str) -> pl.DataFrame:
    """No rows unless one has a value in that column: a table of nothing but reasons why not is an empty one."""
    return frame if frame[name].count() else frame.clear()


def figure(
    title: str, spec: Spec, frames: Sequence[pl.DataFrame], caption: str = "", pick: str = "", *, full: bool = False
) -> Figure:
    def plain(value: object) -> object:
        if isinstance(value, float):
            return float(f"{value:.5g}") if math.isfinite(value) else None
        # Without a time, browsers read a date as UTC and show the day before in the Americas.
        return f"{value}T00:00" if isinstance(value, date) else value

    rows = [
        {name: plain(value) for name, value in row.items() if value is not None}
        for frame in frames
        for row in frame.iter_rows(named=True)
    ]
    return Figure(title, spec, rows, caption, pick, full)
