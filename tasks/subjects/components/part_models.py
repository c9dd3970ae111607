"""Chooses, for each part, the clock and the life distribution to forecast and advise with."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from analytics.arrays import Bools, Floats
from analytics.life.assessment import CLEAR_AICC_GAIN, is_doubtful, lowest_aicc, try_compounds
from analytics.life.compound import LifeLaw
from analytics.life.confidence import confidence_region
from analytics.life.distributions import GUMBEL_MAX, GUMBEL_MIN, LOGNORMAL, NORMAL, WEIBULL, Law
from analytics.life.goodness import goodness_of_fit
from analytics.life.lives import Lives
from analytics.life.mle import LifeFit, could_reach, fit_lives
from analytics.rates import poisson_bounds
from schemas.settings import Settings
from tasks.analysis import life_rows
from tasks.analysis.life_data import lives_of
from tasks.derive.odometers import CLOCKS
from tasks.subjects.components.repairs import as_if_new, compare_repairs

_RIVALS = (LOGNORMAL, NORMAL, GUMBEL_MIN, GUMBEL_MAX)
_COMPOUND_DRAWS = 200


@dataclass(frozen=True)
class PartModels:
    """Parts that share a clock, a distribution and a method. The laws are those of new units.

    `parts` has `part_number`, `failures`, and `life_ratio` and `repaired_share` where repaired units clearly differ.
    `lives` has a group for each, in ages as if new. `draw` gives laws (parts, draws).
    """

    parts: pl.DataFrame
    clock: str
    lives: Lives
    estimate: life_rows.Estimate[LifeLaw]
    draw: Callable[[np.random.Generator, int], LifeLaw]

    @property
    def label(self) -> dict[str, str]:
        return {
            "clock": self.clock,
            "distribution": self.estimate.law.distribution.name,
            "method": self.estimate.method,
        }

    @property
    def repair_effects(self) -> pl.DataFrame:
        return self.parts.drop_nulls("life_ratio")


def choose_models(stays: pl.DataFrame, settings: Settings, at_constant_rate: Collection[str]) -> Iterator[PartModels]:
    """Models for all the parts that have any time at risk. The stays of those `at_constant_rate` give time, not ages."""
    names = stays["part_number"].unique().sort()
    has_ages = ~names.is_in(list(at_constant_rate)).to_numpy()
    effects = compare_repairs(stays.filter(~pl.col("part_number").is_in(list(at_constant_rate))), only_clear=True)
    parts = names.to_frame().join(effects, on="part_number", how="left", maintain_order="left")
    stays = as_if_new(stays, effects)
    lives = {clock: lives_of(stays, names, clock) for clock in CLOCKS}
    weibulls = {clock: fit_lives(lives[clock].only(has_ages), WEIBULL) for clock in CLOCKS}
    shapes = np.where(has_ages, [settings.weibayes_shape(name) for name in names], 1.0)
    has_hard_time = np.array([bool(settings.part(name).hard_time_hours) for name in names])
    on_cycles = is_better_on_cycles(lives, weibulls) & ~has_hard_time
    for clock, wanted in (("hours", ~on_cycles), ("cycles", on_cycles)):
        own, weibull = lives[clock], weibulls[clock]
        is_fitted = wanted & weibull.is_ok & (own.failures >= life_rows.WEIBAYES_BELOW)
        counted = parts.with_columns(failures=own.failures)
        if is_fitted.any():
            fitted = np.flatnonzero(is_fitted)
            yield from _fitted_models(counted[fitted], clock, own.take(fitted), weibull.take(fitted))
        if (is_assumed := wanted & ~is_fitted & (own.total(own.lower - own.entry) > 0)).any():
            thin = own.take(np.flatnonzero(is_assumed))
            assumed = life_rows.weibayes_estimate(thin, shapes[is_assumed])
            yield PartModels(counted.filter(is_assumed), clock, thin, assumed, partial(_draw_weibayes, assumed, thin))


def is_better_on_cycles(lives: dict[str, Lives], weibulls: dict[str, LifeFit]) -> Bools:
    hours, cycles = lives["hours"], lives["cycles"]
    # Densities per cycle become densities per hour through each failure's own hours per cycle.
    jacobian = _log_ages(cycles) - _log_ages(hours)
    gain = 2 * (weibulls["cycles"].log_likelihood + jacobian - weibulls["hours"].log_likelihood)
    is_comparable = (hours.failures == cycles.failures) & (hours.suspensions == cycles.suspensions)
    lacks_hours = 2 * (hours.failures + hours.suspensions) < cycles.failures + cycles.suspensions
    return np.asarray((is_comparable & (gain > CLEAR_AICC_GAIN)) | lacks_hours)


def _log_ages(lives: Lives) -> Floats:
    return lives.total(np.log(np.where(lives.is_exact, lives.lower, 1.0)))


def _fitted_models(parts: pl.DataFrame, clock: str, lives: Lives, weibull: LifeFit) -> Iterator[PartModels]:
    p_values = goodness_of_fit(lives.in_order(), weibull.law)
    to_beat = np.where(is_doubtful(lives, p_values), -np.inf, weibull.log_likelihood + CLEAR_AICC_GAIN / 2)
    fits = [weibull]
    for rival in _RIVALS:
        fits.append(fit_lives(lives.only(could_reach(lives, rival, weibull.law, to_beat)), rival, near=weibull.law))
    best, scores = np.maximum(lowest_aicc(fits), 0), np.array([fit.aicc for fit in fits])
    best = np.where(scores[0] - scores[best, np.arange(lives.groups)] > CLEAR_AICC_GAIN, best, 0)
    compounds = try_compounds(lives, p_values, fits)
    best[compounds.groups[compounds.best >= 0]] = -1
    for index, fit in enumerate(fits):
        if len(chosen := np.flatnonzero(best == index)):
            region = confidence_region(fit, among=best == index).take(chosen)
            estimate = life_rows.Estimate("mle", fit.status[chosen], fit.law[chosen], region.edge[:, ::2])
            yield PartModels(parts[chosen], clock, lives.take(chosen), estimate, region.draw)
    for index, compound in enumerate(compounds.fits):
        if len(own := np.flatnonzero(compounds.best == index)):
            found, chosen = compound.take(own), compounds.groups[own]
            drawn = found.draw(_COMPOUND_DRAWS)
            sampled = life_rows.Estimate("mle", found.status, found.law, drawn)
            yield PartModels(parts[chosen], clock, lives.take(chosen), sampled, partial(_draw_from, drawn))


def _draw_from(drawn: LifeLaw, generator: np.random.Generator, draws: int) -> LifeLaw:
    return drawn[:, np.arange(draws) % _COMPOUND_DRAWS]


def _draw_weibayes(assumed: life_rows.Estimate[Law], lives: Lives, generator: np.random.Generator, draws: int) -> Law:
    """The shortest life is where the expected count sits at its upper bound. Jeffreys' prior gives the rest."""
    failures, shortest = lives.failures[:, None], assumed.edge[:, np.zeros(draws, dtype=int)]
    expected = generator.gamma(failures + 0.5, size=shortest.mu.shape)
    mu = shortest.mu + shortest.sigma * np.log(poisson_bounds(failures)[1] / expected)
    return Law(WEIBULL, mu, shortest.sigma, shortest.xi)
