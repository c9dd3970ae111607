"""One record: where it came from, and all that it says."""

from schemas.feeds.catalogue import FEEDS
from schemas.table import columns_of
from tasks.report.blocks import Listing, Section
from tasks.report.columns import Cell
from tasks.report.things import Thing, thing_in
from tasks.runtime.wording import joined
from tasks.warehouse.database import Connection, Row, fetch_rows


def record_page(db: Connection, feed: str, key: str) -> list[Section]:
    """No sections if the feed has no such record."""
    table = FEEDS[feed].table
    records = fetch_rows(db, f"FROM {table.__table__} WHERE record_key = ?", key)
    if not records:
        return []
    record = records[0]
    fields = [
        (name, Cell(_in_full(record[name]), note=column.description, link=_link(feed, record, name)))
        for name, column in columns_of(table).items()
        if record.get(name) is not None and name != "record_key"
    ]
    caption = "As typed and stored: dates, codes and registrations are in onwing's own form."
    blocks = [Listing("Where it came from", _source(db, feed, key)), Listing("What it says", fields, caption)]
    return [Section("record", f"A record of the {feed} feed", blocks, key)]


def _in_full(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _link(feed: str, record: Row, name: str) -> Thing | None:
    if feed == "sdr" and name in ("superseded_by", "supplement_to"):
        return Thing("records", record[name], feed)
    if feed == "sdr" and name == "part_serial_number":
        return thing_in(record | {"serial_number": record[name]}, "serial_number")
    return thing_in(record, name)


def _source(db: Connection, feed: str, key: str) -> list[tuple[str, Cell]]:
    query = f"""
        FROM memory.places.{feed} p JOIN warehouse.audit.files f USING (file_id)
        SELECT file_id, line, file, part, revision, run_id WHERE key_hash = hash(?::VARCHAR)
    """
    lines = []
    for place in fetch_rows(db, query, key):
        read = f"Revision {place['revision']} of the file, read in run {place['run_id']}"
        lines += [
            ("File", Cell(joined(", ", place["file"], place["part"]), note=read)),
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
