"""Changes to the units on wing that a forecast can foresee: a successor's new positions, and what a fleet plan holds."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from analytics.arrays import Floats
from analytics.forecast.flying import MONTHS_AHEAD
from analytics.forecast.season import PERIOD_DAYS
from tasks.facts.calendar_ages import LIFE_CLOCKS
from tasks.facts.odometers import CLOCKS

_DAYS_AHEAD = PERIOD_DAYS * MONTHS_AHEAD


def with_handovers(units: pl.DataFrame, handovers: pl.DataFrame) -> pl.DataFrame:
    """Adds a new unit of the successor for each position that it will take over in the months ahead."""
    joining = []
    for part in handovers.filter(pl.col("handover_rate") > 0).iter_rows(named=True):
        own = units.filter(part_number=part["part_number"])
        days = -np.log1p(-(np.arange(own.height) + 0.5) / max(own.height, 1)) / part["handover_rate"]
        days = days[days < _DAYS_AHEAD]
        joining.append(_new_in_places_like(own, days).with_columns(part_number=pl.lit(part["successor"])))
    return pl.concat([units, *joining])


def as_planned(units: pl.DataFrame, planned: pl.DataFrame, day: date) -> pl.DataFrame:
    """Gives the units of each fleet plan its flying after `day`, and adds those of the aircraft that it will gain.

    `planned` is core.planned_flying. Where aircraft leave, every unit flies that much less.
    """
    edges = np.array(
        [day + timedelta(days=PERIOD_DAYS * period) for period in range(MONTHS_AHEAD + 1)], "datetime64[D]"
    )
    changed = []
    for (name,), plan in planned.filter(pl.col("is_ahead").any().over("fleet_plan")).group_by("fleet_plan"):
        own, days = units.filter(fleet_plan=name), plan["date"].to_numpy()
        every_day = np.arange(edges[0], edges[-1]) + 1
        aircraft = np.append(plan["aircraft"].to_numpy(), 0)[np.searchsorted(days, every_day)]
        growth = aircraft / max(plan.filter(~pl.col("is_ahead"))["aircraft"][-1], 1)
        gained = np.floor(own.height * (np.maximum.accumulate(growth).clip(1) - 1)).astype(int)
        joining = np.repeat(np.arange(len(gained)), np.diff(gained, prepend=0)).astype(float)
        share = (growth / np.maximum.accumulate(growth).clip(1)).reshape(MONTHS_AHEAD, -1).mean(axis=1)
        own = pl.concat([own, _new_in_places_like(own, joining)])
        plans = {"days": share}
        for clock in (clock for clock in CLOCKS if plan[clock].count()):
            readings = np.interp(edges.astype(float), days.astype(float), plan[clock].to_numpy())
            plans[clock] = share * np.diff(readings) / PERIOD_DAYS
        changed.append(
            own.with_columns(pl.Series(f"plan_{clock}", np.tile(one, (own.height, 1))) for clock, one in plans.items())
        )
    if not changed:
        return units
    is_changed = pl.col("fleet_plan").is_in(planned.filter("is_ahead")["fleet_plan"].implode()).fill_null(False)
    return pl.concat([units.filter(~is_changed), *sorted(changed, key=lambda own: own["fleet_plan"].head(1).to_list())])


def _new_in_places_like(units: pl.DataFrame, days: Floats) -> pl.DataFrame:
    """A new unit for each of the `days` after which one `joins_in`, in the places of units from across the list."""
    places = (np.arange(len(days)) * (np.sqrt(5) - 1) / 2 % 1 * units.height).astype(int)
    return units.select(pl.all().gather(places)).with_columns(
        *[pl.lit(None, pl.String).alias(name) for name in ("own_part_number", "serial_number", "position", "origin")],
        **dict.fromkeys(LIFE_CLOCKS, 0.0),
        joins_in=pl.Series(days),
    )


def share_on_wing(units: pl.DataFrame) -> Floats:
    """(units, periods): for how much of each period ahead each unit is on wing."""
    ends = PERIOD_DAYS * np.arange(1, MONTHS_AHEAD + 1)
    return np.asarray(np.clip((ends - units["joins_in"].fill_null(0).to_numpy()[:, None]) / PERIOD_DAYS, 0, 1))
