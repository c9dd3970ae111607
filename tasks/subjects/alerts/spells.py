"""Keeps the log of alerts: when each was raised, and when it cleared."""

from datetime import date, timedelta

import polars as pl

from schemas.results.alerts import AlertLog
from schemas.table import conform
from tasks.analysis.clock import load_clock
from tasks.facts.inputs import Inputs

_SPELL = ["alert_id", "raised_on"]
_TOLD = (
    *_SPELL,
    "kind",
    "subject",
    "operator",
    "model",
    "tail",
    "ata",
    "part_number",
    "engine_serial",
    "cleared_on",
    "message",
)
# A run for an earlier day, or after a night on a wrong clock, undoes what is dated later.
_UNTIL_TONIGHT = """
    SELECT * REPLACE ('ok' AS status, CASE WHEN cleared_on <= $1 THEN cleared_on END AS cleared_on)
    FROM results.alert_log WHERE raised_on <= $1
"""


def logged(inputs: Inputs, alerts: pl.DataFrame) -> pl.DataFrame:
    """The log, brought up to tonight's rows of results.alerts."""
    tonight = conform(alerts.rename({"first_raised_on": "raised_on"}).select(_TOLD), AlertLog)
    spells = with_tonight(inputs.frame(_UNTIL_TONIGHT), tonight, inputs.as_of)
    kept_from = load_clock(inputs).borne_out(inputs.as_of) - timedelta(days=inputs.settings.history.retention_days)
    # One that cleared on the day that raised it is from a night that has been run again.
    is_kept = (pl.col("cleared_on") >= kept_from) & (pl.col("cleared_on") > pl.col("raised_on"))
    return spells.filter(is_kept.fill_null(True)).sort("raised_on", "alert_id")


def with_tonight(log: pl.DataFrame, tonight: pl.DataFrame, today: date) -> pl.DataFrame:
    """A spell keeps its first words, unless its own night is run again."""
    is_open = pl.col("cleared_on").is_null()
    earlier = log.join(tonight.filter(raised_on=today), on=_SPELL, how="anti").select(_TOLD)
    # A run for an earlier day raises every alert afresh, though the log has it open.
    tonight = tonight.select(_TOLD).update(earlier.filter(is_open).select(_SPELL), on="alert_id")
    ended = earlier.join(tonight, on=_SPELL, how="anti").with_columns(pl.col("cleared_on").fill_null(today))
    return pl.concat([ended, tonight.update(earlier.select(*_SPELL, "message"), on=_SPELL)])
