"""An alert's steps and state in words."""

from tasks.runtime.wording import joined
from tasks.warehouse.database import Row


def step_in_words(step: Row) -> str:
    if step["step"] == "returned":
        return str(step["text"])
    lead = {
        "assigned": f"Assigned to {step['owner']}" if step["owner"] else "Opened",
        "due": f"Due date set to {step['due_on']}",
        "fixed": f"Fixed on {step['effective_on']}",
    }.get(step["step"], step["step"].capitalize())
    due = step["step"] != "due" and step["due_on"] and f"due {step['due_on']}"
    by = f"by {step['who']}" if step["who"] else step["entry_id"] and f"by action {step['entry_id']}"
    said = joined(", ", lead, due, by)
    return f"{said}: {step['text']}" if step["text"] else f"{said}."


def state_in_words(alert: Row) -> str:
    """Such as "new", "assigned, overdue" or "cleared, fixed"."""
    work = alert["work_state"] or ("fixed" if alert["is_in_hand"] else "open")
    is_told = alert["state"] != "continuing"
    return joined(
        ", ", is_told and alert["state"], (work != "open" or not is_told) and work, alert["is_overdue"] and "overdue"
    )
