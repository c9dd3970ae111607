"""Newton's method on many small, independent problems at once."""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from analytics.arrays import Bools, Floats, Ints

# Twice the gain still expected. The last step is taken anyway, which leaves an error of about its square.
_TOLERANCE = 1e-9
_MAX_EVALUATIONS = 200
_MAX_STRIDE = 20.0


@dataclass(frozen=True)
class Slope:
    """A value per problem (G), with its gradient (G, k) and Hessian (G, k, k)."""

    value: Floats
    gradient: Floats
    hessian: Floats


class Objective(Protocol):
    def at(self, theta: Floats) -> Slope: ...

    def take(self, problems: Ints) -> Self: ...


@dataclass(frozen=True)
class Maximum:
    """`covariance` is the inverse of the observed information, with zeros for fixed parameters."""

    theta: Floats
    value: Floats
    covariance: Floats
    converged: Bools


def maximise(
    objective: Objective,
    start: Floats,
    free: list[int],
    wanted: Bools,
    evaluations: int = _MAX_EVALUATIONS,
    tolerance: float = _TOLERANCE,
) -> Maximum:
    """Climbs from `start` (G, k) in the `free` parameters, for the `wanted` problems. Each takes its own path."""
    count, size = start.shape
    maximum = Maximum(
        np.full_like(start, np.nan), np.full(count, np.nan), np.zeros((count, size, size)), np.zeros(count, dtype=bool)
    )
    problems = np.flatnonzero(wanted)
    if len(problems) < count:
        objective = objective.take(problems)
    theta, step = start[problems], np.zeros((len(problems), size))
    best, active = np.full(len(problems), -np.inf), np.ones(len(problems), dtype=bool)

    for _ in range(evaluations if len(problems) else 0):
        with np.errstate(all="ignore"):  # a trial step may leave the domain; it is then halved
            slope = objective.at(theta + step)
            is_finite = np.isfinite(slope.value + slope.hessian.sum(axis=(1, 2)) + slope.gradient.sum(axis=1))
            better = np.flatnonzero(active & is_finite & (slope.value >= best - 1e-12 * np.abs(best)))
        theta[better] += step[better]
        best[better] = slope.value[better]
        step /= 2

        gradient = slope.gradient[better][:, free]
        inverse, is_peak = _inverse(-slope.hessian[better][:, free][:, :, free])
        direction = np.einsum("gij,gj->gi", inverse, gradient)
        gain = np.einsum("gi,gi->g", direction, gradient)
        stride = np.abs(direction).max(axis=1) / (1 + np.abs(theta[better]).max(axis=1))
        step[better[:, None], free] = direction / np.maximum(1, stride / _MAX_STRIDE)[:, None]

        arrived = gain < tolerance
        done, target = better[arrived], problems[better[arrived]]
        maximum.theta[target] = theta[done] + step[done]
        maximum.value[target] = best[done] + gain[arrived] / 2
        maximum.covariance[np.ix_(target, free, free)] = inverse[arrived]
        maximum.converged[target] = is_peak[arrived]
        active[done] = False
        stuck = active & (np.abs(step).max(axis=1) < 1e-14)
        maximum.theta[problems[stuck]] = theta[stuck]
        active &= ~stuck
        if not active.any():
            return maximum
        if active.mean() < 0.5:  # so that one hard problem does not keep all the others' rows in play
            keep = np.flatnonzero(active)
            objective = objective.take(keep)
            problems, theta, step, best, active = problems[keep], theta[keep], step[keep], best[keep], active[keep]
    maximum.theta[problems[active]] = theta[active]
    return maximum


def _inverse(information: Floats) -> tuple[Floats, Bools]:
    """With negative curvature flipped, so that the step still goes uphill; and whether there was none."""
    scale = 1 / np.sqrt(np.maximum(np.abs(np.einsum("gii->gi", information)), 1e-150))
    outer = scale[:, :, None] * scale[:, None, :]
    scaled, is_peak = information * outer, np.zeros(len(information), dtype=bool)
    inverse = np.empty_like(scaled)
    if scaled.shape[1] == 2:  # the usual case has a closed form, several times faster than an eigendecomposition
        determinant = scaled[:, 0, 0] * scaled[:, 1, 1] - scaled[:, 1, 0] ** 2
        is_peak = (scaled[:, 0, 0] > 0) & (determinant > 1e-6)
        inverse = scaled[:, ::-1, ::-1] * [[1, -1], [-1, 1]] / np.where(is_peak, determinant, 1)[:, None, None]
    if len(rest := np.flatnonzero(~is_peak)):
        curvature, axes = np.linalg.eigh(scaled[rest])
        inverse[rest] = np.einsum("gik,gk,gjk->gij", axes, 1 / np.maximum(np.abs(curvature), 1e-12), axes)
        is_peak[rest] = curvature[:, 0] > 1e-12
    return inverse * outer, is_peak
