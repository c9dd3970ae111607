"""A grid's rows as cells, ready for the page."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from tasks.report.blocks import Block, Grid, Section
from tasks.report.columns import Cell, ShownColumn
from tasks.report.things import Thing
from tasks.runtime.wording import fleet_of
from tasks.warehouse.database import Row

_COLUMNS_IN_HALF_A_PAGE = 5


@dataclass(frozen=True)
class Pager:
    """The addresses that sort, turn and download a table. `sorts` has one for each field; an empty one is no link."""

    sorts: dict[str, str]
    sorted_by: str
    is_descending: bool
    first_row: int
    turns: dict[str, str]
    download: str


@dataclass(frozen=True)
class ShownTable:
    """Each row comes with its fleet, or "" if it belongs to all. Without a `pager`, the browser sorts the rows."""

    grid: Grid
    columns: list[ShownColumn]
    rows: list[tuple[str, list[Cell]]]
    total: int
    pager: Pager | None = None
    kind: str = "table"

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
    lines = [(fleet_of(row), [cells[place] for _, cells in filled]) for place, row in enumerate(rows)]
    return ShownTable(grid, [column for column, _ in filled], lines, total, pager)


@dataclass(frozen=True)
class Shown:
    """A section with its tables filled, and without its empty blocks."""

    section: Section
    blocks: list[Block | ShownTable]


def shown(section: Section, fill: Callable[[Grid], ShownTable]) -> Shown:
    blocks = [fill(block) if isinstance(block, Grid) else block for block in section.blocks]
    return Shown(section, [block for block in blocks if block.rows])
