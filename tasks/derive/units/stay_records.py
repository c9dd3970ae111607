"""Gathers what stays are made from: the feed's records, the units that went on in their removals, and lists that have moved on."""

from datetime import date

import polars as pl

from schemas.audit import SET_ASIDE
from schemas.feeds.components import COMPONENTS, OFF_WING
from tasks.derive.units.export_days import days_of_exports
from tasks.facts.tails import by_airframe
from tasks.warehouse.database import Connection, fetch, quoted
from tasks.warehouse.lineage import GOING_ON, STANDINGS_IN_FORCE

# A list of units on wing drops one when it comes off, and may be all that tells when it went on.
_DROPPED_FROM_A_LIST = f"""(
    SELECT record_key, {quoted(COMPONENTS.stored)} FROM {SET_ASIDE["components"].__table__}
    WHERE NOT is_removed AND installed_on IS NOT NULL AND transaction_type IS NULL AND version IN (
        SELECT version FROM audit.sightings SEMI JOIN (FROM {STANDINGS_IN_FORCE} WHERE standing = 'withdrawn') USING (sighting_id)
    )
)"""
_STATUS = pl.col("unit_status")
# Where a part's removals are on record, a status of `removed` only tells of one of them again.
_IS_TOLD_ELSEWHERE = (_STATUS == "removed") & pl.col("removed_on").is_not_null().any().over("part_number")
_IS_NO_STAY = pl.col("removed_on").is_null() & (_STATUS.is_in(OFF_WING) | _IS_TOLD_ELSEWHERE)


def stay_records(db: Connection, as_of: date) -> pl.DataFrame:
    """The columns of core.component_records. A row that `was_dropped` counts only where a removal ends it."""
    records = fetch(
        db, f"SELECT record_key, {quoted(COMPONENTS.stored)} FROM {by_airframe('core.component_records')} ORDER BY 1"
    )
    records = records.filter(~_IS_NO_STAY.fill_null(False))
    parts = [records, _units_going_on(records)]
    if (records["installed_on"].is_null() & records["removed_on"].is_not_null()).any():
        dropped = fetch(db, f"FROM {by_airframe(_DROPPED_FROM_A_LIST, 'installed_on')} ORDER BY ALL").unique(
            "record_key", keep="last", maintain_order=True
        )
        parts = [_with_lists_dated(db, records, as_of), parts[1], dropped.with_columns(was_dropped=True)]
    gathered = pl.concat([*parts, pl.DataFrame(schema={"was_dropped": pl.Boolean})], how="diagonal")
    return gathered.with_columns(pl.col("was_dropped").fill_null(False))


def _units_going_on(records: pl.DataFrame) -> pl.DataFrame:
    return records.drop_nulls(["serial_number_on", "removed_on"]).select(
        "ata",
        "tail",
        "position",
        "operator",
        record_key=pl.col("record_key") + GOING_ON,
        part_number=pl.coalesce("part_number_on", "part_number"),
        serial_number="serial_number_on",
        installed_on="removed_on",
        installed_at="removed_at",
        transaction_type=pl.lit("install"),
        is_removed=False,
    )


def _with_lists_dated(db: Connection, records: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """Fills `listed_on` for units on wing whose file has no date at all. Only a later removal can end their stay."""
    is_undated = ~pl.col("is_removed") & pl.coalesce("installed_on", "listed_on").is_null()
    if (undated := records.filter(is_undated).select("record_key")).is_empty():
        return records
    days = days_of_exports(db, COMPONENTS, undated, as_of).select("record_key", "day")
    dated = records.join(days, on="record_key", how="left", maintain_order="left")
    return dated.with_columns(
        listed_on=pl.when(is_undated).then(pl.coalesce("day", as_of)).otherwise("listed_on")
    ).drop("day")
