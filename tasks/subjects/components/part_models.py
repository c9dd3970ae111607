"""Chooses, for each part, the clock and the life distribution to forecast with."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from analytics.arrays import Bools, Floats
from analytics.life.assessment import lowest_aicc
from analytics.life.confidence import Region, confidence_region
from analytics.life.distributions import GUMBEL_MAX, GUMBEL_MIN, LOGNORMAL, NORMAL, WEIBULL, Law
from analytics.life.lives import Lives
from analytics.life.mle import LifeFit, fit_lives
from analytics.rates import poisson_bounds
from schemas.settings import Settings
from tasks.analysis import life_rows
from tasks.analysis.life_data import lives_of
from tasks.derive.odometers import CLOCKS

_RIVALS = (LOGNORMAL, NORMAL, GUMBEL_MIN, GUMBEL_MAX)
# The Weibull on hours stands unless another is clearly better, so that forecasts do not flip from night to night.
_CLEAR_AICC_GAIN = 6.0


@dataclass(frozen=True)
class PartModels:
    """Parts that share a clock, a distribution and a method. Without a `region` the shape is assumed.

    `parts` has `part_number`, `failures` and `exposure`. Bounds are extremes over `edge` (parts, points).
    """

    parts: pl.DataFrame
    clock: str
    law: Law
    edge: Law
    region: Region | None

    @property
    def label(self) -> dict[str, str]:
        return {
            "clock": self.clock,
            "distribution": self.law.distribution.name,
            "method": "mle" if self.region else "weibayes",
        }

    def draw(self, generator: np.random.Generator, draws: int) -> Law:
        """Laws (parts, draws)."""
        if self.region:
            return self.region.draw(generator, draws)
        # The shortest life is where the expected count sits at its upper bound. Jeffreys' prior gives the rest.
        failures, shortest = self.parts["failures"].to_numpy()[:, None], self.edge[:, np.zeros(draws, dtype=int)]
        expected = generator.gamma(failures + 0.5, size=shortest.mu.shape)
        return Law(
            WEIBULL,
            shortest.mu + shortest.sigma * np.log(poisson_bounds(failures)[1] / expected),
            shortest.sigma,
            shortest.xi,
        )


def choose_models(stays: pl.DataFrame, settings: Settings, at_constant_rate: Collection[str]) -> Iterator[PartModels]:
    """Models for all the parts that have any time at risk. The stays of those `at_constant_rate` give time, not ages."""
    parts = stays["part_number"].unique().sort()
    lives = {clock: lives_of(stays, parts, clock) for clock in CLOCKS}
    has_ages = ~parts.is_in(list(at_constant_rate)).to_numpy()
    weibulls = {clock: fit_lives(lives[clock].only(has_ages), WEIBULL) for clock in CLOCKS}
    shapes = np.where(has_ages, [settings.weibayes_shape(name) for name in parts], 1.0)
    hours, cycles = lives["hours"], lives["cycles"]
    # Densities per cycle become densities per hour through each failure's own hours per cycle.
    jacobian = _log_ages(cycles) - _log_ages(hours)
    gain = 2 * (weibulls["cycles"].log_likelihood + jacobian - weibulls["hours"].log_likelihood)
    is_comparable = (hours.failures == cycles.failures) & (hours.suspensions == cycles.suspensions)
    lacks_hours = 2 * (hours.failures + hours.suspensions) < cycles.failures + cycles.suspensions
    has_hard_time = parts.is_in([name for name, part in settings.parts.items() if part.hard_time_hours]).to_numpy()
    on_cycles = ((is_comparable & (gain > _CLEAR_AICC_GAIN)) | lacks_hours) & ~has_hard_time
    for clock, wanted in (("hours", ~on_cycles), ("cycles", on_cycles)):
        if wanted.any():
            yield from _models_on(clock, lives[clock], weibulls[clock], parts, wanted, shapes)


def _log_ages(lives: Lives) -> Floats:
    return lives.total(np.log(np.where(lives.is_exact, lives.lower, 1.0)))


def _models_on(
    clock: str, lives: Lives, weibull: LifeFit, names: pl.Series, wanted: Bools, assumed_shapes: Floats
) -> Iterator[PartModels]:
    is_fitted = wanted & weibull.is_ok & (lives.failures >= life_rows.WEIBAYES_BELOW)
    enough = lives.only(is_fitted)
    fits = [weibull, *[fit_lives(enough, distribution) for distribution in _RIVALS if is_fitted.any()]]
    best, scores = np.maximum(lowest_aicc(fits), 0), np.array([fit.aicc for fit in fits])
    best = np.where(scores[0] - scores[best, np.arange(lives.groups)] > _CLEAR_AICC_GAIN, best, 0)
    exposure = lives.total(lives.lower - lives.entry)
    parts = pl.DataFrame({"part_number": names, "failures": lives.failures, "exposure": exposure})
    for index, fit in enumerate(fits):
        if (chosen := is_fitted & (best == index)).any():
            region = confidence_region(fit, among=chosen).take(np.flatnonzero(chosen))
            yield PartModels(parts.filter(chosen), clock, fit.law[chosen], region.edge[:, ::2], region)
    if (chosen := wanted & ~is_fitted & (exposure > 0)).any():
        assumed = life_rows.weibayes_estimate(lives, assumed_shapes)
        yield PartModels(parts.filter(chosen), clock, assumed.law[chosen], assumed.edge[chosen], None)
