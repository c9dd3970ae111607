"""The pieces that the report and the explorer's pages are made of.

Each says whether it `follows_fleet`: it does if its rows name their fleets. Any other is labelled as for all of them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from functools import cached_property
from typing import Any

import polars as pl

from tasks.report.advice import Advice, with_events_on_top
from tasks.report.columns import Cell, ShownColumn
from tasks.report.key_figures import KeyFigure
from tasks.report.rows import FrameRows, RowSource
from tasks.warehouse.database import Row

Spec = dict[str, Any]
NONE_FOR = "None for {}."


@dataclass(frozen=True)
class Grid:
    """A table. The report holds so many rows at `most`, of which fewer are `printed`. `source` has them all.

    `if_none` is said where a choice of fleet leaves it no rows, with the fleet's name for its braces.
    """

    title: str
    columns: Sequence[ShownColumn]
    rows: RowSource
    source: str
    caption: str
    most: int
    printed: int = 10
    if_none: str = NONE_FOR
    kind: str = "grid"

    @property
    def follows_fleet(self) -> bool:
        return "fleet" in self.rows.facets


@dataclass(frozen=True)
class Figure:
    """A Vega-Lite chart. With `pick`, rows carry that field and the reader chooses one of its values."""

    title: str
    spec: Spec
    frames: Sequence[pl.DataFrame]
    caption: str = ""
    pick: str = ""
    full: bool = False
    kind: str = "figure"

    @property
    def follows_fleet(self) -> bool:
        return all("fleet" in frame for frame in self.frames)

    @cached_property
    def rows(self) -> list[Row]:
        return [
            {name: _plain(value) for name, value in row.items() if value is not None}
            for frame in self.frames
            for row in frame.iter_rows(named=True)
        ]


def _plain(value: object) -> object:
    if isinstance(value, float):
        return float(f"{value:.5g}") if math.isfinite(value) else None
    # Without a time, browsers read a date as UTC and show the day before in the Americas.
    return f"{value}T00:00" if isinstance(value, date) else value


@dataclass(frozen=True)
class Branch:
    """A root may be of one `fleet`. One that `is_extra` is offered only when that fleet is chosen."""

    label: str
    note: str = ""
    branches: Sequence["Branch"] = ()
    is_marked: bool = False
    fleet: str = ""
    is_extra: bool = False


@dataclass(frozen=True)
class Trees:
    """The reader picks one of the `rows` by its label."""

    title: str
    rows: list[Branch]
    caption: str
    kind: str = "trees"

    @property
    def follows_fleet(self) -> bool:
        return any(root.fleet for root in self.rows)


@dataclass(frozen=True)
class Tiles:
    """Key figures, in a row for each fleet that they name."""

    rows: list[KeyFigure]
    title: str = ""
    kind: str = "tiles"

    @property
    def follows_fleet(self) -> bool:
        return any(figure.fleet for figure in self.rows)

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
    def follows_fleet(self) -> bool:
        return True

    @property
    def unfolded(self) -> int:
        """The length of the list's top, in which extra items take no place."""
        usual = [place for place, one in enumerate(self.rows) if not one.is_extra]
        top = with_events_on_top(self.rows, 5)
        return usual[top] if top < len(usual) else len(self.rows)


@dataclass(frozen=True)
class Listing:
    """Terms, each with what is said of it."""

    title: str
    rows: list[tuple[str, Cell]]
    caption: str = ""
    kind: str = "listing"

    @property
    def follows_fleet(self) -> bool:
        return any(cell.fleet for _, cell in self.rows)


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

    @property
    def follows_fleet(self) -> bool:
        return True


Block = Grid | Figure | Trees | Tiles | ToDo | Listing | Forms


class Group(StrEnum):
    """The menu's headings, by the reader's job."""

    TODAY = "Today"
    PROGRAMME = "Watch the fleet"
    CAUSES = "Find the cause"
    PLANNING = "Plan ahead"
    CHECKS = "Check the figures"
    PUBLISHED = "As published"


@dataclass(frozen=True)
class Section:
    """`alarms` are what its reader must know first, each with a lead and the rest. `group` is its heading in the menu."""

    name: str
    title: str
    blocks: Sequence[Block]
    intro: str = ""
    alarms: Sequence[tuple[str, str]] = ()
    group: Group = Group.TODAY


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
    return Figure(title, spec, frames, caption, pick, full)
