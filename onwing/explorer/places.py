"""Finds the file and line of records, quickly enough for a page."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from schemas.feeds.catalogue import FEEDS
from tasks.report.columns import PLACE
from tasks.report.filters import Facets, Filters
from tasks.report.rows import Order, QueryRows
from tasks.warehouse.database import Connection, Row, fetch_rows, literal
from tasks.warehouse.lineage import FILES, GOING_ON


def index_places(db: Connection) -> None:
    """Keeps each current record's place in memory, under the hash of its key. The ledger is too slow to ask each time."""
    db.execute("CREATE SCHEMA memory.places")
    db.execute(
        f"CREATE TABLE memory.places.files AS SELECT file_id, file, part, revision, old_revision, run_id FROM {FILES}"
    )
    place = "hash(record_key) AS key_hash, file_id::INT AS file_id, line::INT AS line"
    for feed in FEEDS:
        db.execute(f"""
            CREATE TABLE memory.places.{feed} AS SELECT {place}
            FROM warehouse.audit.records WHERE feed = {literal(feed)} AND is_current
        """)
    # A stay that began in another unit's removal has that row's place.
    db.execute(f"""
        INSERT INTO memory.places.components SELECT hash(record_key), file_id, line
        FROM (FROM core.components WHERE ends_with(record_key, {literal(GOING_ON)}))
        JOIN memory.places.components ON key_hash = hash(replace(record_key, {literal(GOING_ON)}, ''))
    """)
    db.execute(f"""
        CREATE TABLE memory.places.further_lines AS
        WITH joined AS MATERIALIZED (FROM warehouse.audit.records WHERE outranked_by IS NOT NULL)
        SELECT lead.feed, hash(lead.record_key) AS key_hash, joined.file_id, joined.line
        FROM joined JOIN warehouse.audit.records lead ON lead.sighting_id = joined.outranked_by
        UNION SELECT 'components', hash(record_key), file_id, line FROM warehouse.audit.stay_lines
        WHERE record_key IN (SELECT record_key FROM core.stay_records) OR ends_with(record_key, {literal(GOING_ON)})
    """)


def _with_places(feed: str, records: str) -> str:
    return f"""
        SELECT r.*, f.file, f.part AS sheet, p.line, f.old_revision AS revision FROM ({records}) r
        LEFT JOIN memory.places.{feed} p ON p.key_hash = hash(r.record_key) LEFT JOIN memory.places.files f USING (file_id)
    """


@dataclass(frozen=True)
class RecordRows:
    """A feed's records, each with its `file`, `sheet` and `line`, and the `revision` of an overwritten file.

    Only those of the page are looked up. The same records `with_fleets` take a join, so only a download or a choice of
    fleet asks for those.
    """

    feed: str
    records: QueryRows
    with_fleets: QueryRows

    @property
    def facets(self) -> Facets:
        return self.with_fleets.facets

    def narrowed(self, filters: Filters) -> "RecordRows":
        with_fleets = self.with_fleets.narrowed(filters)
        return RecordRows(
            self.feed, self.records.narrowed(filters) if filters.fleets is None else with_fleets, with_fleets
        )

    def count(self, db: Connection) -> int:
        return self.records.count(db)

    def page(self, db: Connection, order: Order, skip: int, most: int) -> list[Row]:
        if order.field == PLACE.sorts_by:
            return self._placed(self.records).page(db, order, skip, most)
        rows = self.records.page(db, order, skip, most)
        if not rows:
            return rows
        keys = [row["record_key"] for row in rows]
        placed = fetch_rows(db, _with_places(self.feed, "SELECT unnest(?::VARCHAR[]) AS record_key"), keys)
        places = {place["record_key"]: place for place in placed}
        return [row | places[row["record_key"]] for row in rows]

    def batches(self, db: Connection, order: Order) -> Iterator[pl.DataFrame]:
        return self._placed(self.with_fleets).batches(db, order)

    def _placed(self, records: QueryRows) -> QueryRows:
        return QueryRows(_with_places(self.feed, records.sql), records.own_order, records.parameters)
