"""Alerts, the records behind them, and what came of corrective actions."""

import polars as pl

from schemas.results.result import Result, bounded
from schemas.table import column


class Alerts(Result):
    """What needs a look. Cleared alerts stay for 30 days."""

    __table__ = "results.alerts"
    alert_id: str = column("The same from night to night.", unique=True)
    kind: str = column(
        "significant_event, task_target, level, rate, deferrals, repeat_defect, rogue_unit, frail_tail, "
        "engine_limit, engine_risk, worsening_part, stale_feed or imbalance."
    )
    subject: str = column("The fleet, tail, unit, engine, part, task or feed.")
    ata: str = column("ATA chapter, where it has one.")
    operator: str = column("Operator, where it has one.")
    model: str = column("Aircraft model, where it has one.")
    tail: str = column("The aircraft, for an alert on one.")
    part_number: str = column("The part, for an alert on one or on one of its units.")
    serial_number: str = column("That unit.")
    engine_serial: str = column("The engine, for an alert on one.")
    task: str = column("The task, for an alert on one.")
    series: str = column("What is counted: defects, unscheduled_landings, delays, cancellations or removals.")
    state: str = column(
        "new on the day that it is raised, unless it is in hand; then continuing, then cleared.",
        isin=["new", "continuing", "cleared"],
    )
    first_raised_on: pl.Date = column("When it was raised, or raised again after clearing.")
    cleared_on: pl.Date = column("When it cleared.")
    evidence_until: pl.Date = column("The last day of the records that last raised it.")
    observed: float = column("What was seen.")
    expected: float = column("What was expected, or the limit.")
    message: str = column("Both, in a sentence.")
    rank: int = column(
        "Of open alerts: significant events, tasks, stopped feeds and engines first, and then by at_stake."
    )
    at_stake: float = column("What the events beyond those expected cost, in the risk currency.")
    folded: int = column("Other alerts with the same cause, which this one stands for.")
    action_id: str = column("The latest corrective action that answers it.")
    owner: str = column("That action's.")
    is_in_hand: bool = column(
        "Whether that action may yet work, or has. It is then not announced. Never for a task, engine or feed."
    )


class AlertLog(Result):
    """Every spell of every alert, for as long as results.history is kept."""

    __table__ = "results.alert_log"
    alert_id: str = column("As in results.alerts. One that cleared and was raised again has a row for each spell.")
    kind: str = column("As in results.alerts.")
    subject: str = column("The fleet, tail, unit, engine, part, task or feed.")
    operator: str = column("Operator, where it has one.")
    model: str = column("Aircraft model, where it has one.")
    tail: str = column("The aircraft, for an alert on one.")
    ata: str = column("ATA chapter, where it has one.")
    part_number: str = column("The part, for an alert on one or on one of its units.")
    engine_serial: str = column("The engine, for an alert on one.")
    raised_on: pl.Date = column("The night that raised it.")
    cleared_on: pl.Date = column("The night that cleared it; empty while it is open.")
    message: str = column("What it said when it was raised.")


class AlertRecords(Result):
    """The latest 25 records behind each open alert, and all those of a repeat defect."""

    __table__ = "results.alert_records"
    alert_id: str = column("Joins to results.alerts.")
    feed: str = column("The feed.")
    record_key: str = column("Joins to the feed's core table.")
    date: pl.Date = column("The record's date.")
    tail: str = column("Its aircraft.")
    summary: str = column("What it says.")
    file: str = column("The file that it came from.")
    line: int = column("Its line there.")
    revision: int = column("The revision of the file that has that line, if the file has been overwritten since.")


class ActionEffects(Result):
    """Whether each corrective action worked. Rates are per 1,000 flight hours, over whole months.

    Rates of delays and cancellations are tested per departure, and given at the leg length since the action.
    """

    __table__ = "results.action_effects"
    action_id: str = column("From the actions feed.")
    action_date: pl.Date = column("When it took effect.")
    description: str = column("What was done.")
    owner: str = column("Who answers for it.")
    alert_id: str = column("The alert that it names.")
    series: str = column("What is counted: removals for a part, that alert's events, or else defects.")
    operator: str = column("That alert's operator.")
    model: str = column("The model that it is for, if one.")
    ata: str = column("The chapter.")
    part_number: str = column("The part.")
    serial_number: str = column("The unit, for an alert on one.")
    tail: str = column("The aircraft.")
    verdict: str = column(
        "back_to_normal is a short rise that has ended, which the action cannot be credited with.",
        isin=["worked", "did_not_work", "too_early", "back_to_normal"],
    )
    rate_just_before: float = column("In its month and the three before. Those led to it, so the verdict ignores them.")
    rate_before: float = bounded("Before those months, carried to the season of the months after.")
    months_after: int = column("Settled months since its own, up to 12.")
    events_after: int = column("Events in them.")
    rate_after: float = bounded("In them.")
    ratio: float = bounded("rate_after / rate_before.")
    p_value: float = column("Of so great a fall by chance.")
    meaning: str = column("The verdict, in a sentence.")
