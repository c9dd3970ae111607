"""Totals of flying by tail and month, and of unit time by part."""

import polars as pl

from schemas.results.exposure import Exposure, PartExposure
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.fact_tables import FLYING, STAYS
from tasks.facts.exposure import known_sum, monthly_flying
from tasks.facts.inputs import Inputs
from tasks.facts.odometers import CLOCKS
from tasks.facts.stay_history import load_stays, unit_time
from tasks.facts.windows import flying_windows


def compute(inputs: Inputs) -> Results:
    history = load_stays(inputs)
    time = (
        history.for_rates()
        .group_by("part_number")
        .agg(
            **{f"unit_{clock}": known_sum(unit_time(clock)) for clock in CLOCKS},
            is_estimated=(pl.col("age_source") == "estimated").any(),
        )
    )
    parts = (
        history.now.group_by("part_number")
        .agg(
            stays=pl.len(),
            units_on_wing=history.is_on_wing(inputs.as_of).sum(),
            stays_without_hours=pl.col("hours").null_count(),
        )
        .join(time, on="part_number", how="left")
        .sort("part_number")
    )
    return {Exposure: monthly_flying(inputs.odometers, flying_windows(inputs)), PartExposure: parts}


ANALYSIS = Analysis(
    "exposure", compute, (Exposure, PartExposure), ("utilization", "sdr", "components"), reads=(*FLYING, *STAYS)
)
