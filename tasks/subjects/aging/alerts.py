"""Alerts on frail tails."""

import numpy as np
import polars as pl
from pandera.typing.polars import DataFrame
from scipy.special import gammainc

from analytics.false_alarms import discoveries
from schemas.registrations import painted
from schemas.results.alert_candidates import Candidate, Evidence, IdentifiedCandidate
from tasks.analysis.result_rows import rows_of
from tasks.facts.inputs import Inputs
from tasks.modelling.event_records import events_behind
from tasks.warehouse.database import Row, with_text

_FRAIL_FROM = 1.5


def frail_tails(inputs: Inputs) -> DataFrame[Candidate]:
    tails = inputs.frame("""
        SELECT tail AS subject, tail, operator, model, observed, expected, forecast_from AS evidence_until,
            frailty_index, frailty_index_lower, frailty_index_upper,
            'unscheduled_landings' AS series
        FROM results.tail_frailty WHERE event = 'unscheduled_landing' AND probability_90_days IS NOT NULL
    """)
    rules = inputs.settings.alerts
    if rules.method != "classic":
        chance = gammainc(tails["observed"].to_numpy().astype(float), tails["expected"].to_numpy())
        tails = tails.filter(discoveries(np.where(tails["observed"] > 0, chance, 1.0), rules.false_discovery_rate))
    frail = tails.filter(pl.col("frailty_index_lower") > 1, pl.col("frailty_index") >= _FRAIL_FROM)
    return rows_of(Candidate, with_text(frail, "message", _message).drop("^frailty_index.*$"))


def _message(tail: Row) -> str:
    return (
        f"{painted(tail['tail'])} has had {tail['observed']} unscheduled landings, "
        f"against {tail['expected']:.1f} expected for its age: index {tail['frailty_index']:.1f} "
        f"({tail['frailty_index_lower']:.1f} to {tail['frailty_index_upper']:.1f})."
    )


def landings_behind(inputs: Inputs, alerts: DataFrame[IdentifiedCandidate]) -> DataFrame[Evidence]:
    return events_behind(inputs, alerts, on=["tail"])
