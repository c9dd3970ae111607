"""A hazard that rises and falls with the time of year."""

from dataclasses import dataclass

import numpy as np

from analytics.arrays import Bools, Floats
from analytics.forecast.pooling import pooled_weights

PERIOD_DAYS = 30
_YEAR = 12
_FEWEST_PERIODS, _FEWEST_FAILURES = 22, 15
# Of the log factor's yearly and half-yearly waves.
_PRIOR_DEVIATIONS = np.array([0.5, 0.5, 0.15, 0.15])
_CHANCE_OF_A_SEASON = 0.1
_NEWTON_STEPS = 5
_LEAST_OF_THE_BUSIEST_YEAR = 1 / 3


def _waves(period: Floats) -> Floats:
    angle = 2 * np.pi * (period + 0.5) * PERIOD_DAYS / 365.25
    return np.stack([np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)], axis=-1)


@dataclass(frozen=True)
class Season:
    """Per subject: the `chance` that it has a season, and the waves' coefficients if it has. Period 0 is the first to come."""

    chance: Floats
    coefficients: Floats
    covariance: Floats
    average: Floats

    def factor(self, period: Floats) -> Floats:
        """(subjects, periods). It averages 1 over the record, on which the life model was fitted."""
        if_seasonal = np.exp(self.coefficients @ _waves(period).T) / self.average[:, None]
        return np.asarray(1 + self.chance[:, None] * (if_seasonal - 1))

    def log_variance(self, period: Floats, share: Floats) -> Floats:
        """Of the factor over a span that has this `share` (subjects, periods) in each period."""
        waves = share @ _waves(period)
        if_seasonal = np.einsum("sk,skj,sj->s", waves, self.covariance, waves)
        effect = (waves * self.coefficients).sum(axis=1)
        return np.asarray(self.chance * (if_seasonal + (1 - self.chance) * effect**2))


def fit_season(failures: Floats, expected: Floats) -> Season:
    """From counts (subjects, periods) that end now. Each period is judged against the year around it, so drift is no season."""
    subjects, periods = failures.shape
    size, waves = len(_PRIOR_DEVIATIONS), _waves(np.arange(-periods, 0.0))
    season = Season(np.zeros(subjects), np.zeros((subjects, size)), np.zeros((subjects, size, size)), np.ones(subjects))
    is_enough = ((expected > 0).sum(axis=1) >= _FEWEST_PERIODS) & (failures.sum(axis=1) >= _FEWEST_FAILURES)
    known = np.flatnonzero(is_enough & _has_two_busy_years(failures))
    if len(known):
        failures, expected = failures[known], expected[known]
        coefficients, covariance, log_evidence = _fit_waves(failures, expected, waves)
        default = np.array([1 - _CHANCE_OF_A_SEASON, _CHANCE_OF_A_SEASON])
        season.chance[known] = pooled_weights(np.array([0 * log_evidence, log_evidence]), default)[1]
        season.coefficients[known], season.covariance[known] = coefficients, covariance
        season.average[known] = (expected * np.exp(coefficients @ waves.T)).sum(axis=1) / expected.sum(axis=1)
    return season


def _has_two_busy_years(failures: Floats) -> Bools:
    """Where one year has nearly all the failures, its swings cannot be seen to recur."""
    padded = np.pad(failures, ((0, 0), (_YEAR + -failures.shape[1] % _YEAR, 0)))
    years = np.sort(padded.reshape(len(failures), padded.shape[1] // _YEAR, _YEAR).sum(axis=2))
    return np.asarray(years[:, -2] >= _LEAST_OF_THE_BUSIEST_YEAR * years[:, -1])


def _fit_waves(failures: Floats, expected: Floats, waves: Floats) -> tuple[Floats, Floats, Floats]:
    """The coefficients, their covariance, and the log Bayes factor against no season, by Laplace's approximation."""
    periods = failures.shape[1]
    first = np.clip(np.arange(periods) - _YEAR // 2, 0, periods - _YEAR)
    year_around = ((np.arange(periods)[:, None] >= first) & (np.arange(periods)[:, None] < first + _YEAR)).astype(float)

    def fitted(coefficients: Floats) -> Floats:
        seasonal = expected * np.exp(coefficients @ waves.T)
        return np.asarray(seasonal * (failures @ year_around) / np.maximum(seasonal @ year_around, 1e-12))

    precision = np.diag(_PRIOR_DEVIATIONS**-2.0)
    coefficients, dispersion = np.zeros((len(failures), waves.shape[1])), np.ones(len(failures))
    for _ in range(_NEWTON_STEPS):
        mean = fitted(coefficients)
        centred = waves - (mean @ waves / mean.sum(axis=1, keepdims=True))[:, None]
        information = (centred * mean[:, :, None]).transpose(0, 2, 1) @ centred / dispersion[:, None, None]
        covariance = np.linalg.inv(information + precision)
        gradient = np.einsum("st,stk->sk", failures - mean, centred) / dispersion[:, None] - coefficients @ precision
        coefficients = coefficients + np.clip(np.einsum("skj,sj->sk", covariance, gradient), -1, 1)
        dispersion = _dispersion(failures, fitted(coefficients))
    with_season, without = fitted(coefficients), fitted(0 * coefficients)
    log_ratio = np.log(np.maximum(with_season, 1e-12) / np.maximum(without, 1e-12))
    gain = (failures * log_ratio - with_season + without).sum(axis=1) / dispersion
    cost = (coefficients @ precision * coefficients).sum(axis=1) - np.linalg.slogdet(covariance @ precision)[1]
    return coefficients, covariance, gain - cost / 2


def _dispersion(failures: Floats, mean: Floats) -> Floats:
    """Bursts and slow swings pass for a season more easily than chance does, so they count against the evidence."""
    residuals = failures - mean
    by_quarter = residuals[:, 2:] + residuals[:, 1:-1] + residuals[:, :-2]
    return np.asarray(np.maximum(1.5 * (by_quarter**2).sum(axis=1) / (3 * mean.sum(axis=1)), 1))
