"""One alert a fleet when its deferrals rise, whichever figures show it."""

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.results.alert_candidates import Candidate, Evidence, IdentifiedCandidate
from tasks.analysis.declarations import Response
from tasks.analysis.result_rows import rows_of
from tasks.facts.inputs import Inputs
from tasks.facts.logbook import ENTRIES
from tasks.facts.operators import in_fleet_of_the_day
from tasks.facts.tails import FLEET
from tasks.report.advice import Trust
from tasks.runtime.wording import figure_of, fleet_of
from tasks.warehouse.database import Connection, Row, fetch_rows, registered

SERIES = {
    "opened": "opened",
    "slow_to_close": "slow to close",
    "open_items": "open",
    "overdue": "overdue",
    "extended": "extended",
}
_RECORDS = f"""
    WITH items AS MATERIALIZED (
        SELECT alert_id, 'deferrals' AS feed, record_key, opened_on AS date, i.tail, i.ata,
            concat_ws(': ', concat_ws(' ', 'Deferred', mel_item), description) AS summary
        FROM results.deferred_items i JOIN alerts USING (operator, model) WHERE opened_on >= since OR is_open
    )
    FROM items UNION ALL
    SELECT alert_id, 'logbook', record_key, date, l.tail, l.ata, concat_ws(': ', 'Deferred', discrepancy)
    FROM {in_fleet_of_the_day(f"(FROM {ENTRIES} WHERE deferred)")} l
    JOIN (FROM alerts ANTI JOIN items USING (alert_id)) USING (operator, model) WHERE date >= since
"""


def rising_deferrals(inputs: Inputs) -> DataFrame[Candidate]:
    """A fleet's alert stays open while any of its series is still high."""
    checks = inputs.frame("FROM results.deferral_checks WHERE p_value IS NOT NULL ORDER BY p_value, operator, model")
    return rows_of(Candidate, pl.DataFrame(map(_candidate, checks.partition_by(FLEET)), infer_schema_length=None))


def _candidate(checks: pl.DataFrame) -> Row:
    high = checks.filter("is_high")
    told = sorted(high.to_dicts(), key=lambda check: list(SERIES).index(check["series"]))
    lead, until = (high if high.height else checks).row(0, named=True), checks["evidence_until"].max()
    rises = "; ".join(map(_in_words, told))
    return {
        **{name: lead[name] for name in (*FLEET, "since", "observed", "expected")},
        "subject": fleet_of(lead),
        "message": f"{fleet_of(lead)} deferrals " + (f"have risen: {rises}." if told else "are at their usual level."),
        "raises": checks["is_alert"].any(),
        "may_clear": None if told else until,
        "evidence_until": until,
    }


def _in_words(check: Row) -> str:
    when = f"on {check['evidence_until']}" if check["series"] == "open_items" else f"since {check['since']:%B %Y}"
    return f"{check['observed']:,} {SERIES[check['series']]} {when}, against {figure_of(check['expected'])} expected"


def items_behind(inputs: Inputs, alerts: DataFrame[IdentifiedCandidate]) -> DataFrame[Evidence]:
    with registered(inputs.db, "alerts", alerts.select("alert_id", *FLEET, "since")):
        return rows_of(Evidence, inputs.frame(_RECORDS))


def on_a_rise(db: Connection, alert: Row) -> Response:
    raising = "FROM results.deferral_checks WHERE is_alert AND operator = ? AND model = ? ORDER BY p_value LIMIT 1"
    trust = Trust("fair", "Its latest months are still high, but no longer beyond chance.")
    for check in fetch_rows(db, raising, alert["operator"], alert["model"]):
        trust = Trust.of("Beyond chance, allowing for all the fleets and figures tested.", status=check["status"])
    return Response(
        f"Find why deferrals have risen on {fleet_of(alert)}",
        trust,
        "Aircraft fly with more defects, and one more fault is likelier to ground them.",
    )
