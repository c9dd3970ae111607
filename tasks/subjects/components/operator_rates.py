"""Each part's MTBUR by operator."""

import polars as pl

from analytics.rates import poisson_bounds
from schemas.results.components import PartReliability
from schemas.results.operators import OperatorReliability
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.fact_tables import STAYS
from tasks.facts.calendar_ages import load_dated_stays
from tasks.facts.inputs import Inputs
from tasks.facts.stay_history import WINDOW_YEARS
from tasks.modelling.verdicts import first_that_holds
from tasks.subjects.components.scheduled_removals import IS_SCHEDULED
from tasks.subjects.components.stay_times import window_of, with_estimated_time

_CELL = ["part_number", "clock", "window_years"]
# A part whose time is counted by position, or cannot be counted, has none to share out.
_PARTS = """
    SELECT part_number, clock, window_years, status FROM results.part_reliability
    WHERE time_basis = 'stays' AND status NOT IN ('no_ages', 'needs_survivors')
"""


def compute(inputs: Inputs) -> Results:
    history, parts = load_dated_stays(inputs), inputs.frame(_PARTS)
    if not history.now["operator"].count() or parts.is_empty():
        return {}
    totals = []
    for years in (None, *WINDOW_YEARS):
        window = window_of(inputs, history, years)
        for clock in parts["clock"].unique():
            label = {"clock": pl.lit(clock), "window_years": pl.lit(years, pl.Int64)}
            totals.append(_totals(with_estimated_time(window.for_rates, clock, window.eve)).with_columns(**label))
    rows = pl.concat(totals).join(parts, on=_CELL, nulls_equal=True)
    removals = pl.col("unscheduled_removals")
    fewest, most = (pl.lit(bound) for bound in poisson_bounds(rows["unscheduled_removals"].cast(pl.Float64).to_numpy()))
    time = pl.when(pl.col("unit_time") > 0).then("unit_time")
    own_status = first_that_holds(no_exposure=time.is_null(), no_removals=removals == 0, ok=True)
    rows = rows.with_columns(
        mtbur=pl.when(removals > 0).then(time / removals),
        mtbur_lower=time / most,
        mtbur_upper=pl.when(removals > 0).then(time / fewest),
        status=pl.when(status="ok").then(own_status).otherwise("status"),
    )
    return {OperatorReliability: rows.sort("part_number", "operator", "clock", "window_years")}


def _totals(stays: pl.DataFrame) -> pl.DataFrame:
    return (
        stays.drop_nulls(["operator", "time"])
        .group_by("part_number", "operator")
        .agg(
            pl.col("records_begin").min(),
            unit_time=pl.col("time").sum().round(6),
            unscheduled_removals=pl.col("is_failure").sum(),
            scheduled_removals=IS_SCHEDULED.sum(),
        )
    )


ANALYSIS = Analysis("operator_rates", compute, (OperatorReliability,), ("components",), reads=(*STAYS, PartReliability))
