"""The order in which alerts are shown."""

import polars as pl

from tasks.subjects.alerts.states import RECENT_DAYS
from tasks.warehouse.database import Connection, fetch

IS_CURRENT = f"(state <> 'cleared' OR work_state = 'assigned' OR cleared_on > as_of - {RECENT_DAYS})"
_ORDER = "state = 'cleared', is_in_hand, rank, cleared_on DESC, alert_id"


def listed_alerts(db: Connection, where: str = IS_CURRENT) -> pl.DataFrame:
    """Those that need work first, by rank; then those in hand, and cleared ones last."""
    return fetch(db, f"SELECT * EXCLUDE (run_id, as_of, status) FROM results.alerts WHERE {where} ORDER BY {_ORDER}")
