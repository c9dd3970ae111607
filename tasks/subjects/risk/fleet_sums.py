"""Each fleet's loss over all its systems, checked against what its last year of records shows."""

import math
from itertools import groupby

import numpy as np

from analytics.arrays import Floats
from analytics.recorded_losses import DELAY
from tasks.subjects.risk.pricing import Priced

# The last year differs when it is off by so many standard deviations of a year's loss, and by this share too.
_DEVIATIONS, _LEAST_SHARE = 2.5, 0.2
_SHARED = ("operator", "model", "currency", "costs_are_indicative", "hours_last_year", "days_last_year")


def fleet_rows(priced: list[Priced]) -> list[dict[str, object]]:
    """The systems of one fleet come together in `priced`."""
    systems = [mode for mode in priced if mode.yearly_draws is not None]
    return [_of_fleet(list(own)) for _, own in groupby(systems, lambda mode: (mode.mode.operator, mode.mode.model))]


def _of_fleet(systems: list[Priced]) -> dict[str, object]:
    def column(name: str) -> Floats:
        return np.array([system.row[name] for system in systems], dtype=float)

    first, losses = systems[0].row, column("cost_per_fleet_year")
    total = float(losses.sum())
    draws = np.sum([system.yearly_draws for system in systems if system.yearly_draws is not None], axis=0)
    lower, upper = np.quantile(draws, [0.025, 0.975])
    # Each system's draws allow for half an event that has not been seen. Added up, those would lift the lower bound.
    lower *= total / (draws.mean() or 1)
    row = {name: first[name] for name in _SHARED}
    row |= {"cost_per_fleet_year": total, "is_delays_only": any(system.tree.is_delays_only for system in systems)}
    row |= {"cost_per_fleet_year_lower": min(lower, total), "cost_per_fleet_year_upper": max(upper, total)}
    row["assumed_share"] = float(losses @ column("assumed_share")) / total if total else 0.0
    recorded = column("recorded_loss_last_year")
    if np.isnan(recorded).all():
        return row
    hours, hourly = systems[0].mode.hours_last_year or 0.0, column("cost_per_flight_hour")
    row |= {"recorded_loss_last_year": float(np.nansum(recorded)), "expected_loss_last_year": hours * hourly.sum()}
    # Only a logbook that tells all can be held against the expectation.
    if all(_tells_all(system) for system in systems):
        row["last_year_differs"] = _differs(float(np.nansum(recorded)), hours * float(hourly.sum()), systems)
    return row


def _tells_all(system: Priced) -> bool:
    untold = system.mode.own.untold
    return not (untold[DELAY] if system.tree.is_delays_only else untold.any())


def _differs(recorded: float, expected: float, systems: list[Priced]) -> bool:
    mode = systems[0].mode
    share = (mode.hours_last_year or 0.0) / (mode.exposure_hours or math.inf)
    # The last year is part of what the expectation rests on, so they can differ by less than two separate years.
    deviation = math.sqrt(sum(system.mode.own.squared_loss for system in systems) * share * max(1 - share, 0))
    return abs(recorded - expected) > max(_DEVIATIONS * deviation, _LEAST_SHARE * expected)
