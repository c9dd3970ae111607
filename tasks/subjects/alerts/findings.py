"""Headlines on corrective actions."""

from collections.abc import Iterator

from tasks.warehouse.database import Connection, fetch_rows

_LATEST_JUDGED = """
    FROM results.action_effects WHERE verdict IN ('worked', 'did_not_work') AND action_date > as_of - 400
    ORDER BY verdict, action_date DESC, action_id LIMIT 2
"""


def judged_actions(db: Connection) -> Iterator[str]:
    for action in fetch_rows(db, _LATEST_JUDGED):
        yield f"{action['action_id']} of {action['action_date']}, {action['description'][:80].rstrip('.')}. {action['meaning']}"
