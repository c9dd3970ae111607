"""Alerts, the records behind them, and what came of corrective actions."""

import polars as pl

from schemas.results.result import Result, bounded
from schemas.table import column

PRIORITIES = ["event", "condition", "costly", "notable", "minor"]


class Alerts(Result):
    """What needs a look. A cleared alert stays for as long as results.history is kept."""

    __table__ = "results.alerts"
    alert_id: str = column("The same from night to night.", unique=True)
    kind: str = column(
        "significant_event, task_target, level, rate, deferrals, repeat_defect, rogue_unit, frail_tail, "
        "engine_limit, engine_risk, worsening_part, stale_feed or imbalance."
    )
    subject: str = column("The fleet, tail, unit, engine, part, task or feed.")
    ata: str = column("ATA chapter, where it has one.")
    chapters: str = column("All the chapters of a repeat defect's records, between commas.")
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
    evidence_from: pl.Date = column("The first day of its records, unless that is all history. It never moves on.")
    evidence_until: pl.Date = column("The last day of the records that last raised it.")
    observed: float = column("What was seen.")
    expected: float = column("What was expected, or the limit.")
    message: str = column("Both, in a sentence.")
    rank: int = column("Of open alerts: by priority, and within that as docs/alerts.md says.")
    priority: str = column(
        "event; condition, for tasks, engines, feeds and shutdown rates; costly; notable; or minor.", isin=PRIORITIES
    )
    is_safety: bool = column("Whether it cannot be dismissed while it holds.")
    records: int = column("How many records are behind it.")
    recorded_loss: float = column("What those records cost, with those of the alerts that it stands for.")
    at_stake: float = column(
        "The part of that beyond the usual; empty if there is none. It falls only when a record or a price is corrected."
    )
    cost_kind: str = column(
        "disruption, for delays, cancellations and the like; or removals, at the part's failure_cost."
    )
    currency: str = column("Of both sums.")
    groundings: int = column("Days on which its records' words say that an aircraft was grounded.")
    safety_relevance: str = column("Of its system: high, medium or low.", isin=["high", "medium", "low"])
    folded: int = column("Other alerts on the same records, which this one stands for.")
    work_state: str = column("open, assigned, fixed or dismissed.", isin=["open", "assigned", "fixed", "dismissed"])
    owner: str = column("Who answers for it.")
    due_on: pl.Date = column("When the work is due.")
    is_overdue: bool = column("Whether that day has passed.")
    action_id: str = column("The latest corrective action that answers it.")
    is_in_hand: bool = column(
        "Whether it is dismissed, or has a fix that may yet work or has. It is then neither listed nor announced."
    )
    work: str = column("Where the work stands, in a sentence or two.")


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


class AlertStory(Result):
    """All that has happened to each alert: what the nights found, and the work from the journal and the actions feed."""

    __table__ = "results.alert_story"
    alert_id: str = column("Joins to results.alerts.")
    place: int = column("1 is the alert's first step.")
    date: pl.Date = column("The step's day.")
    step: str = column("raised, cleared or returned, by a night; or assigned, due, note, fixed, dismissed or reopened.")
    who: str = column("Who wrote it in the journal.")
    written_at: pl.Datetime = column("When, in UTC.")
    text: str = column("What the alert said, the note, what was done, or the reason.")
    owner: str = column("The owner that it names.")
    due_on: pl.Date = column("The due date that it sets.")
    effective_on: pl.Date = column("When a fix took effect.")
    entry_id: str = column(
        "Its entry in core.alert_journal, or its action_id. For returned, that of the step that it undoes."
    )


class AlertRecords(Result):
    """The latest 1,000 records behind each alert, open or cleared, and every one that has cost something."""

    __table__ = "results.alert_records"
    alert_id: str = column("Joins to results.alerts.")
    feed: str = column("The feed.")
    record_key: str = column("Joins to the feed's core table.")
    date: pl.Date = column("The record's date.")
    tail: str = column("Its aircraft.")
    ata: str = column("Its chapter.")
    summary: str = column("What it says.")
    consequence: str = column("The costliest thing that it did: delay, cancellation, diversion and so on, or removal.")
    loss: float = column("What it cost. A departure counts once in an alert.")
    raised_on: pl.Date = column("The alert's spell that it belongs to, as in results.alert_log.")
    folded_from: str = column("The alert that it came from, if that was folded into this one.")
    file: str = column("The file that it came from.")
    line: int = column("Its line there.")
    revision: int = column("The revision of the file that has that line, if the file has been overwritten since.")


class ActionEffects(Result):
    """Whether each corrective action worked. Rates are per 1,000 flight hours, over whole months.

    One fault, a task or an engine is judged by its own records, and has no rates.
    Rates of delays and cancellations are tested per departure, and given at the leg length since the action.
    """

    __table__ = "results.action_effects"
    action_id: str = column("From the actions feed, or the entry_id of a fix in the journal.")
    action_date: pl.Date = column("When it took effect.")
    description: str = column("What was done.")
    owner: str = column("Who answers for it.")
    alert_id: str = column("The alert that it names, or the repeat defect of its tail and chapter.")
    kind: str = column("That alert's.")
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
