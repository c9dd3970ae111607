"""What monthly series lead one to expect: a level, and a season where they show one. Arrays are (series, months)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc, stdtrit, xlogy

from analytics.arrays import Bools, Floats

FEWEST_MONTHS, _FEWEST_FOR_A_SEASON = 3, 12
# The prior's spread for the yearly wave of the log rate, and for its first overtones.
_WAVE_SPREADS = (0.7, 0.3, 0.15)
_SEASON_LEVEL = 0.1
# Each series' own scatter is blended with what all series show, given the weight of this many months.
_SHARED_MONTHS = 12


@dataclass(frozen=True)
class Expectation:
    """`count` is expected, and is as sure as a count of `worth` events would be. Both are NaN without a baseline."""

    count: Floats
    worth: Floats


@dataclass(frozen=True)
class Baseline:
    """`rate` is for every month, in the baseline or not. `dispersion` has so many `degrees` of freedom."""

    rate: Floats
    covariance: Floats
    events: Floats
    is_seasonal: Bools
    dispersion: Floats
    degrees: Floats

    @np.errstate(divide="ignore", invalid="ignore")
    def expect(self, exposure: Floats) -> Expectation:
        """For this exposure, which is 0 in the months not asked about."""
        monthly = self.rate * exposure
        count = monthly.sum(axis=1)
        gradient = monthly @ _waves(exposure.shape[1]) / count[:, None]
        variance = np.einsum("sp,spq,sq->s", gradient, self.covariance, gradient)
        return Expectation(count, np.where(self.is_seasonal, 1 / variance, self.events + 0 * count))

    def factor_of_bounds(self, variance: Floats) -> Floats:
        """How far 95% bounds lie either way from an estimate whose log has this variance by Poisson's law."""
        return np.asarray(np.exp(stdtrit(self.degrees, 0.975) * np.sqrt(self.dispersion * variance)))


def _waves(months: int) -> Floats:
    """(months, terms): a constant, and the cosine and sine of each wave."""
    angles = 2 * np.pi * np.arange(months)[:, None] * np.arange(1, len(_WAVE_SPREADS) + 1) / 12
    return np.column_stack([np.ones(months), np.cos(angles), np.sin(angles)])


@np.errstate(divide="ignore", invalid="ignore")
def fit_baseline(counts: Floats, exposure: Floats, is_used: Bools) -> Baseline:
    """A quasi-Poisson fit to the months that are used. A season is kept if an F test at 10% finds it."""
    exposure = exposure * is_used
    counts, months = counts * (exposure > 0), (exposure > 0).sum(axis=1)
    events = counts.sum(axis=1)
    level = np.where(months >= FEWEST_MONTHS, events / exposure.sum(axis=1), np.nan)
    rate, terms = np.tile(level[:, None], counts.shape[1]), np.ones(len(counts))
    covariance = np.zeros((len(counts), *(_waves(1).shape[1],) * 2))
    is_seasonal = (months >= _FEWEST_FOR_A_SEASON) & (events >= months)
    if (tried := np.flatnonzero(is_seasonal)).size:
        seasonal, covariance[tried], used = _with_season(counts[tried], exposure[tried], level[tried])
        flat, waved = (_deviance(counts[tried], own * exposure[tried]) for own in (rate[tried], seasonal))
        left = months[tried] - used
        statistic = np.maximum(flat - waved, 0) / (used - 1) / np.maximum(waved / left, 1)
        is_kept = fdtrc(used - 1, left, statistic) < _SEASON_LEVEL
        is_seasonal[tried] = is_kept
        rate[tried[is_kept]], terms[tried[is_kept]] = seasonal[is_kept], used[is_kept]
    degrees = np.where(level > 0, months - terms, 0.0)
    scatter = np.nansum((counts - rate * exposure) ** 2 / (rate * exposure), axis=1)
    dispersion = _dispersion(scatter, degrees, events / np.maximum(months, 1))
    return Baseline(rate, covariance, events, is_seasonal, dispersion, degrees + _SHARED_MONTHS)


def _with_season(counts: Floats, exposure: Floats, level: Floats) -> tuple[Floats, Floats, Floats]:
    """The rates, the covariance of their terms, and how many terms the data pay for."""
    waves = _waves(counts.shape[1])
    squares = (waves[:, :, None] * waves[:, None, :]).reshape(len(waves), -1)
    precision = np.array([0.0, *np.tile(_WAVE_SPREADS, 2) ** -2.0])
    terms = np.zeros((len(counts), len(precision)))
    terms[:, 0] = np.log(level)
    for _ in range(20):
        fitted = np.exp(terms @ waves.T) * exposure
        curvature = (fitted @ squares).reshape(-1, len(precision), len(precision)) + np.diag(precision)
        step = np.linalg.solve(curvature, ((counts - fitted) @ waves - precision * terms)[..., None])[..., 0]
        terms += step / np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)
        if np.abs(step).max() < 1e-6:
            break
    covariance = np.linalg.inv(curvature)
    return np.exp(terms @ waves.T), covariance, len(precision) - np.einsum("spp,p->s", covariance, precision)


def _deviance(counts: Floats, fitted: Floats) -> Floats:
    return np.asarray(2 * (xlogy(counts, counts) - xlogy(counts, fitted) - counts + fitted).sum(axis=1))


def _dispersion(scatter: Floats, degrees: Floats, monthly: Floats) -> Floats:
    # Scatter beyond Poisson grows with a series' level. A cap keeps one wild series from blunting the rest.
    informative = degrees > 0
    excess = np.minimum((scatter / degrees - 1) / monthly, 1.0)[informative]
    weights = np.minimum(monthly[informative], 20) ** 2
    shared = max(float(np.average(excess, weights=weights)), 0) if informative.any() else 0.0
    return np.asarray(np.maximum((scatter + _SHARED_MONTHS * (1 + shared * monthly)) / (degrees + _SHARED_MONTHS), 1))
