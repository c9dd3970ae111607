"""Finds the file and line of records, quickly enough for a page."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from schemas.feeds.catalogue import FEEDS
from tasks.report.columns import PLACE
from tasks.report.rows import Order, QueryRows
from tasks.warehouse.database import Connection, Row, fetch_rows, literal


def index_places(db: Connection) -> None:
    """Keeps each current record's place in memory, under the hash of its key. The ledger is too slow to ask each time."""
    db.execute("CREATE SCHEMA memory.places")
    for feed in FEEDS:
        db.execute(f"""
            CREATE TABLE memory.places.{feed} AS SELECT hash(record_key) AS key_hash, file_id::INT AS file_id, line::INT AS line
            FROM warehouse.audit.records WHERE feed = {literal(feed)} AND is_current
        """)


def _with_places(feed: str, records: str) -> str:
    return f"""
        SELECT r.*, f.file, f.part AS sheet, p.line FROM ({records}) r
        LEFT JOIN memory.places.{feed} p ON p.key_hash = hash(r.record_key) LEFT JOIN warehouse.audit.files f USING (file_id)
    """


@dataclass(frozen=True)
class RecordRows:
    """A feed's records, each with its `file`, `sheet` and `line`. Only those of the page are looked up."""

    feed: str
    records: QueryRows

    def count(self, db: Connection) -> int:
        return self.records.count(db)

    def page(self, db: Connection, order: Order, skip: int, most: int) -> list[Row]:
        if order.field == PLACE.sorts_by:
            return self._placed.page(db, order, skip, most)
        rows = self.records.page(db, order, skip, most)
        if not rows:
            return rows
        keys = [row["record_key"] for row in rows]
        placed = fetch_rows(db, _with_places(self.feed, "SELECT unnest(?::VARCHAR[]) AS record_key"), keys)
        places = {place["record_key"]: place for place in placed}
        return [row | places[row["record_key"]] for row in rows]

    def batches(self, db: Connection, order: Order) -> Iterator[pl.DataFrame]:
        return self._placed.batches(db, order)

    @property
    def _placed(self) -> QueryRows:
        return QueryRows(_with_places(self.feed, self.records.sql), self.records.own_order, self.records.parameters)
