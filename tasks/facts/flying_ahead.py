"""The flying to expect of each aircraft, period by period."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from analytics.arrays import Floats
from analytics.forecast.flying import MONTHS_AHEAD, MONTHS_SEEN, flying_ahead
from analytics.forecast.season import PERIOD_DAYS
from tasks.facts.odometers import CLOCKS, Odometers
from tasks.facts.tails import FLEET

_FEWEST_DAYS = 10


def planned_paces(odometers: Odometers, tails: pl.Series, day: date) -> pl.DataFrame:
    """For these tails and their fleets: `plan_hours` and `plan_cycles`, the daily pace in each period after `day`."""
    fleet = odometers.fleet.filter(pl.col("first_day") <= day)
    fleet = fleet.filter(pl.col("tail").is_in(tails.implode()).any().over(FLEET)).sort(*FLEET, "tail")
    plans = {clock: np.full((fleet.height, MONTHS_AHEAD), np.nan) for clock in CLOCKS}
    if fleet.height:
        fleets = fleet.select(pl.struct(FLEET).rle_id()).to_series().to_numpy()
        members = np.split(np.arange(fleet.height), np.flatnonzero(np.diff(fleets)) + 1)
        for clock, paces in _monthly_paces(odometers, fleet, day).items():
            for rows in (rows for rows in members if np.isfinite(paces[rows]).any()):
                plans[clock][rows] = flying_ahead(paces[rows])
    return fleet.select("tail").with_columns(pl.Series(f"plan_{clock}", plan) for clock, plan in plans.items())


def _monthly_paces(odometers: Odometers, fleet: pl.DataFrame, day: date) -> dict[str, Floats]:
    """(tails, months) up to `day`; NaN outside a tail's records."""
    ends = [day - timedelta(days=round(back * 365.25 / 12)) for back in range(MONTHS_SEEN, -1, -1)]
    grid = fleet.select("tail", "first_day", "last_day").join(
        pl.DataFrame({"end": ends}), how="cross", maintain_order="left_right"
    )
    within = grid.select(pl.col("end").clip(pl.col("first_day") - pl.duration(days=1), "last_day")).to_series()
    readings = odometers.at(grid["tail"], within)
    days = np.diff(within.cast(pl.Float64).to_numpy().reshape(fleet.height, -1))
    days = np.where(days >= _FEWEST_DAYS, days, np.nan)
    return {clock: np.diff(readings[clock].to_numpy().reshape(fleet.height, -1)) / days for clock in CLOCKS}


def paces_ahead(units: pl.DataFrame, clock: str) -> Floats:
    """(units, periods), for units as `StayHistory.on_wing` gives them. Without a plan, a unit keeps its steady pace."""
    planned = units[f"plan_{clock}"].to_numpy().reshape(-1, MONTHS_AHEAD)
    return np.where(np.isnan(planned), units[f"pace_{clock}"].cast(pl.Float64).to_numpy()[:, None], planned)


def usage_within(paces: Floats, days: Floats) -> Floats:
    """The ageing (..., units) in the next `days` (..., units). Beyond the plan, the pace is its average."""
    opens = PERIOD_DAYS * np.arange(MONTHS_AHEAD)
    planned = (np.clip(days[..., None] - opens, 0, PERIOD_DAYS) * paces).sum(axis=-1)
    return np.asarray(planned + np.maximum(days - PERIOD_DAYS * MONTHS_AHEAD, 0) * paces.mean(axis=1))
