"""What it costs in the long run to replace survivors at a set age (Barlow and Hunter 1960), under any law."""

from dataclasses import dataclass

import numpy as np
import scipy

from analytics.arrays import Bools, Floats
from analytics.life.lives import Lives
from analytics.life.ranks import kaplan_meier

_GRID_POINTS = 240
# The first ages lie closest together, where an infant hazard is steep.
GRID = (np.arange(_GRID_POINTS + 1) / _GRID_POINTS) ** 2


@dataclass(frozen=True)
class CostCurves:
    """Cost per unit of age (parts, laws, ages) for each replacement age in `ages` (parts, ages), which start at 0."""

    ages: Floats
    rates: Floats

    @classmethod
    @np.errstate(divide="ignore", invalid="ignore")
    def of(
        cls, ages: Floats, reliability: Floats, planned: Floats, failure: Floats, unchecked: Floats | None = None
    ) -> "CostCurves":
        """`unchecked` (parts, ages) is the chance that no check has taken a unit off, as one does at the planned cost."""
        left_on = (np.ones_like(ages) if unchecked is None else unchecked)[:, None, :]
        service = scipy.integrate.cumulative_trapezoid(reliability * left_on, ages[:, None, :], initial=0)
        failed = 1 - reliability[..., :1] + scipy.integrate.cumulative_trapezoid(left_on, -reliability, initial=0)
        return cls(ages, (planned[:, None, None] + (failure - planned)[:, None, None] * failed) / service)

    def best_age(self) -> Floats:
        """(parts, laws). A parabola through the cheapest age and its neighbours places it between the grid's points."""
        last = self.ages.shape[1] - 1
        cheapest = np.argmin(np.nan_to_num(self.rates, nan=np.inf, posinf=np.inf), axis=-1)
        middle = np.clip(cheapest, 2, last - 1)
        before, at, after = (
            np.take_along_axis(self.rates, (middle + step)[..., None], -1)[..., 0] for step in (-1, 0, 1)
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            shift = np.clip(np.nan_to_num((before - after) / (2 * (before - 2 * at + after))), -0.5, 0.5)
        return np.asarray(self.ages[:, -1:] * (np.where(cheapest == middle, middle + shift, cheapest) / last) ** 2)

    def rate_at(self, age: Floats) -> Floats:
        """(parts, laws), at one age per part."""
        last = self.ages.shape[1] - 1
        place = np.clip(np.nan_to_num(last * np.sqrt(age / self.ages[:, -1]), nan=last), 1, last)
        below = np.minimum(place.astype(int), last - 1)
        low, high = (self.rates[np.arange(len(age)), :, below + step] for step in (0, 1))
        return np.asarray(low + (place - below)[:, None] * (high - low))


def observed_reliability(lives: Lives, ages: Floats, wanted: Bools, draws: int) -> Floats:
    """The wanted groups' Kaplan-Meier at `ages`, then `draws` of it by the Bayesian bootstrap: (groups, 1 + draws, ages)."""
    steps, curves = kaplan_meier(lives), np.ones((lives.groups, 1 + draws, ages.shape[1]))
    for group in np.flatnonzero(wanted):
        own = steps.group == group
        failed, left = steps.failures[own], steps.at_risk[own] - steps.failures[own]
        kept = np.random.default_rng(0).beta(np.maximum(left, 1e-9), failed, (draws, len(left)))
        surviving = np.cumprod(np.vstack([left / (left + failed), kept]), axis=1)
        passed = np.searchsorted(steps.age[own], ages[group], "right")
        curves[group] = np.pad(surviving, ((0, 0), (1, 0)), constant_values=1)[:, passed]
    return curves
