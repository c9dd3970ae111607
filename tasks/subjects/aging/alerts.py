"""Alerts on frail tails."""

import polars as pl

from tasks.analysis.event_records import events_behind
from tasks.derive.inputs import Inputs
from tasks.warehouse.database import Row, with_text

_FRAIL_FROM = 1.5


def frail_tails(inputs: Inputs) -> pl.DataFrame:
    tails = inputs.frame(f"""
        SELECT tail AS subject, tail, operator, model, observed, expected, forecast_from AS evidence_until,
            frailty_index, frailty_index_lower, frailty_index_upper,
            true AS only_landings, NULL::DATE AS since, NULL::VARCHAR AS ata
        FROM results.tail_frailty WHERE event = 'unscheduled_landing' AND frailty_index_lower > 1
            AND frailty_index >= {_FRAIL_FROM} AND probability_90_days IS NOT NULL
    """)
    return with_text(tails, "message", _message)


def _message(tail: Row) -> str:
    return (
        f"{tail['tail']} has had {tail['observed']} unscheduled landings, "
        f"against {tail['expected']:.1f} expected for its age: index {tail['frailty_index']:.1f} "
        f"({tail['frailty_index_lower']:.1f} to {tail['frailty_index_upper']:.1f})."
    )


def landings_behind(inputs: Inputs, alerts: pl.DataFrame) -> pl.DataFrame:
    return events_behind(inputs, alerts, on=["tail"])
