"""What lowers the trust in advice, whichever subject gives it."""

from tasks.report.advice import Trust
from tasks.warehouse.database import Connection, among, fetch, fetch_rows

_FAILED = """
    SELECT step FROM warehouse.audit.steps
    WHERE status = 'failed' AND run_id = (SELECT arg_max(run_id, rowid) FROM warehouse.audit.runs)
"""


def failed_analyses(db: Connection) -> set[str]:
    """Those of the latest night."""
    return set(fetch(db, _FAILED)["step"])


def by_age_of_feeds(db: Connection, trust: Trust, *feeds: str) -> Trust:
    """Low if even the latest of these feeds stopped long ago."""
    query = (
        f"SELECT max(last_date) AS last_day, max(as_of) AS as_of FROM results.data_quality WHERE {among('feed', feeds)}"
    )
    return trust.by_age(**fetch_rows(db, query)[0])
