"""An alert on each significant event that is news, and what to do about it."""

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.results.alert_candidates import Candidate, Evidence, IdentifiedCandidate
from schemas.results.significant_events import EVENT_KINDS
from tasks.analysis.declarations import Response
from tasks.analysis.result_rows import rows_of
from tasks.facts.inputs import Inputs
from tasks.report.advice import Trust
from tasks.report.things import text_in
from tasks.runtime.wording import figure_of, joined
from tasks.subjects.significant_events.wording import event_in_words, kind_in_words
from tasks.warehouse.database import Connection, Row, fetch_rows, with_text

KIND = "significant_event"
# Long enough to outlast a long weekend.
LISTED_DAYS = 7
_ALERT_ID = f"'{KIND}-' || event_id"
_NEWS = f"""
    SELECT *, {_ALERT_ID} AS continues FROM results.significant_events JOIN (
        SELECT DISTINCT event_id, first_known_on FROM audit.known_events WHERE was_news AND first_known_on > $1 - {LISTED_DAYS}
    ) USING (event_id)
    ORDER BY list_position({list(EVENT_KINDS)}, kind), date DESC, etops DESC, tail, event_id
"""
_LATEST_RATE = """
    FROM results.engine_rates WHERE operator = ? AND model = ? AND engine_model IS NOT DISTINCT FROM ? AND window_months = 12
        AND month >= date_trunc('month', ?::DATE) AND shutdowns_per_1000_engine_hours > 0 ORDER BY month DESC LIMIT 1
"""


def events_in_the_news(inputs: Inputs) -> DataFrame[Candidate]:
    """The gravest first, and then the latest. An alert takes its identity from its event, which a correction keeps."""
    events = with_text(inputs.frame(_NEWS), "message", event_in_words)
    named = events.select(
        *("continues", "message", "tail", "operator", "model", "ata", "engine_serial"),
        subject="tail",
        evidence_until="first_known_on",
    )
    return rows_of(Candidate, named)


def records_behind(inputs: Inputs, alerts: DataFrame[IdentifiedCandidate]) -> DataFrame[Evidence]:
    records = inputs.frame(f"""
        SELECT {_ALERT_ID} AS alert_id, feed, record_key, r.date, tail, ata, r.description AS summary
        FROM results.significant_event_records r JOIN results.significant_events USING (event_id)
    """)
    return rows_of(Evidence, records.filter(pl.col("alert_id").is_in(alerts["alert_id"].implode())))


def on_an_event(db: Connection, alert: Row) -> Response:
    (event,) = fetch_rows(db, f"FROM results.significant_events WHERE {_ALERT_ID} = ?", alert["alert_id"])
    is_from_words = event["known_from"] == "words"
    verb = "Confirm and investigate" if is_from_words else "Investigate"
    trust = Trust.of(f"On record in: {event['feeds']}.", is_from_words and "Only the words tell of it: read them.")
    stake = joined(" ", "Safety. It may have to be reported to the authority.", _rate_in_words(db, event))
    return Response(f"{verb} the {kind_in_words(event)} on {text_in(event, 'tail')} of {event['date']}", trust, stake)


def _rate_in_words(db: Connection, event: Row) -> str:
    rates = fetch_rows(db, _LATEST_RATE, event["operator"], event["model"], event["engine_model"], event["date"])
    if event["kind"] != "engine_shutdown" or not rates:
        return ""
    rate = figure_of(rates[0]["shutdowns_per_1000_engine_hours"], 2)
    return f"The fleet's rate is {rate} shutdowns per 1,000 engine hours in the 12 months to {rates[0]['month']:%B %Y}."
