"""The forms on an alert's page, and the orders that they send."""

from collections.abc import Mapping
from datetime import date

from schemas.journal import LONGEST_NAME, LONGEST_TEXT
from tasks.catalogue import ALERT_KINDS
from tasks.report.blocks import Field, Form, Forms
from tasks.runtime.errors import UsageError
from tasks.subjects.alerts.work.orders import Order
from tasks.subjects.alerts.work.state import holds_back
from tasks.warehouse.database import Row

TITLE = "Work on it"


def work_forms(alert: Row, user: str, token: str, typed: Mapping[str, str]) -> Forms:
    """`typed` is what a refused form held, so that nobody must write it again."""

    def field(name: str, label: str, kind: str = "text", *, is_required: bool = True) -> Field:
        longest = LONGEST_NAME if name == "assign" else LONGEST_TEXT
        return Field(name, label, kind, typed.get(name, ""), is_required, longest)

    def form(button: str, *fields: Field) -> Form:
        return Form(button, [*fields, Field("token", "", "hidden", token)])

    is_safety, state = holds_back(alert, ALERT_KINDS.get(alert["kind"])), alert["work_state"]
    forms = [
        form(
            "Assign", field("assign", "Owner", is_required=False), field("due", "Due date", "date", is_required=False)
        ),
        form("Add note", field("note", "Note", "textarea")),
        form(
            "Record fix",
            field("fixed", "What was done", "textarea"),
            field("on", "Took effect on", "date", is_required=False),
        ),
    ]
    if not is_safety and state != "dismissed":
        forms.append(form("Dismiss", field("dismiss", "Why it needs no work", "textarea")))
    if state in ("fixed", "dismissed"):
        forms.append(form("Reopen", Field("reopen", "", "hidden", "yes")))
    rule = (
        "A safety alert cannot be dismissed while it holds."
        if is_safety
        else "A dismissed alert returns on new evidence."
    )
    return Forms(TITLE, forms, f"Entries go into the journal as {user}. {rule}")


def order_of(fields: Mapping[str, str]) -> Order:
    def day(name: str) -> date | None:
        try:
            return date.fromisoformat(fields[name]) if name in fields else None
        except ValueError:
            raise UsageError(f"{fields[name][:40]!r} is no date. Write it as YYYY-MM-DD.") from None

    texts = {name: fields.get(name) for name in ("assign", "note", "fixed", "dismiss")}
    order = Order(**texts, due=day("due"), on=day("on"), reopen="reopen" in fields)
    if order == Order():
        raise UsageError("Nothing was filled in.")
    return order
