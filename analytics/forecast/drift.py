"""Follows a rate that may drift, jump or come in bursts: a dynamic Poisson model (West, Harrison and Migon 1985)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, gammaln

from analytics.arrays import Floats

_FIRST_VARIANCE, _MOST_VARIANCE, _JUMP_VARIANCE = 0.25, 1.5, 0.6
_TREND_KEPT = 0.92
_MOST_TREND = np.log(2.5)


@dataclass(frozen=True)
class Movement:
    """Ways (ways, 1) in which the log rate may move in a period: standard deviations, and the chance of a jump."""

    step: Floats
    trend_step: Floats
    burst: Floats
    jump_chance: Floats


@dataclass(frozen=True)
class Level:
    """What is known of each log rate (ways, subjects) and its trend."""

    value: Floats
    trend: Floats
    variance: Floats
    covariance: Floats
    trend_variance: Floats

    def ahead(self, movement: Movement, start: Floats, end: Floats) -> tuple[Floats, Floats]:
        """The mean rate from `start` to `end` periods from now, and the variance of its logarithm."""
        middle = (start + end + 1) / 2
        reach = (1 - _TREND_KEPT**middle) / (1 - _TREND_KEPT)
        mean = np.exp(self.value + np.clip(reach * self.trend, -_MOST_TREND, _MOST_TREND)) * (1 + self.variance / 2)
        steps = start + (end - start) / 3 + 0.5
        variance = self.variance + 2 * reach * self.covariance + reach**2 * self.trend_variance
        variance += steps * (movement.step**2 + (reach * movement.trend_step) ** 2 / 3)
        variance += steps * movement.jump_chance * _JUMP_VARIANCE / 2 + movement.burst**2 / np.maximum(end - start, 1)
        return mean, np.minimum(variance, _MOST_VARIANCE)


def follow(failures: Floats, expected: Floats, movement: Movement) -> tuple[Level, Floats]:
    """The latest level of `failures` (subjects, periods) over `expected` (ways, subjects, periods).

    With it comes the log chance of each period's count, as foreseen before that period.
    """
    zeros, scores = np.zeros(expected.shape[:2]), np.zeros(expected.shape)
    trend_variance = movement.trend_step**2 / (1 - _TREND_KEPT**2)
    level = Level(zeros, zeros, zeros + _FIRST_VARIANCE, zeros, zeros + trend_variance)
    for period, seen in enumerate(failures.T):
        due = expected[..., period]
        steady, score = _updated(_moved(level, movement, 0.0), seen, due, movement.burst)
        jumped, jump_score = _updated(_moved(level, movement, _JUMP_VARIANCE), seen, due, movement.burst)
        score, jump_score = score + np.log1p(-movement.jump_chance), jump_score + np.log(movement.jump_chance)
        level, scores[..., period] = _merged(steady, jumped, expit(jump_score - score)), np.logaddexp(score, jump_score)
    return level, scores


def _moved(level: Level, movement: Movement, jump_variance: float) -> Level:
    """One period on. The rate's mean stays as it was, but for the trend."""
    variance = level.variance + 2 * level.covariance + level.trend_variance + movement.step**2 + jump_variance
    kept = np.minimum(_MOST_VARIANCE / variance, 1)
    return Level(
        level.value + level.trend + np.log((2 + level.variance) / (2 + kept * variance)),
        _TREND_KEPT * level.trend,
        kept * variance,
        kept * _TREND_KEPT * (level.covariance + level.trend_variance),
        _TREND_KEPT**2 * level.trend_variance + movement.trend_step**2,
    )


def _updated(level: Level, seen: Floats, due: Floats, burst: Floats) -> tuple[Level, Floats]:
    """The rate is taken as gamma, so that the count is negative binomial. The score leaves out log(seen!)."""
    variance = level.variance + burst**2
    scale = variance * due * np.exp(level.value) * (2 + level.variance) / (2 + variance)
    size = 1 / variance + 0.5
    score = -(size + seen) * np.log1p(scale)
    some = np.flatnonzero(seen)
    score[:, some] += gammaln(size[:, some] + seen[some]) - gammaln(size[:, some]) + seen[some] * np.log(scale[:, some])
    moved = (np.log1p(variance * seen) - np.log1p(scale)) / variance
    learnt = seen / (1 + variance * seen)
    return (
        Level(
            level.value + level.variance * moved,
            level.trend + level.covariance * moved,
            level.variance - level.variance**2 * learnt,
            level.covariance - level.variance * level.covariance * learnt,
            level.trend_variance - level.covariance**2 * learnt,
        ),
        score,
    )


def _merged(steady: Level, jumped: Level, chance: Floats) -> Level:
    value, trend, variance, covariance, trend_variance = (
        one + chance * (other - one) for one, other in zip(vars(steady).values(), vars(jumped).values(), strict=True)
    )
    disagreement = chance * (1 - chance) * (jumped.value - steady.value) ** 2
    return Level(value, trend, variance + disagreement, covariance, trend_variance)
