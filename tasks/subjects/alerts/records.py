"""Keeps the records behind alerts, open and cleared, each with its file and line."""

import polars as pl

from schemas.results.alerts import AlertRecords
from schemas.table import conform, empty
from tasks.facts.inputs import Inputs
from tasks.subjects.alerts.consequences import RECORD
from tasks.warehouse.database import registered
from tasks.warehouse.lineage import FILES, current_places

_MOST_RECORDS = 1000
# Before format 4 a record named no spell, and only an open alert had any.
EARLIER_RECORDS = """
    SELECT r.* EXCLUDE (status) REPLACE (coalesce(raised_on, first_raised_on) AS raised_on)
    FROM results.alert_records r JOIN results.alerts USING (alert_id)
"""


def of_the_same_spell(records: pl.DataFrame, alerts: pl.DataFrame) -> pl.DataFrame:
    return records.join(
        alerts.select("alert_id", raised_on="first_raised_on"), on=["alert_id", "raised_on"], how="semi"
    )


def kept_records(inputs: Inputs, alerts: pl.DataFrame, tonight: pl.DataFrame, earlier: pl.DataFrame) -> pl.DataFrame:
    """`tonight` has the records of the alerts that were looked at. Those of other alerts and of past spells stay."""
    spells = alerts.select("alert_id", raised_on="first_raised_on")
    latest = (
        tonight.sort("date", "record_key", descending=[True, False], nulls_last=True)
        .filter((pl.int_range(pl.len()).over("alert_id") < _MOST_RECORDS) | (pl.col("loss") > 0))
        .join(spells, on="alert_id")
    )
    past = earlier.join(latest, on=["alert_id", "raised_on"], how="anti").join(latest, on=RECORD, how="anti")
    statuses = alerts.select("alert_id", status=pl.when(status="stale").then("status"))
    records = pl.concat(conform(rows.join(statuses, on="alert_id"), AlertRecords) for rows in (latest, past))
    records = records.with_columns(pl.when(status="stale").then(pl.col("run_id", "as_of")))
    if records.is_empty():
        return empty(AlertRecords)
    places = current_places("SELECT record_key FROM kept", records["feed"].unique().sort())
    with registered(inputs.db, "kept", records):
        return inputs.frame(f"""
            SELECT x.* REPLACE (f.file AS file, r.line AS line, f.old_revision AS revision) FROM kept x
            JOIN {places} r ON r.feed = x.feed AND r.record_key = x.record_key
            JOIN {FILES} f USING (file_id) ORDER BY alert_id, x.date DESC, x.record_key
        """)
