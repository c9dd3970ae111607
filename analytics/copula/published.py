"""The quantified airworthiness model of Zhou, Parlikad, Brintrup and Harrison (2023), step by step."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from analytics.arrays import Bools, Floats, Ints
from analytics.copula.families import COPULAS, Copula
from analytics.life.distributions import GEV, GUMBEL_MAX, NORMAL, WEIBULL, Distribution, Law
from analytics.life.lives import Lives
from analytics.life.ranks import kaplan_meier
from analytics.newton import Slope, maximise

MARGINALS = (GEV, GUMBEL_MAX, WEIBULL, NORMAL)
# The paper's v, p, q and rho.
_SPLITS, _TRAINING_SHARE, _BEST_SPLITS, _LEAST_GAIN = 20, 0.8, 4, 1e-4
_STEPS = np.array([1, 0.1, 0.01, 0.001, 0.0001])
_MAX_XI = 1.0


@dataclass(frozen=True)
class FailedRuns:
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
        value = np.where((b[:, 0] > 0) & (np.abs(xi[:, 0]) < _MAX_XI), -0.5 * (residual**2).sum(axis=1), -np.inf)
        return Slope(value, np.einsum("kgn,gn->gk", slopes, residual), -np.einsum("kgn,jgn->gkj", slopes, slopes))


@dataclass(frozen=True)
class Marginal:
    law: Law
    r_squared: float

    @property
    def is_at_edge(self) -> bool:
        return abs(float(self.law.xi)) > 0.999 * _MAX_XI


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
class CandidateCopula:
    """`estimator` is kendall_tau or monte_carlo; independence has neither a copula nor a phi."""

    copula: Copula | None
    estimator: str
    phi: float
    is_at_edge: bool = False
    r_squared: float = np.nan

    def joint(self, u: Floats, v: Floats) -> Floats:
        return self.copula.joint(u, v, self.phi) if self.copula else u * v


@dataclass(frozen=True)
class Surface:
    runs: FailedRuns
    marginals: tuple[Marginal, Marginal]
    candidates: list[CandidateCopula]

    @property
    def selected(self) -> CandidateCopula | None:
        """The best within its range. If no copula is, independence would win by default, and so none is selected."""
        within = [candidate for candidate in self.candidates if not candidate.is_at_edge]
        return (
            max(within, key=lambda candidate: candidate.r_squared)
            if any(candidate.copula for candidate in within)
            else None
        )

    def airworthiness(self, hours: Floats, cycles: Floats) -> Floats:
        """An index of capability, and not the probability of surviving both clocks. NaN if none is selected."""
        u, v = (
            marginal.law.reliability(age / top)
            for marginal, age, top in zip(self.marginals, (hours, cycles), self.runs.maxima, strict=True)
        )
        return self.selected.joint(u, v) if self.selected else np.full_like(u, np.nan)


def family_marginals(largest: Sequence[FailedRuns]) -> list[list[list[Marginal]]]:
    """Per family and clock, the four fits on the family's `largest` model.

    On each clock, the distribution with the greatest R squared summed over all families comes first (equation 14).
    A family's fit at the edge of its range comes last.
    """
    fits = [
        [[fit_marginal(kind, age, runs.reliability) for kind in MARGINALS] for age in runs.ages] for runs in largest
    ]
    scores = np.array([[[fit.r_squared for fit in of_clock] for of_clock in family] for family in fits])
    orders = np.argsort(-np.nan_to_num(scores, nan=-1e9).sum(axis=0), kind="stable")
    return [
        [
            sorted((of_clock[index] for index in order), key=lambda fit: fit.is_at_edge)
            for of_clock, order in zip(family, orders, strict=True)
        ]
        for family in fits
    ]


def fit_surface(runs: FailedRuns, family: Sequence[Law], tau: float, generator: np.random.Generator) -> Surface:
    first, second = (
        fit_marginal(law.distribution, age, runs.reliability, law) for law, age in zip(family, runs.ages, strict=True)
    )
    u, v = first.law.reliability(runs.ages[0]), second.law.reliability(runs.ages[1])
    count = len(u)
    training = np.argsort(generator.random((_SPLITS, count)), axis=1) < min(np.ceil(_TRAINING_SHARE * count), count - 2)
    by_tau = {copula: copula.phi(tau) for copula in COPULAS}
    candidates = [CandidateCopula(copula, "kendall_tau", phi, copula.is_at_edge(phi)) for copula, phi in by_tau.items()]
    candidates += [by_monte_carlo(copula, phi, u, v, runs.reliability, training) for copula, phi in by_tau.items()]
    candidates.append(CandidateCopula(None, "none", np.nan))
    scored = [
        replace(candidate, r_squared=float(r_squared(runs.reliability, candidate.joint(u, v))))
        for candidate in candidates
    ]
    return Surface(runs, (first, second), scored)


def by_monte_carlo(
    copula: Copula, start: float, u: Floats, v: Floats, reliability: Floats, training: Bools
) -> CandidateCopula:
    """Algorithm 1: the mean phi of the splits (rows of `training`) that do best on the runs that they held out."""
    phi = _stepped_up(copula, start, u, v, reliability, training.astype(float))
    validated = r_squared(reliability, copula.joint(u, v, phi[:, None]), (~training).astype(float))
    best = phi[np.argsort(-validated, kind="stable")[:_BEST_SPLITS]]
    # A mean would hide that some of its terms are at the edge.
    return CandidateCopula(copula, "monte_carlo", float(best.mean()), any(map(copula.is_at_edge, best)))


def _stepped_up(copula: Copula, start: float, u: Floats, v: Floats, reliability: Floats, training: Floats) -> Floats:
    """Algorithm 2, for all splits at once. A step that gains nothing is taken back, and the next is a tenth as long.

    R squared often rises without end, toward perfect dependence, so it is the rule of least gain that sets phi.
    """
    phi, refinements = np.full(len(training), start), np.zeros(len(training), dtype=int)
    score = r_squared(reliability, copula.joint(u, v, start), training)
    searching = np.arange(len(training))
    while len(searching):
        tried = np.minimum(phi[searching] + _STEPS[refinements[searching]], copula.limits[1])
        gain = r_squared(reliability, copula.joint(u, v, tried[:, None]), training[searching]) - score[searching]
        gains = gain > 0
        has_settled = gains & (gain <= _LEAST_GAIN * np.abs(score[searching]))
        phi[searching[gains]] = tried[gains]
        score[searching[gains]] += gain[gains]
        refinements[searching[~gains]] += 1
        searching = searching[~has_settled & (refinements[searching] < len(_STEPS))]
    return phi
