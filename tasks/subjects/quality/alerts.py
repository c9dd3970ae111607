"""Alerts on feeds that have stopped."""

from pandera.typing.polars import DataFrame

from schemas.results.alert_candidates import Candidate
from tasks.analysis.result_rows import rows_of
from tasks.facts.inputs import Inputs
from tasks.warehouse.database import Row, with_text


def stale_feeds(inputs: Inputs) -> DataFrame[Candidate]:
    limit = inputs.settings.quality.stale_days
    feeds = inputs.frame("""
        SELECT feed AS subject, age_days AS observed, last_date AS evidence_until
        FROM results.data_quality WHERE status = 'out_of_date'
    """)

    def message(feed: Row) -> str:
        stop = f"stops on {feed['evidence_until']}, {feed['observed']} days ago"
        return f"The {feed['subject']} feed {stop}, against a limit of {limit}."

    return rows_of(Candidate, with_text(feeds, "message", message).with_columns(expected=float(limit)))
