"""The order in which alerts are shown."""

import polars as pl

from tasks.warehouse.database import Connection, fetch

_ORDER = "list_position(['new', 'continuing', 'cleared'], state), is_in_hand, rank, alert_id"


def listed_alerts(db: Connection, where: str = "true") -> pl.DataFrame:
    """New alerts first, then those that nobody has in hand, and cleared ones last; each by what is at stake."""
    return fetch(db, f"SELECT * EXCLUDE (run_id, as_of, status) FROM results.alerts WHERE {where} ORDER BY {_ORDER}")
