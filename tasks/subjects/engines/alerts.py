"""Alerts on engines likely to need a shop visit."""

import polars as pl

from tasks.derive.inputs import Inputs
from tasks.warehouse.database import Row, registered, with_text


def engines_at_risk(inputs: Inputs) -> pl.DataFrame:
    limit = inputs.settings.alerts.engine_risk_limit
    engines = inputs.frame(f"""
        SELECT engine_serial AS subject, engine_serial, f.operator, f.model, forecast_from AS evidence_until,
            max(shop_visit_probability) AS observed
        FROM results.engine_risk LEFT JOIN core.fleet f USING (tail)
        WHERE horizon_months = 3 AND shop_visit_probability > {limit} GROUP BY ALL
    """)

    def message(engine: Row) -> str:
        return (
            f"Engine {engine['engine_serial']} has a {engine['observed']:.0%} chance of an unplanned shop visit "
            f"within 3 months, against a limit of {limit:.0%}."
        )

    return with_text(engines, "message", message).with_columns(expected=limit)


def runs_behind(inputs: Inputs, alerts: pl.DataFrame) -> pl.DataFrame:
    with registered(inputs.db, "raised", alerts):
        runs = inputs.frame("""
            SELECT alert_id, 'shop_visits' AS feed, record_key, run_started_on AS date, v.tail, v.hours, v.cycles
            FROM raised JOIN core.shop_visits v USING (engine_serial) WHERE coalesce(run_started_on <= $1, true)
        """)
    return with_text(runs, "summary", lambda run: f"{run['hours']:,.0f} hours, {run['cycles']:,} cycles")
