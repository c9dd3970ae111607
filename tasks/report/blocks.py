"""The pieces that a section of the report is made of."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from schemas.results.result import STATUSES

Row = dict[str, Any]
Spec = dict[str, Any]
MISSING = "\u2013"


@dataclass(frozen=True)
class Cell:
    """`order` is what the column sorts by, for numbers. `note` goes below the text in small print."""

    text: str
    order: float | None = None
    note: str = ""
    tone: str = ""
    link: str = ""
    details: Sequence[str] = ()


@dataclass(frozen=True)
class Column:
    title: str
    cell: Callable[[Row], Cell]
    style: str = ""


@dataclass(frozen=True)
class Grid:
    title: str
    columns: Sequence[Column]
    rows: list[tuple[str, list[Cell]]]  # each with its fleet, or "" if it belongs to all
    total: int
    source: str
    caption: str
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
class Line:
    text: str
    figure: str = ""
    fleet: str = ""
    note: str = ""
    tone: str = ""


@dataclass(frozen=True)
class Card:
    """A card of the first screen. It links to `section`, which has the rest. Cards stand in order of `place`."""

    title: str
    section: str
    when_empty: str
    place: int


@dataclass(frozen=True)
class Brief:
    """A card with tonight's content."""

    card: Card
    lines: list[Line]
    foot: str


@dataclass(frozen=True)
class Finding:
    topic: str
    text: str


Block = Grid | Figure | Trees


@dataclass(frozen=True)
class Section:
    """`needs` are the analyses behind it. Where it has nothing to show, their messages say why."""

    name: str
    title: str
    needs: tuple[str, ...]
    blocks: list[Block]
    intro: str


def figure_of(value: float | None, digits: int = 3) -> str:
    """No more digits than an estimate can bear, and thousands in full."""
    if value is None or math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "\u221e"
    if isinstance(value, int) or (value.is_integer() and abs(value) < 100):
        return f"{value:,.0f}"
    places = digits - 1 - math.floor(math.log10(abs(value)))
    if digits < 3:  # a rough figure, for which 329,817 would claim more than is known
        value = round(value, places)
    return f"{value:.{digits - 1}e}" if places > 6 or places < -9 else f"{value:,.{max(places, 0)}f}"


def text(title: str, name: str, note: str = "", *, wide: bool = False) -> Column:
    def cell(row: Row) -> Cell:
        value = row[name]
        return Cell(MISSING if value is None else str(value), note=str(row.get(note) or ""))

    return Column(title, cell, "wide" if wide else "")


def number(
    title: str, name: str, *, percent: bool = False, digits: int = 3, flag: tuple[str, str] = ("", "")
) -> Column:
    """Bounds are shown if the row has them. `flag` is a true-or-false column, and the word to add where it holds."""

    def shown(value: float | None) -> str:
        return figure_of(100 * value, digits) + "%" if percent and value is not None else figure_of(value, digits)

    def cell(row: Row) -> Cell:
        low, high = row.get(f"{name}_lower"), row.get(f"{name}_upper")
        bounds = "" if low is None else f"at least {shown(low)}" if high is None else f"{shown(low)} to {shown(high)}"
        note = ", ".join(filter(None, [bounds, flag[1] if row.get(flag[0]) else ""]))
        return Cell(shown(row[name]), row[name], note)

    return Column(title, cell, "number")


def status(title: str = "Status", *, otherwise: str = "") -> Column:
    """A status in plain words; where it is ok, the `otherwise` column instead."""

    def cell(row: Row) -> Cell:
        if row["status"] == "ok":
            return Cell(row.get(otherwise) or "OK")
        return Cell(STATUSES[row["status"]], tone="doubt")

    return Column(title, cell, "wide")


def fleet_of(row: Row) -> str:
    return f"{row['operator']} {row['model']}" if row.get("operator") and row.get("model") else ""


FLEET = Column("Fleet", lambda row: Cell(fleet_of(row) or MISSING))


def grid(
    title: str, frame: pl.DataFrame, columns: Sequence[Column], source: str, caption: str = "", most: int = 200
) -> Grid:
    """The first rows of a frame that is sorted by what matters; `source` is the table that has them all."""
    rows = [(fleet_of(row), [column.cell(row) for column in columns]) for row in frame.head(most).iter_rows(named=True)]
    return Grid(title, columns, rows, frame.height, source, caption)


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
