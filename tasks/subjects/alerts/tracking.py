"""Gives each alert an identity, and follows it from night to night: new, continuing, cleared."""

import hashlib
from collections.abc import Sequence
from datetime import date, timedelta

import polars as pl

from schemas.results.alerts import AlertRecords, Alerts
from tasks.analysis.declarations import AlertKind, Results
from tasks.derive.inputs import Inputs
from tasks.warehouse.database import registered
from tasks.warehouse.lineage import current_places

CLEARED_DAYS = 30
_MOST_RECORDS = 25
_OPTIONAL = {
    "ata": pl.String,
    "variant": pl.String,
    "raises": pl.Boolean,
    "may_clear": pl.Date,
    "evidence_until": pl.Date,
}
_RECORD_COLUMNS = ["alert_id", "feed", "record_key", "date", "tail", "summary"]


def compute(kinds: Sequence[AlertKind], inputs: Inputs) -> Results:
    today = inputs.as_of
    # A run for an earlier day knows nothing of alerts raised since.
    earlier = inputs.frame("SELECT * EXCLUDE (run_id, as_of, status) FROM results.alerts WHERE as_of <= $1")
    still_open = _open_tonight(_candidates(kinds, inputs), earlier, today)
    cleared = (
        earlier.join(still_open, on="alert_id", how="anti")
        .with_columns(pl.col("cleared_on").fill_null(today), state=pl.lit("cleared"))
        .filter(pl.col("cleared_on") > today - timedelta(days=CLEARED_DAYS))
    )
    return {
        Alerts: pl.concat([still_open, cleared], how="diagonal_relaxed").sort("kind", "subject", "alert_id"),
        AlertRecords: _records_behind(kinds, inputs, still_open),
    }


def _candidates(kinds: Sequence[AlertKind], inputs: Inputs) -> pl.DataFrame:
    """What every kind finds tonight, each row with its `kind` and `alert_id`."""
    found = [kind.find(inputs).with_columns(kind=pl.lit(kind.name)) for kind in kinds]
    rows = pl.concat([pl.DataFrame(schema=_OPTIONAL), *found], how="diagonal_relaxed")
    keys = rows.select("kind", "subject", "ata", "variant").iter_rows()
    ids = [f"{key[0]}-{hashlib.sha256(repr(key).encode()).hexdigest()[:10]}" for key in keys]
    return rows.with_columns(pl.col("raises").fill_null(True), alert_id=pl.Series(ids, dtype=pl.String))


def _open_tonight(candidates: pl.DataFrame, earlier: pl.DataFrame, today: date) -> pl.DataFrame:
    was_open = earlier.filter((pl.col("state") != "cleared") | (pl.col("cleared_on") == today))
    raised = candidates.filter("raises").join(was_open.select("alert_id", "first_raised_on"), on="alert_id", how="left")
    # Partial months and late reports make rates look low, so only a settled month can clear a rate alert.
    is_back_to_normal = (pl.col("may_clear") >= pl.col("evidence_until")).fill_null(False)
    held = (
        candidates.filter(~pl.col("raises"))
        .drop("evidence_until")
        .join(was_open.select("alert_id", "first_raised_on", "evidence_until"), on="alert_id")
        .filter(~is_back_to_normal)
        .with_columns(pl.col("message") + " It stays open until a settled month is back to normal.")
    )
    alerts = pl.concat([raised, held], how="diagonal").with_columns(pl.col("first_raised_on").fill_null(today))
    is_new = pl.col("first_raised_on") == today
    return alerts.with_columns(state=pl.when(is_new).then(pl.lit("new")).otherwise(pl.lit("continuing")))


def _records_behind(kinds: Sequence[AlertKind], inputs: Inputs, alerts: pl.DataFrame) -> pl.DataFrame:
    """The latest records behind each alert, with their file and line."""
    found = [
        kind.records(inputs, alerts.filter(kind=kind.name)).select(_RECORD_COLUMNS)
        for kind in kinds
        if kind.records and kind.name in alerts["kind"]
    ]
    if not found:
        return pl.DataFrame()
    with registered(inputs.db, "behind", pl.concat(found, how="vertical_relaxed")):
        return inputs.frame(f"""
            WITH latest AS MATERIALIZED (
                FROM behind
                QUALIFY row_number() OVER (PARTITION BY alert_id ORDER BY date DESC, record_key) <= {_MOST_RECORDS}
            )
            SELECT x.*, f.file, r.line FROM latest x
            JOIN {current_places("SELECT record_key FROM latest")} r ON r.feed = x.feed AND r.record_key = x.record_key
            JOIN audit.files f USING (file_id) ORDER BY alert_id, x.date DESC, x.record_key
        """)
