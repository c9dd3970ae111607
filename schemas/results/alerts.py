"""Alerts, and the records behind them."""

import polars as pl

from schemas.results.result import Result
from schemas.table import column


class Alerts(Result):
    """What needs a look. Cleared alerts stay for 30 days."""

    __table__ = "results.alerts"
    alert_id: str = column("The same from night to night.", unique=True)
    kind: str = column(
        "task_target, rate, repeat_defect, rogue_unit, frail_tail, engine_risk, worsening_part or stale_feed."
    )
    subject: str = column("The fleet, tail, unit, engine, part, task or feed.")
    ata: str = column("ATA chapter, where it has one.")
    operator: str = column("Operator, where it has one.")
    model: str = column("Aircraft model, where it has one.")
    state: str = column(
        "new on the day that it is raised, then continuing, then cleared.", isin=["new", "continuing", "cleared"]
    )
    first_raised_on: pl.Date = column("When it was raised, or raised again after clearing.")
    cleared_on: pl.Date = column("When it cleared.")
    evidence_until: pl.Date = column("The last day of the records that last raised it.")
    observed: float = column("What was seen.")
    expected: float = column("What was expected, or the limit.")
    message: str = column("Both, in a sentence.")


class AlertRecords(Result):
    """The latest 25 records behind each open alert."""

    __table__ = "results.alert_records"
    alert_id: str = column("Joins to results.alerts.")
    feed: str = column("The feed.")
    record_key: str = column("Joins to the feed's core table.")
    date: pl.Date = column("The record's date.")
    tail: str = column("Its aircraft.")
    summary: str = column("What it says.")
    file: str = column("The file that it came from.")
    line: int = column("Its line there.")
