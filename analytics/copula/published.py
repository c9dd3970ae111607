"""The quantified airworthiness model of Zhou, Parlikad, Brintrup and Harrison (2023), step by step."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from analytics.arrays import Floats, Ints
from analytics.copula.families import COPULAS, Copula
from analytics.life.distributions import GEV, GUMBEL_MAX, NORMAL, WEIBULL, Distribution, Law
from analytics.life.lives import Lives
from analytics.life.ranks import kaplan_meier
from analytics.newton import Slope, maximise

MARGINALS = (GEV, GUMBEL_MAX, WEIBULL, NORMAL)
_SPLITS, _TRAINING_SHARE, _BEST_SPLITS, _PRECISION = 20, 0.8, 4, 1e-4
_GOLDEN = (np.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Runs:
    """One model's runs to failure: `ages` (2, runs) as shares of `maxima`, and Kaplan-Meier over their capability."""

    maxima: Floats
    ages: Floats
    capability: Floats
    reliability: Floats

    @classmethod
    def of(cls, hours: Floats, cycles: Floats) -> Self:
        order = np.lexsort((cycles, hours))
        maxima = np.array([hours.max(), cycles.max()])
        ages = np.array([hours[order], cycles[order]]) / maxima[:, None]
        capability = np.hypot(ages[0], ages[1])
        steps = kaplan_meier(Lives.at(capability, True))
        return cls(maxima, ages, capability, steps.survival[np.searchsorted(steps.age, capability)])


def r_squared(observed: Floats, fitted: Floats, weight: Floats | None = None) -> Floats:
    """Along the last axis; `weight` picks subsets."""
    weight = np.ones_like(observed) if weight is None else weight
    mean = (weight * observed).sum(axis=-1, keepdims=True) / weight.sum(axis=-1, keepdims=True)
    total = np.maximum((weight * (observed - mean) ** 2).sum(axis=-1), 1e-12)
    return np.asarray(1 - (weight * (observed - fitted) ** 2).sum(axis=-1) / total)


@dataclass(frozen=True)
class _Squares:
    """Minus the squared error of a reliability curve in (a, b[, xi]) with z = a + b y, for Gauss-Newton steps."""

    distribution: Distribution
    y: Floats
    reliability: Floats

    def take(self, problems: Ints) -> Self:
        return self

    def at(self, theta: Floats) -> Slope:
        a, b, xi = theta[:, :1], theta[:, 1:2], theta[:, 2:]
        jet = self.distribution.standard.log_survival(a + b * self.y, xi)
        fitted = np.exp(jet.value)
        slopes = np.nan_to_num(fitted * np.array([jet.z, jet.z * self.y, jet.xi[0] if jet.xi else 0 * jet.z]))
        residual = self.reliability - fitted
        value = np.where((b[:, 0] > 0) & (np.abs(xi[:, 0]) < 1), -0.5 * (residual**2).sum(axis=1), -np.inf)
        return Slope(value, np.einsum("kgn,gn->gk", slopes, residual), -np.einsum("kgn,jgn->gkj", slopes, slopes))


@dataclass(frozen=True)
class Marginal:
    law: Law
    r_squared: float


def fit_marginal(distribution: Distribution, age: Floats, reliability: Floats, family: Law | None = None) -> Marginal:
    """The curve with the greatest R squared. Given the `family`'s law, only the location moves."""
    y = distribution.y(age)
    sigma, xi = (float(y.std()), 0.0) if family is None else (float(family.sigma), float(family.xi))
    middle = float(distribution.standard.z_at(np.array(np.log(2)), np.array(xi)))
    start = np.array([[middle - np.median(y) / sigma, 1 / sigma, xi]])
    free = [0] if family else list(range(len(distribution.parameters)))
    a, b, xi = maximise(_Squares(distribution, y, reliability), start, free, np.array([True])).theta[0]
    law = Law(distribution, np.array(-a / b), np.array(1 / b), np.array(xi))
    return Marginal(law, float(r_squared(reliability, law.reliability(age))))


