"""Weibulls with a scale for each group and one shape for each part, and the groups' scales shrunk towards their part's."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri, xlogy

from analytics.arrays import Bools, Floats, Ints
from analytics.life.confidence import Region
from analytics.life.distributions import WEIBULL, Law
from analytics.life.lives import Lives

_MOST_STEPS, _SETTLED = 30, 1e-3
_SHAPES = (0.1, 30.0)
# The scatter of a part's groups, as the standard deviation of their log hazards. Its prior is a half-Cauchy.
_SCATTERS = np.geomspace(0.1, 4, 12)
_LOG_PRIOR = np.log(_SCATTERS / (1 + (_SCATTERS / 2) ** 2))
_CENTRES = np.linspace(0, 1, 61)


@dataclass(frozen=True)
class SharedShape:
    """`part`, `failures`, `exposure` and `pivot` are by group; the rest are by part, and NaN for one without failures.

    `exposure` is the sum of (age / unit) ** shape between entry and exit. `pivot` is the log of the age, in units, at which
    the group's cumulative hazard does not depend on the shape. The likelihood is that of the failures' log ages.
    """

    part: Ints
    failures: Floats
    exposure: Floats
    pivot: Floats
    unit: Floats
    shape: Floats
    log_shape_error: Floats
    log_likelihood: Floats

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, lives: Lives, part: Ints, parts: int) -> Self:
        """The lives have exact failures, one to a row. Given the shape, each scale has a closed form."""

        def by_part(values: Floats) -> Floats:
            return np.bincount(part, values, parts).astype(float)

        unit = np.zeros(parts)
        np.maximum.at(unit, part, lives.oldest)
        late = lives.entry > 0
        group, sign = np.append(lives.group, lives.group[late]), np.repeat([1.0, -1.0], [len(late), late.sum()])
        of_row = part[group]
        y = np.log(np.append(lives.lower, lives.entry[late]) / unit[of_row])
        failures, log_ages = lives.failures, by_part(lives.total(np.where(lives.is_exact, y[: len(late)], 0)))
        total = np.where(by_part(failures) > 0, by_part(failures), np.nan)
        shape = np.full(parts, 1.5)
        for _ in range(_MOST_STEPS):
            powers = sign * np.exp(shape[of_row] * y)
            exposure, first, second = (
                np.bincount(group, own, len(part)) for own in (powers, powers * y, powers * y * y)
            )
            pivot = np.where(exposure > 0, first / exposure, 0)
            spread = np.where(exposure > 0, second / exposure - pivot**2, 0)
            slope = total + shape * (log_ages - by_part(failures * pivot))
            # Late entry can flatten the likelihood, or turn its curvature.
            information = np.maximum(total + shape**2 * by_part(failures * spread), 0.01 * total)
            fitted, step = shape, np.clip(np.nan_to_num(slope / information), -0.7, 0.7)
            shape = np.where(np.abs(step) < _SETTLED, shape, np.clip(shape * np.exp(step), *_SHAPES))
            if (shape == fitted).all():
                break
        of_scales = by_part(np.where(failures > 0, xlogy(failures, failures / exposure) - failures, 0))
        likelihood = total * np.log(fitted) + fitted * log_ages + of_scales
        return cls(
            part, failures, exposure.astype(float), pivot, unit, fitted + 0 * total, information**-0.5, likelihood
        )

    @np.errstate(all="ignore")
    def cumulative_hazard(self, group: Ints, age: Floats) -> Floats:
        part = self.part[group]
        return np.asarray((self.failures / self.exposure)[group] * (age / self.unit[part]) ** self.shape[part])

    @np.errstate(all="ignore")
    def shrunk(self) -> tuple[Law, Region]:
        """Each group's law and its 95% region, if a part's log hazards are normal about a centre. The groups are by part.

        A group with no time at risk gets the law to expect of one more group.
        """
        log_rate, error, pivot = (np.full(len(self.part), np.nan) for _ in range(3))
        for own in np.split(np.arange(len(self.part)), np.flatnonzero(np.diff(self.part)) + 1):
            if (failures := self.failures[own]).any():
                log_rate[own], error[own] = _posterior(failures, self.exposure[own])
                # The more a group leans on its part, the more its hazard is known at the part's ages.
                own_share = np.minimum(np.exp(log_rate[own]) * self.exposure[own] * error[own] ** 2, 1)
                pivot[own] = (
                    own_share * self.pivot[own] + (1 - own_share) * (failures @ self.pivot[own]) / failures.sum()
                )
        shape, log_unit = self.shape[self.part], np.log(self.unit[self.part])
        law = Law(WEIBULL, log_unit - log_rate / shape, 1 / shape, np.zeros(len(shape)))
        centre = np.column_stack([log_rate + shape * pivot, -np.log(shape)])
        axes = np.column_stack([error, self.log_shape_error[self.part]])[:, :, None] * np.eye(2)
        is_traced: Bools = np.zeros(len(shape), dtype=bool)
        return law, Region.normal(WEIBULL, log_unit + pivot, centre, axes, float(ndtri(0.975)), is_traced)


def _posterior(failures: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """The mean and standard deviation of each group's log rate: by Laplace's method, over a grid of centres and scatters."""
    own = np.log(np.maximum(failures, 0.5) / exposure)
    seen = own[failures > 0]
    centre = (seen.min() - 3 + (np.ptp(seen) + 6) * _CENTRES)[:, None, None]
    precision = _SCATTERS[:, None] ** -2.0
    # From above the mode, Newton's steps cannot overshoot it.
    mode = np.where(failures > 0, np.maximum(own, centre), centre) + 0 * precision
    for _ in range(_MOST_STEPS):
        expected = exposure * np.exp(mode)
        step = (failures - expected - precision * (mode - centre)) / (expected + precision)
        mode += step
        if np.abs(step).max() < _SETTLED:
            break
    expected = exposure * np.exp(mode)
    variance = 1 / (expected + precision)
    evidence = failures * mode - expected - precision * (mode - centre) ** 2 / 2 + np.log(precision * variance) / 2
    log_weight = evidence.sum(axis=2) + _LOG_PRIOR
    weight = np.exp(log_weight - log_weight.max())[..., None]
    weight /= weight.sum()
    mean = (weight * mode).sum(axis=(0, 1))
    return mean, np.sqrt((weight * (variance + (mode - mean) ** 2)).sum(axis=(0, 1)))


def quantile_of_a_mix(share: float, mix: Ints, shape: Floats, ratio: Floats, weight: Floats) -> Floats:
    """By mix, the age by which this share fail, over that of a group whose life `ratio` is 1. The rest are by group."""
    hazard, total = -np.log1p(-share), np.bincount(mix, weight)
    low, high = np.full(len(total), -10.0), np.full(len(total), 10.0)
    for _ in range(_MOST_STEPS):
        middle = (low + high) / 2
        gained = hazard * np.exp(np.minimum(shape * (middle[mix] - np.log(ratio)), 50))
        is_early = np.bincount(mix, -weight * np.expm1(-gained)) < share * total
        low, high = np.where(is_early, middle, low), np.where(is_early, high, middle)
    return np.asarray(np.exp(low))
