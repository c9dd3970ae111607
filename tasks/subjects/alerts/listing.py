"""The order in which alerts are shown."""

from collections.abc import Sequence

import polars as pl

from tasks.analysis.declarations import AlertKind
from tasks.warehouse.database import Connection, fetch

# Kinds take turns, so that a dozen repeat defects do not hide a rising rate.
_IN_TURNS = """
    SELECT * EXCLUDE (run_id, as_of, status) FROM results.alerts
    ORDER BY list_position(['new', 'continuing', 'cleared'], state),
        row_number() OVER (PARTITION BY state, kind ORDER BY observed / nullif(expected, 0) DESC, alert_id),
        list_position(?::VARCHAR[], kind)
"""


def listed_alerts(kinds: Sequence[AlertKind], db: Connection) -> pl.DataFrame:
    """New alerts first, and cleared ones last."""
    names = [kind.name for kind in sorted(kinds, key=lambda kind: kind.place)]
    return fetch(db, _IN_TURNS, names)