@dataclass(frozen=True)
class Candidate:
    """`estimator` is kendall_tau or monte_carlo; independence has neither a copula nor a phi."""

    copula: Copula | None
    estimator: str
    phi: float
    r_squared: float = np.nan

    def joint(self, u: Floats, v: Floats) -> Floats:
        return self.copula.joint(u, v, self.phi) if self.copula else u * v


@dataclass(frozen=True)
class Surface:
    runs: Runs
    marginals: tuple[Marginal, Marginal]
    candidates: list[Candidate]

    @property
    def selected(self) -> Candidate:
        return max(self.candidates, key=lambda found: found.r_squared)

    def airworthiness(self, hours: Floats, cycles: Floats) -> Floats:
        """An index of capability, and not the probability of surviving both clocks."""
        u, v = (
            found.law.reliability(age / top)
            for found, age, top in zip(self.marginals, (hours, cycles), self.runs.maxima, strict=True)
        )
        return self.selected.joint(u, v)


def family_marginals(largest: Sequence[Runs]) -> list[list[list[Marginal]]]:
    """Per family and clock, the four fits on the family's `largest` model.

    On each clock, the distribution with the greatest R squared summed over all families comes first (equation 14).
    """
    fits = [
        [[fit_marginal(found, age, runs.reliability) for found in MARGINALS] for age in runs.ages] for runs in largest
    ]
    scores = np.array([[[fit.r_squared for fit in of_clock] for of_clock in family] for family in fits])
    orders = np.argsort(-np.nan_to_num(scores, nan=-1e9).sum(axis=0), kind="stable")
    return [
        [[of_clock[index] for index in order] for of_clock, order in zip(family, orders, strict=True)]
        for family in fits
    ]


def fit_surface(runs: Runs, family: Sequence[Law], tau: float, generator: np.random.Generator) -> Surface:
    first, second = (
        fit_marginal(law.distribution, age, runs.reliability, law) for law, age in zip(family, runs.ages, strict=True)
    )
    u, v = first.law.reliability(runs.ages[0]), second.law.reliability(runs.ages[1])
    count = len(u)
    training = np.argsort(generator.random((_SPLITS, count)), axis=1) < min(np.ceil(_TRAINING_SHARE * count), count - 2)
    candidates = [Candidate(copula, "kendall_tau", copula.phi(tau)) for copula in COPULAS]
    candidates += [
        Candidate(copula, "monte_carlo", monte_carlo_phi(copula, u, v, runs.reliability, training.astype(float)))
        for copula in COPULAS
    ]
    candidates.append(Candidate(None, "none", np.nan))
    scored = [replace(found, r_squared=float(r_squared(runs.reliability, found.joint(u, v)))) for found in candidates]
    return Surface(runs, (first, second), scored)


def monte_carlo_phi(copula: Copula, u: Floats, v: Floats, reliability: Floats, training: Floats) -> float:
    """Algorithms 1 and 2, with a search over all of phi's range, where the printed one only steps upward."""

    def error(position: Floats) -> Floats:
        return np.asarray((training * (reliability - copula.joint(u, v, np.sinh(position)[:, None])) ** 2).sum(axis=1))

    grid = np.linspace(np.arcsinh(copula.limits[0]), np.arcsinh(copula.limits[1]), 30)
    nearest = (training @ ((reliability - copula.joint(u, v, np.sinh(grid)[:, None])) ** 2).T).argmin(axis=1)
    low, high = grid[np.maximum(nearest - 1, 0)], grid[np.minimum(nearest + 1, len(grid) - 1)]
    probe = low + _GOLDEN * (high - low)
    at_probe = error(probe)
    while (high - low).max() > _PRECISION:  # golden sections, all splits at once
        mirror = low + high - probe
        at_mirror = error(mirror)
        better, worse = np.where(at_mirror < at_probe, [mirror, probe], [probe, mirror])
        low, high = np.where(worse < better, worse, low), np.where(worse < better, high, worse)
        probe, at_probe = better, np.minimum(at_mirror, at_probe)
    phi = np.sinh(probe)
    validated = r_squared(reliability, copula.joint(u, v, phi[:, None]), 1 - training)
    return float(phi[np.argsort(-validated, kind="stable")[:_BEST_SPLITS]].mean())
