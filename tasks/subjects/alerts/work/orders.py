"""Checks what someone asks to be done to an alert, and words it as entries for the journal."""

import secrets
from dataclasses import dataclass
from datetime import UTC, date, datetime
from difflib import get_close_matches

from schemas.journal import LONGEST_NAME, LONGEST_TEXT, Entry, Step
from tasks.analysis.declarations import AlertKind
from tasks.runtime.errors import UsageError
from tasks.subjects.alerts.work.live import working_day
from tasks.subjects.alerts.work.returns import gap_of
from tasks.subjects.alerts.work.state import holds_back
from tasks.warehouse.database import Connection, Row, fetch, fetch_rows

_SEEN = """
    SELECT min(date) AS seen_from, max(date) AS seen_until, count(date) AS seen_records
    FROM audit.alert_evidence WHERE alert_id = ?
"""


@dataclass(frozen=True)
class Order:
    """None is not asked for. `on` is when a fix took effect, if that was not today."""

    assign: str | None = None
    due: date | None = None
    note: str | None = None
    fixed: str | None = None
    on: date | None = None
    dismiss: str | None = None
    reopen: bool = False


def find_alert(db: Connection, alert_id: str) -> Row:
    wanted = alert_id.strip().lower()
    if alerts := fetch_rows(
        db, "FROM results.alerts WHERE lower(alert_id) = ?", wanted.encode(errors="replace").decode()
    ):
        return alerts[0]
    nearest = get_close_matches(wanted[:LONGEST_NAME], fetch(db, "FROM results.alerts")["alert_id"].to_list(), 1, 0.8)
    hint = f"Is it {nearest[0]}?" if nearest else "`onwing status` lists the open alerts with their ids."
    raise UsageError(f"There is no alert {alert_id[:LONGEST_NAME]!r}. {hint}")


def entries_for(db: Connection, alert: Row, kind: AlertKind | None, order: Order, who: str) -> list[Entry]:
    """Raises UsageError if the order makes no sense, or would hide a safety alert."""
    day = working_day(db)
    _check(order, alert, kind, day)
    steps: dict[Step, Row | None] = {
        "reopened": {} if order.reopen else None,
        "assigned": None if order.assign is None else {"text": _text(order.assign, "The owner", LONGEST_NAME)},
        "due": None if order.due is None else {"due_on": order.due},
        "note": None if order.note is None else {"text": _text(order.note, "The note")},
        "fixed": None
        if order.fixed is None
        else {"text": _text(order.fixed, "What was done"), "effective_on": order.on},
        "dismissed": None
        if order.dismiss is None
        else {"text": _text(order.dismiss, "The reason"), **_seen(db, alert)},
    }
    common = {"alert_id": alert["alert_id"], "written_at": datetime.now(UTC), "date": day}
    common["who"] = _text(who, "The user's name", LONGEST_NAME)
    return [
        Entry(entry_id=f"J-{secrets.token_hex(6)}", step=step, **common, **own)
        for step, own in steps.items()
        if own is not None
    ]


def _check(order: Order, alert: Row, kind: AlertKind | None, day: date) -> None:
    is_closed, name = alert["work_state"] in ("fixed", "dismissed"), alert["alert_id"]
    closes = order.fixed is not None or order.dismiss is not None
    refusals = {
        "Choose one of fixed, dismiss and reopen.": sum(
            (order.fixed is not None, order.dismiss is not None, order.reopen)
        )
        > 1,
        "A date of effect goes with a fix; say what was done.": order.on is not None and order.fixed is None,
        f"A fix cannot take effect after {day}. For planned work, set a due date.": (order.on or day) > day,
        "Work that is fixed or dismissed has no due date; leave it out.": closes and order.due is not None,
        f"{name} is neither fixed nor dismissed, so there is nothing to reopen.": order.reopen and not is_closed,
        f"{name} is a safety alert, and cannot be dismissed while its condition holds. Assign it, or record what was done.": (
            order.dismiss is not None and holds_back(alert, kind)
        ),
    }
    for refusal, holds in refusals.items():
        if holds:
            raise UsageError(refusal)


def _text(text: str, what: str, longest: int = LONGEST_TEXT) -> str:
    text = text.replace("\r\n", "\n").encode(errors="backslashreplace").decode().strip()
    if not text:
        raise UsageError(f"{what} is empty. Write it out, or leave it off.")
    if len(text) > longest:
        raise UsageError(f"{what} has {len(text):,} characters, over the limit of {longest:,}. Shorten it.")
    return text


def _seen(db: Connection, alert: Row) -> Row:
    """What the alert rested on when it was dismissed. Only what goes beyond that is new evidence."""
    return fetch_rows(db, _SEEN, alert["alert_id"])[0] | {"seen_stake": alert["at_stake"], "seen_gap": gap_of(alert)}
