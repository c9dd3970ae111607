"""One record: where it came from, and all that it says."""

from schemas.feeds.catalogue import FEEDS
from schemas.feeds.components import Components
from schemas.table import columns_of
from tasks.report.blocks import Listing, Section
from tasks.report.columns import Cell
from tasks.report.things import Thing, text_in, thing_in
from tasks.runtime.wording import joined
from tasks.warehouse.database import Connection, Row, fetch_rows


def record_page(db: Connection, feed: str, key: str) -> list[Section]:
    """No sections if the feed has no such record."""
    table = FEEDS[feed].table
    records = fetch_rows(db, f"FROM {table.__table__} WHERE record_key = ?", key)
    if not records and feed == "components":  # a stay that began in another unit's removal
        table, records = Components, fetch_rows(db, "FROM core.components WHERE record_key = ?", key)
    if not records:
        return []
    record = records[0]
    fields = [
        (name, Cell(_in_full(record, name), note=column.description, link=_link(feed, record, name)))
        for name, column in columns_of(table).items()
        if record.get(name) is not None and name != "record_key"
    ]
    caption = "As typed and stored: dates and codes are in onwing's own form, and registrations as they are painted."
    blocks = [Listing("Where it came from", _source(db, feed, key)), Listing("What it says", fields, caption)]
    return [Section("record", f"A record of the {feed} feed", blocks, key)]


def _in_full(record: Row, name: str) -> str:
    value = record[name]
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.10g}" if isinstance(value, float) else text_in(record, name)


def _link(feed: str, record: Row, name: str) -> Thing | None:
    if feed == "sdr" and name in ("superseded_by", "supplement_to"):
        return Thing("records", record[name], feed)
    if feed == "sdr" and name == "part_serial_number":
        return thing_in(record | {"serial_number": record[name]}, "serial_number")
    return thing_in(record, name)


def _source(db: Connection, feed: str, key: str) -> list[tuple[str, Cell]]:
    query = f"""
        SELECT file_id, line, file, part, revision, old_revision, run_id FROM (
            SELECT file_id, line FROM memory.places.{feed} WHERE key_hash = hash($1::VARCHAR)
            UNION SELECT file_id, line FROM memory.places.further_lines WHERE feed = $2 AND key_hash = hash($1::VARCHAR)
        ) JOIN memory.places.files USING (file_id) ORDER BY file_id, line
    """
    lines = []
    for place in fetch_rows(db, query, key, feed):
        read = f"Revision {place['revision']} of the file, read in run {place['run_id']}"
        revision = place["old_revision"] and f"revision {place['revision']}"
        if revision:
            read += ". The file has been overwritten since, so that line may now hold another record"
        lines += [
            ("File", Cell(joined(", ", place["file"], revision, place["part"]), note=read)),
            ("Line", Cell(str(place["line"]))),
        ]
        warnings = (
            "SELECT reason FROM warehouse.audit.warnings WHERE is_open AND file_id = ? AND line = ? ORDER BY reason"
        )
        lines += [
            ("Warning", Cell(warning["reason"], tone="doubt"))
            for warning in fetch_rows(db, warnings, place["file_id"], place["line"])
        ]
    return lines
