"""Alerts on approved levels that are crossed."""

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.metrics import METRICS, Scope
from schemas.results.alert_candidates import Candidate, Evidence, IdentifiedCandidate
from schemas.results.result import STATUSES
from schemas.table import checked, empty
from tasks.analysis.declarations import Response
from tasks.analysis.result_rows import rows_of
from tasks.facts.inputs import Inputs
from tasks.facts.operators import in_fleet_of_the_day
from tasks.facts.tails import FLEET, by_airframe
from tasks.modelling.event_records import events_behind
from tasks.report.advice import Trust
from tasks.runtime.wording import joined
from tasks.subjects.levels.wording import against_its_level, figure_in_words
from tasks.warehouse.database import Connection, Row, fetch, registered, with_text

# Each figure's months since its last settled one. A fleet or a part that has long had no figure has left.
_RECENT = """
    FROM results.level_checks WINDOW figure AS (PARTITION BY metric, operator, model, ata, part_number)
    QUALIFY month >= coalesce(max(month) FILTER (is_settled) OVER figure, month)
        AND arg_max(level_source = 'approved', month) OVER figure
        AND max(month) OVER figure >= max(month) OVER (PARTITION BY metric) - INTERVAL 3 MONTH
"""
_CROSSED = f"""
    FROM ({_RECENT}) WHERE is_alert QUALIFY month = max(month) OVER (PARTITION BY metric, operator, model, ata, part_number)
"""
_SUBJECT = "concat_ws(' ', operator, model, part_number)"
_FEW_EVENTS = 10
_REPORTERS = ("pilot", "maintenance", "cabin")


def _series_of(metric: str) -> str | None:
    """What a corrective action on its alert is judged by."""
    if METRICS[metric].scope is Scope.PART:
        return "removals"
    if METRICS[metric].scope is Scope.FLEET:
        return None
    return "defects" if "reports" in metric else "cancellations" if metric.startswith("cancellations") else "delays"


def crossed_levels(inputs: Inputs) -> DataFrame[Candidate]:
    """An alert stands while the last settled month, or a later one, raises it. The furthest beyond its level comes first."""
    checks = inputs.frame(f"""
        SELECT *, {_SUBJECT} AS subject, least(last_day(month), $1) AS evidence_until,
            (month - to_months(window_months::INT - 1))::DATE AS since
        FROM ({_CROSSED}) ORDER BY
            CASE WHEN metric = 'dispatch_reliability' THEN (100 - alert_level) / (100 - value)
                WHEN higher_is_better THEN value / alert_level ELSE alert_level / value END, subject, metric, ata
    """)
    candidates = with_text(checks, "message", _message).select(
        *("subject", "message", *FLEET, "part_number", "since", "evidence_until"),
        variant="metric",
        ata=pl.when(pl.col("part_number").is_null() & (pl.col("ata") != "all")).then("ata"),
        series=pl.col("metric").replace_strict({name: _series_of(name) for name in METRICS}, return_dtype=pl.String),
        observed="value",
        expected="alert_level",
    )
    return rows_of(Candidate, candidates)


def _message(check: Row) -> str:
    doubt = check["status"] != "ok" and STATUSES[check["status"]]
    return joined(" ", f"{figure_in_words(check)}: {against_its_level(check)}.", doubt)


def records_in_the_window(inputs: Inputs, alerts: DataFrame[IdentifiedCandidate]) -> DataFrame[Evidence]:
    counts_both = pl.col("variant").is_in(["dispatch_reliability", "interruptions_per_100_departures"])
    of_events = pl.concat([alerts, alerts.filter(counts_both).with_columns(series=pl.lit("cancellations"))])
    of_events = of_events.filter(pl.col("series") != "removals")
    events = (
        events_behind(inputs, checked(of_events, IdentifiedCandidate), FLEET) if of_events.height else empty(Evidence)
    )
    with registered(inputs.db, "crossed", alerts), registered(inputs.db, "behind", events):
        records = inputs.frame(f"""
            WITH removals AS (
                SELECT tail, removed_on AS date, pool, record_key, ata, serial_number FROM {by_airframe("core.components")}
                WHERE is_failure
            )
            SELECT e.* FROM behind e JOIN crossed a USING (alert_id)
            LEFT JOIN core.logbook l ON e.feed = 'logbook' AND l.record_key = e.record_key
            WHERE e.date <= evidence_until
                AND (split_part(variant, '_', 1) NOT IN {_REPORTERS} OR split_part(variant, '_', 1) = reported_by)
            UNION ALL BY NAME
            SELECT alert_id, 'components' AS feed, record_key, date, r.tail, r.ata, 'Removal of ' || r.serial_number AS summary
            FROM crossed a JOIN {in_fleet_of_the_day("removals")} r USING (operator, model)
            WHERE pool = a.part_number AND date BETWEEN since AND evidence_until
            UNION ALL BY NAME
            SELECT alert_id, r.feed, r.record_key, s.date, s.tail, s.ata, r.description AS summary
            FROM crossed a JOIN results.significant_events s USING (operator, model)
            JOIN results.significant_event_records r USING (event_id)
            WHERE s.kind = 'engine_shutdown' AND s.date BETWEEN since AND evidence_until
                AND (variant LIKE 'shutdowns%' OR (variant LIKE 'etops%' AND s.etops))
        """)
    return rows_of(Evidence, records)


def checks_behind(db: Connection, alert: Row) -> pl.DataFrame:
    """The months of an alert's figure, oldest first."""
    return fetch(
        db,
        """
        FROM results.level_checks c SEMI JOIN (FROM audit.alert_candidates WHERE alert_id = ?) a
        ON metric = variant AND c.operator = a.operator AND c.model = a.model
            AND coalesce(c.part_number = a.part_number, c.ata = coalesce(a.ata, 'all'))
        ORDER BY month
        """,
        alert["alert_id"],
    )


def on_a_crossed_level(db: Connection, alert: Row) -> Response:
    check = checks_behind(db, alert).filter("is_alert").row(-1, named=True)
    trust = Trust.of(
        "The level is the approved one.",
        not check["is_settled"] and "Late records may still change the figure.",
        (check["events"] or 0) < _FEW_EVENTS and "So few events may cross a level by chance.",
        status=check["status"],
    )
    return Response(f"Investigate {figure_in_words(check)}", trust, "An approved alert level is crossed.")
