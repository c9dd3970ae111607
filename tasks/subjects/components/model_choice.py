"""Chooses, for each part, the clock and the life distribution to forecast and advise with."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from analytics.arrays import Bools, Floats
from analytics.life.assessment import CLEAR_AICC_GAIN, is_doubtful, lowest_aicc, try_compounds
from analytics.life.confidence import confidence_region
from analytics.life.distributions import GUMBEL_MAX, GUMBEL_MIN, LOGNORMAL, NORMAL, WEIBULL
from analytics.life.goodness import goodness_of_fit
from analytics.life.lives import Lives
from analytics.life.mle import LifeFit, could_reach, fit_lives
from schemas.settings import Settings
from tasks.facts.calendar_ages import LIFE_CLOCKS
from tasks.facts.lives import lives_of
from tasks.facts.odometers import CLOCKS
from tasks.facts.stay_history import unit_time
from tasks.modelling import life_rows
from tasks.subjects.components.life_groups import GROUP, SHRUNK, GroupLives, as_if_alike, with_lives
from tasks.subjects.components.part_models import PartModels
from tasks.subjects.components.repairs import as_if_new, compare_repairs

_RIVALS = (LOGNORMAL, NORMAL, GUMBEL_MIN, GUMBEL_MAX)
_COMPOUND_DRAWS = 200


def choose_models(stays: pl.DataFrame, bases: pl.DataFrame, settings: Settings) -> list[PartModels]:
    """For each part that has any time at risk, or for each of its groups where the `bases` say that they differ.

    The stays of a part that `is_at_constant_rate` give time, not ages.
    """
    if stays.is_empty():
        return []
    stays = with_lives(stays, bases)
    times = [unit_time(clock).sum().round(6).alias(clock) for clock in LIFE_CLOCKS]
    parts = (
        stays.group_by("life").agg(pl.col("part_number", *GROUP, "is_at_constant_rate").first(), *times).sort("life")
    )
    # Replacements are commoner where lives are short, so they are compared within groups.
    effects = compare_repairs(as_if_alike(stays.filter(~pl.col("is_at_constant_rate"))), only_clear=True)
    for by_part in (effects, bases):
        parts = parts.join(by_part, on="part_number", how="left", maintain_order="left")
    stays = as_if_new(stays, effects)
    models = list(_shrunk_models(stays, parts.drop_nulls("grouped_by")))
    if models:
        is_shrunk = pl.col("life").is_in(pl.concat(own.parts["life"] for own in models).implode())
        parts, stays = parts.filter(~is_shrunk), stays.filter(~is_shrunk)
    return [*models, *_own_models(stays, parts, settings)] if parts.height else models


def _counted(parts: pl.DataFrame, clock: str, failures: Floats) -> pl.DataFrame:
    kept = ("part_number", "life", *GROUP, "basis", "life_ratio", "repaired_share")
    return parts.select(*kept, failures=failures, unit_time=pl.col(clock).fill_null(0.0))


def _shrunk_models(stays: pl.DataFrame, parts: pl.DataFrame) -> Iterator[PartModels]:
    """For the groups that lean on their part's others. `parts` has a row per group."""
    for (clock,), own in parts.group_by("basis_clock", maintain_order=True):
        fit = GroupLives.of(stays.filter(pl.col("life").is_in(own["life"].implode())), clock)
        repairs = own.select("part_number", "basis", "life_ratio", "repaired_share").unique()
        groups = fit.groups.join(own.select("life", clock), on="life", how="left", maintain_order="left")
        groups = groups.join(repairs, on="part_number", maintain_order="left")
        small = np.flatnonzero(~fit.stands_alone.to_numpy())
        yield PartModels(
            _counted(groups, clock, fit.lives.failures)[small], clock, SHRUNK, fit.law[small], fit.region.take(small)
        )


def _own_models(stays: pl.DataFrame, parts: pl.DataFrame, settings: Settings) -> Iterator[PartModels]:
    names, has_ages = parts["part_number"], ~parts["is_at_constant_rate"].to_numpy()
    is_open = parts["basis_clock"].is_null().to_numpy()
    goes_by = {clock: parts["basis_clock"].eq_missing(clock).to_numpy() for clock in LIFE_CLOCKS}
    clocks = LIFE_CLOCKS if goes_by["days"].any() else CLOCKS
    lives = {clock: lives_of(stays, parts["life"], clock, by="life") for clock in clocks}
    weibulls = {
        clock: fit_lives(lives[clock].only(has_ages & (goes_by[clock] | (is_open & (clock in CLOCKS)))), WEIBULL)
        for clock in clocks
    }
    shapes = np.where(has_ages, [settings.weibayes_shape(name) for name in names], 1.0)
    has_hard_time = np.array([bool(settings.part(name).hard_time_hours) for name in names])
    on_cycles = is_better_on_cycles(lives, weibulls) & ~has_hard_time
    goes_by |= {"hours": goes_by["hours"] | (is_open & ~on_cycles), "cycles": goes_by["cycles"] | (is_open & on_cycles)}
    for clock in clocks:
        own, weibull, wanted = lives[clock], weibulls[clock], goes_by[clock]
        is_fitted = wanted & weibull.is_ok & (own.failures >= life_rows.WEIBAYES_BELOW)
        counted = _counted(parts, clock, own.failures)
        if len(fitted := np.flatnonzero(is_fitted)):
            yield from _fitted_models(counted[fitted], clock, own.take(fitted), weibull.take(fitted))
        if len(thin := np.flatnonzero(wanted & ~is_fitted & (own.total(own.lower - own.entry) > 0))):
            assumed = life_rows.weibayes_estimate(own.take(thin), shapes[thin])
            yield PartModels(counted[thin], clock, assumed.method, assumed.law, assumed.edge)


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
    """A rival is fitted only where it might clearly beat the Weibull, or where a compound law must beat it."""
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
            own_fit = fit.take(chosen)
            yield PartModels(parts[chosen], clock, "mle", own_fit.law, confidence_region(own_fit))
    for index, compound in enumerate(compounds.fits):
        if len(own := np.flatnonzero(compounds.best == index)):
            best_fit = compound.take(own)
            yield PartModels(parts[compounds.groups[own]], clock, "mle", best_fit.law, best_fit.draw(_COMPOUND_DRAWS))
