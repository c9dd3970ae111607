"""Engine runs as stays on wing, which lets them be rewound to an earlier day like any component's."""

import numpy as np
import polars as pl

from analytics.arrays import Floats
from tasks.derive.coverage import last_day_of
from tasks.derive.inputs import Inputs
from tasks.derive.stay_history import StayHistory

_GRID_POINTS = 31

# A run still listed as open is out of date if the engine has since started another, or been to the shop.
_RUNS = """
    SELECT record_key, engine_serial, model, model AS part_number, tail, hours, cycles::DOUBLE AS cycles,
        coalesce(max(family) OVER (PARTITION BY model), model) AS family, run_started_on AS installed_on, removed_on,
        NULL::DOUBLE AS entry_hours, NULL::DOUBLE AS entry_cycles, is_removed,
        is_removed AND planned IS DISTINCT FROM true AS is_failure,
        CASE WHEN is_removed THEN removed_on
            ELSE least((SELECT max(last_day) FROM core.coverage WHERE feed = 'shop_visits'),
                (SELECT last_day FROM core.fleet f WHERE f.tail = r.tail AND is_retired)) END AS aged_on
    FROM core.shop_visits r
    WHERE is_removed OR NOT EXISTS (
        SELECT 1 FROM core.shop_visits later WHERE later.engine_serial = r.engine_serial AND (
            later.run_started_on > r.run_started_on
            OR (later.removed_on > coalesce(r.run_started_on, r.listed_on) AND later.hours >= r.hours)
        )
    )
    ORDER BY record_key
"""


def load_runs(inputs: Inputs) -> StayHistory:
    last_day = last_day_of(inputs.coverage, "shop_visits") or inputs.as_of
    return StayHistory(inputs.frame(_RUNS), inputs.odometers, inputs.as_of, last_day)


HAS_RUN = ((pl.col("hours") > 0) & (pl.col("cycles") > 0)).fill_null(False)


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
