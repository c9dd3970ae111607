"""A table's page and order, which its address holds: `NAME-page=2` and `NAME-sort=-date`."""

from collections.abc import Mapping
from dataclasses import dataclass
from urllib.parse import urlencode

from onwing.explorer.downloads import FORMATS
from tasks.report.blocks import Grid
from tasks.report.rows import Order
from tasks.report.tables import Pager, ShownTable, name_of, table_of
from tasks.report.things import Thing
from tasks.warehouse.database import Connection


@dataclass(frozen=True)
class Paging:
    query: Mapping[str, str]
    rows_a_page: int
    page_of: Thing | None = None

    def order_of(self, grid: Grid) -> Order:
        """Only a field that the table itself names reaches a query. Anything else leaves the table in its own order."""
        asked = self.query.get(f"{name_of(grid.title)}-sort", "")
        fields = [column.sorts_by for column in grid.columns if column.sorts_by == asked.removeprefix("-")]
        return Order(fields[0], asked.startswith("-")) if fields else Order()

    def table(self, grid: Grid, db: Connection) -> ShownTable:
        name, order, size = name_of(grid.title), self.order_of(grid), self.rows_a_page
        asked = self.query.get(f"{name}-page", "")
        page = max(int(asked), 1) if asked.isdecimal() and len(asked) < 10 else 1
        rows = grid.rows.page(db, order, (page - 1) * size, size)
        # Counting a search's matches takes as long as finding them, so a first page with room to spare is the count.
        total = len(rows) if page == 1 and len(rows) < size else grid.rows.count(db)
        last = max(1, -(-total // size))
        if page > last:
            page, rows = last, grid.rows.page(db, order, (last - 1) * size, size)

        def leading_to(page: int, sort: str) -> str:
            changed = {**self.query, f"{name}-page": str(page) if page > 1 else "", f"{name}-sort": sort}
            return f"?{urlencode({key: value for key, value in changed.items() if value})}#{name}"

        def next_sort(field: str) -> str:
            return f"-{field}" if field == order.field and not order.is_descending else field

        sort = f"-{order.field}" if order.is_descending else order.field
        turns = {"First": 1, "Previous": page - 1, "Next": page + 1, "Last": last}
        pager = Pager(
            sorts={column.sorts_by: leading_to(1, next_sort(column.sorts_by)) for column in grid.columns},
            sorted_by=order.field,
            is_descending=order.is_descending,
            first_row=(page - 1) * size + 1,
            turns={word: leading_to(to, sort) for word, to in turns.items() if 1 <= to <= last and to != page},
            downloads={label: f"?{urlencode({**self.query, ending: name})}" for ending, label in FORMATS.items()},
        )
        return table_of(grid, rows, total, pager, self.page_of)
