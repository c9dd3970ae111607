"""Engine runs as stays on wing, which lets them be rewound to an earlier day like any component's."""

import numpy as np
import polars as pl

from analytics.arrays import Floats
from tasks.facts.coverage import last_day_of
from tasks.facts.inputs import Inputs
from tasks.facts.stay_history import StayHistory

_GRID_POINTS = 31

_RUNS = """
    SELECT *, model AS part_number, false AS lacks_survivors, NULL::VARCHAR AS fleet_plan,
        1::DOUBLE AS hours_factor, 1::DOUBLE AS cycles_factor, hours / nullif(aged_on - installed_on, 0) AS own_hours,
        cycles / nullif(aged_on - installed_on, 0) AS own_cycles
    FROM core.engine_runs ORDER BY record_key
"""
# A silence in its SDRs is too little to stop watching a tail's cycle limits. Such a tail's flying counts as unknown.
_SILENT_TAILS = """
    SELECT tail FROM core.fleet WHERE is_retired
        AND tail IN (SELECT tail FROM core.engine_runs WHERE NOT is_removed AND cycle_limit IS NOT NULL)
        AND tail NOT IN (SELECT tail FROM core.departures)
"""


def load_runs(inputs: Inputs) -> StayHistory:
    last_day = last_day_of(inputs.coverage, "shop_visits") or inputs.as_of
    odometers, silent = inputs.odometers, inputs.frame(_SILENT_TAILS)["tail"]
    if len(silent):
        odometers = odometers.of(odometers.fleet.filter(~pl.col("tail").is_in(silent.implode()))["tail"])
    return StayHistory(inputs.frame(_RUNS), odometers, inputs.as_of, last_day)


HAS_RUN = ((pl.col("hours") > 0) & (pl.col("cycles") > 0)).fill_null(False)
WAS_WATCHED = HAS_RUN & (pl.col("hours") > pl.col("entry_hours").fill_null(0)).fill_null(False)


def surface_grid(runs: pl.DataFrame) -> tuple[Floats, Floats]:
    """Hours and cycles at every point of a grid that reaches a little past the longest runs."""
    hours, cycles = np.meshgrid(
        *(np.linspace(0, 1.1 * runs[clock].to_numpy().max(), _GRID_POINTS) for clock in ("hours", "cycles"))
    )
    return hours.ravel(), cycles.ravel()


def surface_rows(method: str, grid: tuple[Floats, Floats], airworthiness: Floats) -> pl.DataFrame:
    figures = {
        "hours": grid[0],
        "cycles": grid[1],
        "airworthiness": airworthiness,
        "probability_of_failure": 1 - airworthiness,
    }
    return pl.DataFrame(figures).with_columns(method=pl.lit(method))
