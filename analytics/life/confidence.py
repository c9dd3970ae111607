"""Confidence regions for fitted parameters, which give bounds on anything computed from them.

The extremes of a quantity along the region's edge are its bounds. With few failures the edge is a contour of the
likelihood, so these are likelihood-ratio bounds (Meeker and Escobar 1998, chapter 8). With many, it is the normal
approximation's ellipse.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from analytics.arrays import Bools, Floats, Ints
from analytics.life.distributions import Distribution, Law
from analytics.life.mle import LifeFit

FEW_FAILURES = 100
_RAYS = 16
_EDGE_POINTS = 48  # places any bound within 0.2% of its distance from the estimate
# A ray that gets this many times further than the normal approximation's has found no edge.
_FURTHEST = 8.0


@dataclass(frozen=True)
class Region:
    """In coordinates (z at the pivot, log sigma[, xi]). The pivot is the y at which the first two are uncorrelated.

    `axes` (G, k, k) turns standard normal steps into those coordinates. `stretch` (G, rays) is how much further
    than `radius` the edge lies along each of the evenly spaced directions.
    """

    distribution: Distribution
    pivot: Floats
    centre: Floats
    axes: Floats
    radius: float
    stretch: Floats
    is_likelihood_ratio: Bools

    @classmethod
    def normal(
        cls, distribution: Distribution, pivot: Floats, centre: Floats, axes: Floats, radius: float, to_trace: Bools
    ) -> "Region":
        """The normal approximation's ellipse."""
        return cls(distribution, pivot, centre, axes, radius, np.ones((len(pivot), _RAYS)), to_trace)

    def take(self, groups: Ints) -> "Region":
        names = ("pivot", "centre", "axes", "stretch", "is_likelihood_ratio")
        return replace(self, **{name: getattr(self, name)[groups] for name in names})

    @cached_property
    def edge(self) -> Law:
        """Laws (G, points) around the edge."""
        directions = _directions(self.centre.shape[1], _EDGE_POINTS)
        return self.law_at(self.radius * self._stretch_towards(directions)[:, :, None] * directions)

    def draw(self, generator: np.random.Generator, draws: int) -> Law:
        """Laws (G, draws) whose spread matches the region at its level of confidence."""
        steps = generator.standard_normal((draws // 2, self.centre.shape[1]))
        steps = np.concatenate([steps, -steps])
        steps /= steps.std(axis=0)  # mirrored and rescaled, a few draws have the mean and spread of many
        return self.law_at(self._stretch_towards(steps)[:, :, None] * steps)

    def _stretch_towards(self, directions: Floats) -> Floats:
        """Trigonometric interpolation of the log stretch, since the edge is smooth and closed."""
        spectrum = np.fft.rfft(np.log(self.stretch), axis=1) / _RAYS
        spectrum[:, 1:-1] *= 2
        angle = np.arctan2(directions[:, 1], directions[:, 0])
        return np.asarray(np.exp((spectrum @ np.exp(1j * np.outer(np.arange(_RAYS // 2 + 1), angle))).real))

    @np.errstate(all="ignore")
    def law_at(self, steps: Floats) -> Law:
        """The laws (G, points) that lie these standard normal steps (G, points, k) from the fit."""
        point = self.centre[:, None, :] + steps @ self.axes.transpose(0, 2, 1)
        sigma = np.exp(point[..., 1])
        xi = point[..., 2] if self.distribution.has_xi else np.zeros_like(sigma)
        return Law(self.distribution, self.pivot[:, None] - point[..., 0] * sigma, sigma, xi)


@np.errstate(all="ignore")
def confidence_region(fit: LifeFit, confidence: float = 0.95, among: Bools | None = None) -> Region:
    """Tracing a contour costs some twenty fits; `among` limits that to the groups that are worth it."""
    law, covariance = fit.law, fit.covariance
    z = np.zeros(len(law.mu)) if fit.free == 1 else -covariance[:, 0, 1] / (law.sigma * covariance[:, 1, 1])
    jacobian = np.tile(np.eye(covariance.shape[1]), (len(z), 1, 1))
    jacobian[:, 0, 0], jacobian[:, 0, 1] = -1 / law.sigma, -z
    variances, turns = np.linalg.eigh(np.nan_to_num(jacobian @ covariance @ jacobian.transpose(0, 2, 1)))
    axes = turns * np.sqrt(np.maximum(variances, 0))[:, None, :] @ turns.transpose(0, 2, 1)
    centre = np.column_stack([z, np.log(law.sigma), law.xi][: covariance.shape[1]])

    traced = fit.is_ok & (fit.failures < FEW_FAILURES) & (not law.distribution.has_xi)
    traced &= True if among is None else among
    radius = float(ndtri(0.5 + confidence / 2))
    region = Region.normal(law.distribution, law.mu + z * law.sigma, centre, axes, radius, traced)
    if traced.any():
        groups = np.flatnonzero(traced)
        region.stretch[groups] = _trace(fit, region.take(groups), groups)
    return region


def _trace(fit: LifeFit, region: Region, groups: Ints) -> Floats:
    likelihood = fit.likelihood.take(groups)
    # The chi-squared limit is too tight for a shape from few failures. This is a Bartlett-type correction; the
    # normal distribution's is 11 / 6 for a complete sample, and heavy censoring needs less.
    target = region.radius * np.sqrt(1 + (1.5 if fit.free > 1 else 0) / fit.failures[groups])

    def depth(direction: Floats, stretch: Floats) -> Floats:
        """The root of twice the fall in log-likelihood, which is nearly proportional to the distance."""
        law = region.law_at(region.radius * stretch[:, None, None] * direction)[:, 0]
        theta = np.column_stack([(likelihood.origin - law.mu) / law.sigma, likelihood.spread / law.sigma])
        fall = np.nan_to_num(fit.log_likelihood[groups] - likelihood.value(theta), nan=1e9, posinf=1e9)
        return np.asarray(np.log(np.sqrt(2 * np.clip(fall, 1e-12, 1e9)) / target))

    directions = _directions(2, _RAYS)
    if fit.free == 1:
        ahead, behind = (_edge_along(depth, directions[ray], len(groups)) for ray in (0, _RAYS // 2))
        # Only the first coordinate moves, and this blend leaves its extremes on those two rays.
        return np.asarray(
            ahead[:, None] ** ((1 + directions[:, 0]) / 2) * behind[:, None] ** ((1 - directions[:, 0]) / 2)
        )
    return np.column_stack([_edge_along(depth, direction, len(groups)) for direction in directions])


def _edge_along(depth: Callable[[Floats, Floats], Floats], direction: Floats, count: int) -> Floats:
    """Secant steps on log distance, kept inside a bracket."""
    inside, outside = np.full(count, -np.log(_FURTHEST)), np.full(count, np.log(_FURTHEST))
    position, slope = np.zeros(count), np.ones(count)
    miss, edge = depth(direction, np.exp(position)), np.full(count, np.nan)
    for _ in range(12):
        inside, outside = np.where(miss < 0, position, inside), np.where(miss < 0, outside, position)
        proposal = position - miss / slope
        proposal = np.where((inside <= proposal) & (proposal <= outside), proposal, (inside + outside) / 2)
        # Each group keeps its first good answer, so that its bounds do not depend on the groups beside it.
        edge = np.where(np.isnan(edge) & (np.abs(miss) < 2e-3), proposal, edge)
        if not np.isnan(edge).any():
            break
        next_miss = depth(direction, np.exp(proposal))
        moved = np.abs(proposal - position) > 1e-7
        slope = np.where(moved, np.clip((next_miss - miss) / (proposal - position), 0.05, 20), slope)
        position, miss = proposal, next_miss
    return np.exp(np.where(np.isnan(edge), position, edge))


def _directions(dimensions: int, count: int) -> Floats:
    """Evenly spread unit vectors: a circle, or for three dimensions a Fibonacci sphere."""
    if dimensions == 2:
        angle = 2 * np.pi * np.arange(count) / count
        return np.column_stack([np.cos(angle), np.sin(angle)])
    index = np.arange(4 * count)
    height, angle = 1 - (2 * index + 1) / len(index), index * np.pi * (3 - np.sqrt(5))
    ring = np.sqrt(1 - height**2)
    return np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height])
