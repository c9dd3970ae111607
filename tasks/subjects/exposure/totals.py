"""Totals of flying by tail and month, and of unit time by part."""

from datetime import date

import polars as pl

from schemas.results.exposure import Exposure, PartExposure
from tasks.analysis.declarations import Analysis, Results
from tasks.derive.coverage import spans_of
from tasks.derive.exposure import known_sum, monthly_flying, observed_windows
from tasks.derive.inputs import Inputs
from tasks.derive.odometers import CLOCKS
from tasks.derive.stay_history import load_stays, unit_time


def compute(inputs: Inputs) -> Results:
    odometers = inputs.odometers
    is_from_sdrs = pl.col("source") == "sdr"
    always = pl.DataFrame({"first_day": [date.min], "last_day": [date.max]})
    windows = pl.concat(
        [
            observed_windows(odometers.fleet.filter(~is_from_sdrs), always, inputs.as_of),
            observed_windows(odometers.fleet.filter(is_from_sdrs), spans_of(inputs.coverage, "sdr"), inputs.as_of),
        ]
    )
    parts = (
        load_stays(inputs)
        .now.group_by("part_number")
        .agg(
            stays=pl.len(),
            units_on_wing=(~pl.col("is_removed")).sum(),
            stays_without_hours=pl.col("hours").null_count(),
            **{f"unit_{clock}": known_sum(unit_time(clock)) for clock in CLOCKS},
            is_estimated=(pl.col("age_source") == "estimated").any(),
        )
        .sort("part_number")
    )
    return {Exposure: monthly_flying(odometers, windows), PartExposure: parts}


ANALYSIS = Analysis("exposure", compute, (Exposure, PartExposure), ("utilization", "sdr", "components"))
