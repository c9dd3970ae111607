"""Where a table's rows come from: a frame, or a query that is asked for a page at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import polars as pl

from tasks.warehouse.database import Connection, Row, fetch_batches, fetch_rows, scalar


@dataclass(frozen=True)
class Order:
    """`field` may name several, between commas. With none, rows keep their own order. Missing values go last either way."""

    field: str = ""
    is_descending: bool = False

    @property
    def fields(self) -> list[str]:
        return self.field.split(",") if self.field else []


class RowSource(Protocol):
    def count(self, db: Connection) -> int: ...

    def page(self, db: Connection, order: Order, skip: int, most: int) -> list[Row]: ...

    def batches(self, db: Connection, order: Order) -> Iterator[pl.DataFrame]:
        """All rows, in at least one frame."""


@dataclass(frozen=True)
class FrameRows:
    frame: pl.DataFrame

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

    def count(self, db: Connection) -> int:
        return int(scalar(db, f"SELECT count(*) FROM ({self.sql})", *self.parameters))

    def page(self, db: Connection, order: Order, skip: int, most: int) -> list[Row]:
        return fetch_rows(db, f"{self._sorted(order)} LIMIT {most:d} OFFSET {skip:d}", *self.parameters)

    def batches(self, db: Connection, order: Order) -> Iterator[pl.DataFrame]:
        return fetch_batches(db, self._sorted(order), *self.parameters)

    def _sorted(self, order: Order) -> str:
        direction = "DESC" if order.is_descending else "ASC"
        terms = [f'"{field}" {direction} NULLS LAST' for field in order.fields]
        return f"FROM ({self.sql}) ORDER BY {', '.join([*terms, self.own_order])}"
