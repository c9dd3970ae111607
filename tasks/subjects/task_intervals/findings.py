"""Headlines on task intervals."""

from collections.abc import Iterator

from tasks.warehouse.database import Connection, Row, fetch_rows

_TO_ACT_ON = """
    FROM results.task_intervals WHERE status = 'needs_review' OR (status = 'ok' AND outcome <> 'keep')
    ORDER BY status, task LIMIT 2
"""


def tasks_to_act_on(db: Connection) -> Iterator[str]:
    for task in fetch_rows(db, _TO_ACT_ON):
        if task["status"] == "ok":
            yield _change_supported(task)
        elif task["published_interval"] is not None:
            yield _review_needed(task)


def _change_supported(task: Row) -> str:
    change = f"from {task['current_interval']:,.0f} to {task['recommended_interval']:,.0f} {task['unit']}"
    return f"{task['task']}: the evidence supports moving {change}."


def _review_needed(task: Row) -> str:
    reliability = task["reliability_at_published"]
    return (
        f"{task['task']} needs review: the published procedure gives {task['published_interval']:,.0f} {task['unit']}, "
        f"where reliability since the last task is {'unknown' if reliability is None else f'{reliability:.0%}'}."
    )
