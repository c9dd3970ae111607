"""Writes core.flight_interruptions."""

from datetime import date

import polars as pl

from schemas.flight_interruptions import FlightInterruptions
from schemas.settings import Settings
from tasks.derive.books.entries import Entry
from tasks.derive.books.interruptions import in_minutes, on_unknown_codes
from tasks.derive.interruptions.charging import with_charge, with_count
from tasks.derive.interruptions.links import with_defects
from tasks.derive.interruptions.merging import merged
from tasks.facts.logbook import ENTRIES
from tasks.facts.tails import by_airframe
from tasks.warehouse.database import Connection, fetch, registered

_SHARED = """
    record_key, tail, date, flight, station, delay_minutes, delay_code, chargeable, ata, entry_id, part_number,
    coalesce(engine_shutdown, false) AS engine_shutdown, engine_serial, etops
"""
# A row that gives only a delay code, or a delay that it calls none of, is a delay all the same.
_LISTED = f"""
    SELECT 'interruptions' AS feed, {_SHARED}, description, COLUMNS('delay_.+_[2-4]'),
        coalesce(nullif(interruption, 'none'), CASE
            WHEN delay_minutes > 0 OR (interruption IS NULL AND delay_minutes IS NULL AND delay_code IS NOT NULL) THEN 'delay'
        END) AS interruption
    FROM {by_airframe("core.interruptions")} WHERE date <= ?
"""
_LOGGED = f"""
    SELECT 'logbook' AS feed, {_SHARED}, discrepancy AS description, record_key AS defect_key, date AS defect_on,
        coalesce(nullif(interruption, 'none'), CASE WHEN delay_minutes > 0 THEN 'delay' END) AS interruption
    FROM {ENTRIES} WHERE date <= ? AND (interruption <> 'none' OR delay_minutes > 0 OR engine_shutdown)
"""
_WRITE = f"""
    INSERT INTO {FlightInterruptions.__table__} BY NAME
    WITH removed AS (
        SELECT tail, removed_on AS date, ata, min(part_number) AS part_number FROM {by_airframe("core.component_records")}
        WHERE removal_type IS DISTINCT FROM 'scheduled' GROUP BY ALL HAVING min(part_number) = max(part_number)
    ), of_defects AS (
        SELECT i.* REPLACE (
            coalesce(i.ata, l.ata) AS ata, coalesce(l.entry_id, i.entry_id) AS entry_id,
            coalesce(i.part_number, l.part_number) AS part_number, coalesce(i.description, l.discrepancy) AS description,
            coalesce(i.engine_serial, l.engine_serial) AS engine_serial,
            coalesce(i.etops, CASE WHEN l.date = i.date THEN l.etops END) AS etops
        ) FROM gathered i LEFT JOIN core.logbook l ON l.record_key = i.defect_key
    )
    SELECT i.* REPLACE (coalesce(i.part_number, r.part_number) AS part_number)
    FROM of_defects i LEFT JOIN removed r ON r.tail = i.tail AND r.date = i.date AND r.ata = i.ata AND is_chargeable
    ORDER BY i.tail, i.date, i.feed, i.record_key
"""
# One system writes XS101 where another writes 0101, or EXS 101.
_FLIGHT_NUMBER = pl.coalesce(
    pl.col("flight").str.to_uppercase().str.extract(r"^(?:[A-Z]{1,3}\W*|(?:[A-Z]\d|\d[A-Z])\W*?)??0*(\d{1,4}[A-Z]?)$"),
    "flight",
)


def write_interruptions(db: Connection, as_of: date, settings: Settings) -> list[Entry]:
    """It follows the logbook's repairs, and needs core.fleet only for its books."""
    listed, books = in_minutes(db, fetch(db, _LISTED, as_of), settings.quality)
    listed = listed.filter(pl.col("interruption").is_not_null() | pl.col("engine_shutdown"))
    listed = with_defects(db, with_charge(listed, settings.metrics), as_of)
    accounts = pl.concat([listed, with_charge(fetch(db, _LOGGED, as_of), settings.metrics)], how="diagonal")
    if accounts.is_empty():
        return books
    interruptions = merged(accounts.with_columns(flight_number=_FLIGHT_NUMBER))
    interruptions = interruptions.with_columns(is_chargeable=pl.col("chargeable").fill_null(True))
    interruptions = with_count(interruptions, settings.metrics)
    with registered(db, "gathered", interruptions.drop("chargeable", "flight_number", "defect_on")):
        db.execute(_WRITE)
    return [*books, *on_unknown_codes(db, interruptions)]
