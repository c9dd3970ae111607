"""Where the work on an alert stands, by its story. A night and the live view both use this."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from tasks.analysis.declarations import AlertKind, Nature
from tasks.runtime.wording import counted, joined
from tasks.warehouse.database import Row

_LONGEST_QUOTE = 120
_COLUMNS = {
    "work_state": pl.String,
    "owner": pl.String,
    "due_on": pl.Date,
    "is_overdue": pl.Boolean,
    "action_id": pl.String,
    "is_in_hand": pl.Boolean,
    "work": pl.String,
}


@dataclass
class _Work:
    """`closing` is the fix or dismissal that stands. `returned` is the step that undid the last one."""

    owner: str | None = None
    due_on: date | None = None
    is_assigned: bool = False
    action_id: str | None = None
    closing: Row | None = None
    returned: Row | None = None

    def take(self, step: Row, undoing: Row | None) -> None:
        self.owner, self.due_on = step["owner"] or self.owner, step["due_on"] or self.due_on
        if step["step"] == "fixed" or (step["step"] == "assigned" and not step["who"]):
            self.action_id = step["entry_id"]
        if step["step"] in ("fixed", "dismissed"):
            self.closing, self.returned, self.due_on = None if undoing else step, undoing, None
            self.is_assigned = False
        elif step["step"] in ("assigned", "reopened", "due"):
            self.closing = None
            self.is_assigned |= step["step"] != "reopened" or self.owner is not None


def holds_back(alert: Row, kind: AlertKind | None) -> bool:
    """Whether it is a safety alert whose condition holds."""
    return alert["state"] != "cleared" and bool(alert["is_safety"] or (kind and kind.is_safety))


def with_work(alerts: pl.DataFrame, story: pl.DataFrame, kinds: Mapping[str, AlertKind], today: date) -> pl.DataFrame:
    """Sets the columns on work in rows of results.alerts. An alert that is in hand is no longer new."""
    steps: dict[str, list[Row]] = {}
    for step in story.filter(~pl.col("step").is_in(["raised", "cleared"])).iter_rows(named=True):
        steps.setdefault(step["alert_id"], []).append(step)
    rows = [
        _standing(alert, kinds.get(alert["kind"]), _replayed(steps.get(alert["alert_id"], ())), today)
        for alert in alerts.iter_rows(named=True)
    ]
    alerts = alerts.with_columns(pl.DataFrame(rows, _COLUMNS, orient="row"))
    return alerts.with_columns(state=pl.when("is_in_hand", state="new").then(pl.lit("continuing")).otherwise("state"))


def _replayed(steps: Sequence[Row]) -> _Work:
    undone, work = {step["entry_id"]: step for step in steps if step["step"] == "returned"}, _Work()
    for step in steps:
        work.take(step, undone.get(step["entry_id"]))
    return work


def _standing(alert: Row, kind: AlertKind | None, work: _Work, today: date) -> tuple[object, ...]:
    closing, nature, is_open = work.closing, kind.nature if kind else Nature.CONDITION, alert["state"] != "cleared"
    if closing and closing["step"] == "dismissed" and holds_back(alert, kind):
        closing = None
    if closing is None:
        is_assigned = work.is_assigned or (is_open and work.owner is not None)
        days_late = (today - work.due_on).days if work.due_on else 0
        words = joined(
            " ", is_open and work.returned and work.returned["text"], is_assigned and _assignment(work, days_late)
        )
        state = "assigned" if is_assigned else "open"
        return state, work.owner, work.due_on, days_late > 0, work.action_id, False, words or None
    # No fix hides a condition, since only its own records can show that it has ended.
    is_a_condition = nature is Nature.CONDITION or (nature is not Nature.EVENT and holds_back(alert, kind))
    still_holds = closing["step"] == "fixed" and is_open and is_a_condition
    words = joined(" ", closing_in_words(closing), still_holds and "The alert still holds.")
    return closing["step"], work.owner, None, False, work.action_id, not still_holds, words


def _assignment(work: _Work, days_late: int) -> str:
    due = work.due_on and f"due {work.due_on}"
    late = days_late > 0 and f"overdue by {counted(days_late, 'day')}"
    return joined(", ", f"Assigned to {work.owner}" if work.owner else "No owner is named", due, late) + "."


def closing_in_words(step: Row) -> str:
    text = " ".join(step["text"].split())
    quote = text.rstrip(".") if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}\u2026"
    if step["step"] == "dismissed":
        return f'Dismissed by {step["who"]} on {step["date"]}: "{quote}".'
    by = step["who"] or f"action {step['entry_id']}"
    return f'Fixed by {by} on {step["effective_on"]}: "{quote}".'
