"""Where a table's rows come from: a frame, or a query that is asked for a page at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Protocol

import polars as pl

from tasks.report.filters import Facets, Filters, facets_of
from tasks.warehouse.database import Connection, Row, fetch, fetch_batches, fetch_rows, in_memory, registered, scalar


@dataclass(frozen=True)
class Order:
    """`field` may name several, between commas. With none, rows keep their own order. Missing values go last either way."""

    field: str = ""
    is_descending: bool = False

    @property
    def fields(self) -> list[str]:
        return self.field.split(",") if self.field else []


class RowSource(Protocol):
    @property
    def facets(self) -> Facets:
        """What the rows can be narrowed by."""

    def narrowed(self, filters: Filters) -> "RowSource":
        """By those of the filters that are among its facets."""

    def count(self, db: Connection) -> int: ...

    def page(self, db: Connection, order: Order, skip: int, most: int) -> list[Row]: ...

    def batches(self, db: Connection, order: Order) -> Iterator[pl.DataFrame]:
        """All rows, in at least one frame."""


@dataclass(frozen=True)
class FrameRows:
    """A row that names no fleet is for all of them, and stays when one is chosen."""

    frame: pl.DataFrame

    @property
    def facets(self) -> Facets:
        return facets_of(self.frame)

    def narrowed(self, filters: Filters) -> "FrameRows":
        facets = self.facets
        of_fleet = filters.conditions({"fleet": facets["fleet"]} if "fleet" in facets else {})
        others = filters.conditions({facet: names for facet, names in facets.items() if facet != "fleet"})
        conditions = [*(f"({one} OR operator IS NULL OR model IS NULL)" for one in of_fleet), *others]
        if not conditions:
            return self
        fields = {name for names in facets.values() for name in names}
        with in_memory() as db, registered(db, "narrowed", self.frame.select(fields).with_row_index("place")):
            kept = fetch(db, f"SELECT place FROM narrowed WHERE {' AND '.join(conditions)} ORDER BY place")
        return FrameRows(self.frame[kept["place"]])

    def count(self, db: Connection) -> int:
        return self.frame.height

    def page(self, db: Connection, order: Order, skip: int, most: int) -> list[Row]:
        return self._sorted(order).slice(skip, most).to_dicts()

    def batches(self, db: Connection, order: Order) -> Iterator[pl.DataFrame]:
        yield self._sorted(order)

    def _sorted(self, order: Order) -> pl.DataFrame:
        if not order.field:
            return self.frame
        return self.frame.sort(order.fields, descending=order.is_descending, nulls_last=True, maintain_order=True)


@dataclass(frozen=True)
class QueryRows:
    """For more rows than are worth fetching. `own_order` is SQL, and must leave no ties: pages would overlap."""

    sql: str
    own_order: str
    parameters: tuple[object, ...] = ()
    facets: Facets = field(default_factory=dict)

    def narrowed(self, filters: Filters) -> "QueryRows":
        conditions = " AND ".join(filters.conditions(self.facets))
        return replace(self, sql=f"FROM ({self.sql}) WHERE {conditions}") if conditions else self

    def count(self, db: Connection) -> int:
        return int(scalar(db, f"SELECT count(*) FROM ({self.sql})", *self.parameters))

    def page(self, db: Connection, order: Order, skip: int, most: int) -> list[Row]:
        return fetch_rows(db, f"{self._sorted(order)} LIMIT {most:d} OFFSET {skip:d}", *self.parameters)

    def batches(self, db: Connection, order: Order) -> Iterator[pl.DataFrame]:
        return fetch_batches(db, self._sorted(order), *self.parameters)

    def _sorted(self, order: Order) -> str:
        direction = "DESC" if order.is_descending else "ASC"
        terms = [f'"{name}" {direction} NULLS LAST' for name in order.fields]
        return f"FROM ({self.sql}) ORDER BY {', '.join([*terms, self.own_order])}"
