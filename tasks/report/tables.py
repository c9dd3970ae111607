"""A grid's rows as cells, ready for the page."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace

import polars as pl

from tasks.facts.tails import FLEET
from tasks.report.blocks import Figure, Grid, Group, Section
from tasks.report.columns import Cell, ShownColumn
from tasks.report.narrowing import Drawn
from tasks.report.rows import Order
from tasks.report.things import Thing
from tasks.runtime.wording import fleet_of
from tasks.warehouse.database import Connection, Row, with_text

_COLUMNS_IN_HALF_A_PAGE = 5
# Of one table in the report. The fleets share them, so a page of many fleets has fewer rows of each.
_ROWS_FOR_FLEETS = 1500


@dataclass(frozen=True)
class Pager:
    """The addresses that sort, turn and download a table. `sorts` has one for each field; an empty one is no link."""

    sorts: dict[str, str]
    sorted_by: str
    is_descending: bool
    first_row: int
    turns: dict[str, str]
    downloads: dict[str, str]


@dataclass(frozen=True)
class ShownRow:
    """`fleet` is "" for a row that is for all. One that `is_extra` is shown only when its fleet is chosen."""

    cells: list[Cell]
    fleet: str = ""
    is_extra: bool = False


@dataclass(frozen=True)
class ShownTable:
    """Without a `pager`, the browser sorts the rows and follows the fleet. `totals` then has each fleet's count.

    A table that `has_none_of_its_own` is left, by the choice of a fleet, with only the rows that are for all.
    """

    grid: Grid
    columns: list[ShownColumn]
    rows: list[ShownRow]
    total: int
    pager: Pager | None = None
    totals: Mapping[str, int] = field(default_factory=dict)
    has_none_of_its_own: bool = False
    kind: str = "table"

    @property
    def follows_fleet(self) -> bool:
        return self.grid.follows_fleet

    @property
    def title(self) -> str:
        return self.grid.title

    @property
    def has_prose(self) -> bool:
        return any(column.style == "wide" for column in self.columns)

    @property
    def is_full_width(self) -> bool:
        return self.has_prose or len(self.columns) > _COLUMNS_IN_HALF_A_PAGE


def name_of(title: str) -> str:
    """What a block goes by in an address."""
    return re.sub(r"[^a-z0-9]+", "-", title.lower()).strip("-")


def table_of(
    grid: Grid, rows: list[Row], total: int, pager: Pager | None = None, page_of: Thing | None = None
) -> ShownTable:
    """Leaves out the columns that have nothing to say of these rows, and on a thing's page, what only repeats its name."""

    def cell_of(column: ShownColumn, row: Row) -> Cell:
        cell = column.cell(row)
        return replace(cell, note="") if page_of and cell.note_link == page_of else cell

    def is_idle(cell: Cell) -> bool:
        return cell.is_empty or (page_of is not None and cell.link == page_of and not cell.note)

    filled = [(column, [cell_of(column, row) for row in rows]) for column in grid.columns]
    filled = [(column, cells) for column, cells in filled if not all(map(is_idle, cells))]
    lines = [
        ShownRow([cells[place] for _, cells in filled], fleet_of(row), bool(row.get("is_extra")))
        for place, row in enumerate(rows)
    ]
    return ShownTable(grid, [column for column, _ in filled], lines, total, pager)


def first_rows(db: Connection, grid: Grid, offered: Collection[str]) -> ShownTable:
    """For a page that holds its own rows: the first of all, and the first of each fleet that is `offered`."""
    if not grid.follows_fleet or len(offered) < 2:
        return table_of(grid, grid.rows.page(db, Order(), 0, grid.most), grid.rows.count(db))
    rows = pl.concat(grid.rows.batches(db, Order()))
    fleets = with_text(rows.select(FLEET).unique(), "fleet_name", fleet_of)
    rows = rows.join(fleets, on=FLEET, how="left", nulls_equal=True, maintain_order="left")
    totals = dict(
        rows.filter(pl.col("fleet_name").is_in([*offered, ""])).group_by("fleet_name").len().sort("fleet_name").rows()
    )
    each = next(
        most
        for most in range(grid.most, 0, -1)
        if most <= grid.printed or sum(min(total, most) for total in totals.values()) <= _ROWS_FOR_FLEETS
    )
    is_first = pl.int_range(pl.len()) < grid.most
    is_kept = is_first | ((pl.int_range(pl.len()).over("fleet_name") < each) & pl.col("fleet_name").is_in(list(totals)))
    kept = rows.with_columns(is_extra=~is_first).filter(is_kept)
    kept = kept.with_columns(is_extra=False) if kept.height == rows.height else kept
    return replace(table_of(grid, kept.to_dicts(), rows.height), totals=totals)


@dataclass(frozen=True)
class Nothing:
    """Stands for a block that the reader's choice has left empty."""

    title: str
    sentence: str
    kind: str = "nothing"


@dataclass(frozen=True)
class Shown:
    """A section with its tables filled, and without its empty blocks."""

    section: Section
    blocks: list[Drawn | ShownTable | Nothing]


def is_empty(block: Drawn | ShownTable) -> bool:
    return all(frame.is_empty() for frame in block.frames) if isinstance(block, Figure) else not block.rows


def in_groups(sections: Iterable[Section]) -> dict[Group, list[Section]]:
    """For the menu."""
    listed = list(sections)
    groups = {group: [section for section in listed if section.group is group] for group in Group}
    return {group: own for group, own in groups.items() if own}
