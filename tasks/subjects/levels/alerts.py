"""Alerts on approved levels that are crossed."""

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.results.alert_candidates import Candidate, Evidence, IdentifiedCandidate
from schemas.results.result import STATUSES
from schemas.table import checked, empty
from tasks.analysis.declarations import Response
from tasks.analysis.result_rows import rows_of
from tasks.facts.inputs import Inputs
from tasks.facts.operators import in_fleet_of_the_day
from tasks.facts.tails import FLEET, by_airframe
from tasks.facts.targets import FIGURE
from tasks.modelling.event_records import events_behind
from tasks.report.advice import Trust
from tasks.runtime.wording import joined
from tasks.subjects.levels.wording import against_its_level, figure_in_words
from tasks.warehouse.database import Connection, Row, fetch, registered, with_text

# One rise crosses several levels of one fleet, chapter or part, and is one alert. It is on their `variant`.
_WITH_VARIANT = """
    SELECT *, CASE WHEN part_number IS NOT NULL THEN 'removals' WHEN metric LIKE '%reports%' THEN 'defects'
        WHEN metric SIMILAR TO '(dispatch|delays|cancellations|interruptions).*' THEN 'interruptions' ELSE metric END AS variant,
        if(part_number IS NULL, nullif(ata, 'all'), NULL) AS chapter
    FROM results.level_checks
"""
_IS_OF_THE_ALERT = """
    c.variant = a.variant AND c.operator = a.operator AND c.model = a.model
    AND c.part_number IS NOT DISTINCT FROM a.part_number AND c.chapter IS NOT DISTINCT FROM a.ata
"""
_FIGURE = "PARTITION BY metric, operator, model, ata, part_number"
# Each figure's latest crossing since its last settled month. A fleet or a part that has long had no figure has left.
_CROSSED = f"""
    FROM (
        FROM ({_WITH_VARIANT}) WINDOW figure AS ({_FIGURE})
        QUALIFY month >= coalesce(max(month) FILTER (is_settled) OVER figure, DATE '0001-01-01')
            AND arg_max(level_source = 'approved', month) OVER figure
            AND max(month) OVER figure >= max(month) OVER (PARTITION BY metric) - INTERVAL 3 MONTH
    ) WHERE is_alert QUALIFY month = max(month) OVER ({_FIGURE})
"""
_FEW_EVENTS = 10


def crossed_levels(inputs: Inputs) -> DataFrame[Candidate]:
    """An alert stands while the last settled month, or a later one, raises it. The furthest beyond its level comes first."""
    checks = inputs.frame(f"""
        SELECT *, concat_ws(' ', operator, model, part_number) AS subject, least(last_day(month), $1) AS evidence_until,
            (month - to_months(window_months::INT - 1))::DATE AS since,
            CASE WHEN variant IN ('defects', 'removals') THEN variant WHEN metric LIKE 'cancellations%' THEN 'cancellations'
                WHEN variant = 'interruptions' THEN 'delays' END AS series,
            CASE WHEN metric = 'dispatch_reliability' THEN (100 - alert_level) / (100 - value)
                WHEN higher_is_better THEN value / alert_level ELSE alert_level / value END AS usual_share
        FROM ({_CROSSED}) ORDER BY usual_share, subject, metric, ata
    """)
    candidates = (
        with_text(checks, "message", _message)
        .group_by("subject", *FLEET, "part_number", "variant", ata="chapter", maintain_order=True)
        .agg(
            pl.col("message").str.join(" "),
            pl.col("since").min(),
            pl.col("evidence_until").max(),
            pl.col("series", "usual_share").first(),
            is_safety=pl.col("metric").str.contains("shutdown").any(),
            is_unreconciled=(pl.col("status") == "unreconciled").any(),
            observed=pl.col("value").first(),
            expected=pl.col("alert_level").first(),
        )
    )
    return rows_of(Candidate, candidates)


def _message(check: Row) -> str:
    doubt = check["status"] != "ok" and STATUSES[check["status"]]
    return joined(" ", f"{figure_in_words(check)}: {against_its_level(check)}.", doubt)


def records_in_the_window(inputs: Inputs, alerts: DataFrame[IdentifiedCandidate]) -> DataFrame[Evidence]:
    of_events = pl.concat(
        alerts.filter(variant=variant).with_columns(series=pl.lit(series))
        for variant, series in (("defects", "defects"), ("interruptions", "delays"), ("interruptions", "cancellations"))
    )
    events = (
        events_behind(inputs, checked(of_events, IdentifiedCandidate), FLEET) if of_events.height else empty(Evidence)
    )
    with registered(inputs.db, "crossed", alerts), registered(inputs.db, "behind", events):
        records = inputs.frame(f"""
            WITH removals AS (
                SELECT tail, removed_on AS date, coalesce(pool, part_number) AS pool, record_key, ata, serial_number
                FROM {by_airframe("core.components")}
                WHERE is_failure
            )
            SELECT DISTINCT e.* FROM behind e JOIN crossed a USING (alert_id) JOIN ({_CROSSED}) c ON {_IS_OF_THE_ALERT}
            LEFT JOIN core.logbook l ON e.feed = 'logbook' AND l.record_key = e.record_key
            WHERE e.date <= evidence_until AND (NOT contains(metric, '_reports') OR starts_with(metric, reported_by))
            UNION ALL BY NAME
            SELECT alert_id, 'components' AS feed, record_key, date, r.tail, r.ata, 'Removal of ' || r.serial_number AS summary
            FROM crossed a JOIN {in_fleet_of_the_day("removals")} r ON pool = a.part_number
            WHERE coalesce(r.operator = a.operator AND r.model = a.model, true) AND date BETWEEN since AND evidence_until
            UNION ALL BY NAME
            SELECT alert_id, r.feed, r.record_key, s.date, s.tail, s.ata, r.description AS summary
            FROM crossed a JOIN results.significant_events s USING (operator, model)
            JOIN results.significant_event_records r USING (event_id)
            WHERE s.kind = 'engine_shutdown' AND s.date BETWEEN since AND evidence_until
                AND (variant LIKE 'shutdowns%' OR (variant LIKE 'etops%' AND s.etops))
        """)
    return rows_of(Evidence, records)


def checks_behind(db: Connection, alert: Row) -> pl.DataFrame:
    """The months of the figures that raise an alert, oldest first."""
    return fetch(
        db,
        f"""
        FROM results.level_checks k SEMI JOIN (
            SELECT c.* FROM ({_CROSSED}) c JOIN audit.alert_candidates a ON {_IS_OF_THE_ALERT} WHERE alert_id = ?
        ) c ON {" AND ".join(f"k.{name} IS NOT DISTINCT FROM c.{name}" for name in FIGURE)} ORDER BY month, metric
        """,
        alert["alert_id"],
    )


def on_a_crossed_level(db: Connection, alert: Row) -> Response:
    stake = "An approved alert level is crossed."
    for check in checks_behind(db, alert).filter("is_alert").tail(1).to_dicts():
        trust = Trust.of(
            "The level is the approved one.",
            not check["is_settled"] and "Late records may still change the figure.",
            (check["events"] or 0) < _FEW_EVENTS and "So few events may cross a level by chance.",
            status=check["status"],
        )
        return Response(f"Investigate {figure_in_words(check)}", trust, stake)
    return Response(
        f"Investigate {alert['subject']}", Trust.of("The level is the approved one.", status="stale"), stake
    )
