"""The compound laws' log densities and log survivals, with their first two derivatives in the parameters."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from analytics.arrays import Floats
from analytics.life.compound import COMPETING, MIXTURE, THRESHOLD, Theta, log_of_sum


class RowSlopes(NamedTuple):
    """A value (rows), its gradient (k, rows) and its Hessian (k, k, rows)."""

    value: Floats
    gradient: Floats
    hessian: Floats


class _Mode(NamedTuple):
    """One Weibull. `by_shape` is the derivative of its log hazard in its log shape, and also the second one."""

    log_hazard: Floats
    hazard: Floats
    by_shape: Floats

    @classmethod
    def of(cls, level: Floats, log_shape: Floats, y: Floats) -> "_Mode":
        by_shape = np.exp(log_shape) * y
        log_hazard = level + by_shape
        return cls(log_hazard, np.exp(log_hazard), by_shape)


def _outer(factor: Floats, vector: Floats) -> Floats:
    return (factor * vector)[:, None] * vector


def _add_own_curvature(hessian: Floats, first: int, mode: _Mode, hazard: Floats, by_level: Floats) -> None:
    """To the block of a mode's two parameters, from `first` on. `hazard` is minus the second derivative in its level."""
    mixed = hazard * mode.by_shape
    hessian[first, first] -= hazard
    hessian[first, first + 1] -= mixed
    hessian[first + 1, first] -= mixed
    hessian[first + 1, first + 1] += (by_level - mixed) * mode.by_shape


def _competing(theta: Theta, y: Floats, has_failed: bool) -> RowSlopes:
    first, second = _Mode.of(theta[0], theta[1], y), _Mode.of(theta[2], theta[3], y)
    value, hessian = -first.hazard - second.hazard, np.zeros((4, 4, len(y)))
    shares = np.zeros((2, len(y)))  # the chance that each mode was the cause
    if has_failed:
        log_rates = theta[1] + first.log_hazard, theta[3] + second.log_hazard
        log_rate = log_of_sum(*log_rates)
        value, shares = value + log_rate, np.exp(log_rates - log_rate)
        ones = np.ones(len(y))
        hessian = _outer(shares[0] * shares[1], np.array([ones, 1 + first.by_shape, -ones, -1 - second.by_shape]))
    gradient = []
    for place, mode, share in ((0, first, shares[0]), (2, second, shares[1])):
        by_level = share - mode.hazard
        gradient += [by_level, by_level * mode.by_shape + share]
        _add_own_curvature(hessian, place, mode, mode.hazard, by_level)
    return RowSlopes(value, np.array(gradient), hessian)


def _mixture(theta: Theta, y: Floats, has_failed: bool) -> RowSlopes:
    first, second, first_share = _Mode.of(theta[0], theta[1], y), _Mode.of(theta[2], theta[3], y), expit(theta[4])
    log_share = np.log(first_share)
    of_first, of_second = log_share - first.hazard, log_share - theta[4] - second.hazard
    if has_failed:
        of_first, of_second = of_first + theta[1] + first.log_hazard, of_second + theta[3] + second.log_hazard
    value = log_of_sum(of_first, of_second)
    is_first, is_second = np.exp(of_first - value), np.exp(of_second - value)

    by_level = has_failed - first.hazard, has_failed - second.hazard
    by_shape = by_level[0] * first.by_shape + has_failed, by_level[1] * second.by_shape + has_failed
    apart = np.array([by_level[0], by_shape[0], -by_level[1], -by_shape[1], np.ones(len(y))])
    gradient = apart * np.array([is_first, is_first, -is_second, -is_second, is_first - first_share])
    hessian = _outer(is_first * is_second, apart)
    _add_own_curvature(hessian, 0, first, is_first * first.hazard, gradient[0])
    _add_own_curvature(hessian, 2, second, is_second * second.hazard, gradient[2])
    hessian[4, 4] -= first_share * (1 - first_share)
    return RowSlopes(value, gradient, hessian)


def _threshold(theta: Theta, y: Floats, has_failed: bool) -> RowSlopes:
    margin, shape = expit(-theta[2]), np.exp(theta[1])
    beyond = np.expm1(y) + margin
    is_past = beyond > 0
    beyond = np.where(is_past, beyond, 1.0)
    past = np.log(beyond)
    by_threshold = -margin * (1 - margin) / beyond
    by_threshold_twice = by_threshold * (2 * margin - 1 - by_threshold)

    mode = _Mode.of(theta[0], theta[1], past)
    hazard = mode.hazard * is_past
    by_level = has_failed - hazard
    of_log_hazard = np.array([np.ones(len(y)), mode.by_shape, shape * by_threshold])
    value, gradient, hessian = -hazard, by_level * of_log_hazard, _outer(-hazard, of_log_hazard)
    hessian[1, 1] += gradient[1]
    hessian[1, 2] += gradient[2]
    hessian[2, 1] += gradient[2]
    hessian[2, 2] += (by_level * shape - has_failed) * by_threshold_twice
    if has_failed:
        value = np.where(is_past, value + theta[1] + mode.log_hazard + y - past, -np.inf)
        gradient[1] += 1
        gradient[2] -= by_threshold
    return RowSlopes(value, gradient, hessian)


# By the form's name. Each takes the parameters, y, and whether the rows are failures.
SLOPES: dict[str, Callable[[Theta, Floats, bool], RowSlopes]] = {
    COMPETING.name: _competing,
    MIXTURE.name: _mixture,
    THRESHOLD.name: _threshold,
}
