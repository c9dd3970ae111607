"""Censored life models for an engine that moves along its own ray in the plane of hours and cycles.

All four are densities in hours, given the engine's hours per cycle, so their likelihoods can be compared. Each
model, region and kind of run has an offset in log life, drawn toward zero: that is how small groups borrow from the rest.
A stratum is one combination of them, and its row of the design marks its offsets.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import expit

from analytics.arrays import Bools, Floats, Ints, as_float32
from analytics.copula.families import MAX_PHI
from analytics.life.compound import log_of_sum
from analytics.newton import Slope, maximise

# Weak normal priors (mean, sd) keep a parameter finite where the data are silent on it, as with one hours-per-cycle
# ratio for all. Logs of age are measured from the family's averages.
_LOCATION, _LOG_SHAPE, _FREE = (0.0, 3.0), (0.7, 1.5), (0.0, 1.5)
_PRIORS = {
    "hours": (_LOCATION, _LOG_SHAPE),
    "cycles": (_LOCATION, _LOG_SHAPE),
    # The logit of w in the composite age hours ** w * cycles ** (1 - w).
    "composite": (_LOCATION, _LOG_SHAPE, _FREE),
    # Weibull lives on each clock under a Gumbel copula: the cycles' location and log shape less the hours', and log(phi - 1).
    "copula": (_LOCATION, _LOG_SHAPE, _FREE, (0.0, 0.7), _FREE),
}
KINDS = tuple(_PRIORS)
# Twice the log evidence that a second clock must add before it is used.
_CLEAR_GAIN = 2.0
# Past these, only the priors keep an estimate finite. At such a shape, nine lives in ten are within 4% of the scale.
_EDGE, _MAX_SHAPE = 0.01, 75.0
# The log evidence that a fit at the edge must add to be used all the same: it is then 20 times as likely.
_DECISIVE_GAIN = 3.0
_SMALLEST_AGE = 1e-6
_SPREADS = (0.05, 0.1, 0.2, 0.35, 0.6)


@dataclass(frozen=True)
class RunAges:
    """`unwatched` is the share of each run that had passed before a failure would have been recorded."""

    hours: Floats
    cycles: Floats
    failed: Bools
    stratum: Ints
    design: Floats
    unwatched: Floats | None = None


@dataclass(frozen=True)
class _Terms:
    """Per parameter set and run: the log cumulative hazard, and the hours' share of it."""

    log_hazard: Floats
    share: Floats
    z: tuple[Floats, Floats]
    shapes: tuple[Floats, Floats]
    phi: Floats


def _terms(kind: str, theta: Floats, x: Floats, y: Floats, stratum: Ints, design: Floats) -> _Terms:
    """`theta` is (sets, parameters); `x` and `y` are centred log hours and cycles."""
    offsets = theta[:, len(_PRIORS[kind]) :] @ design.T
    location, shape = theta[:, :1] + offsets[:, stratum], np.exp(theta[:, 1:2])
    if kind != "copula":
        weight = expit(theta[:, 2:3]) if kind == "composite" else np.full_like(shape, kind == "hours")
        z = shape * (weight * x + (1 - weight) * y - location)
        return _Terms(z, np.broadcast_to(weight, z.shape), (z, z), (shape, shape), np.ones_like(shape))
    other_shape, phi = shape * np.exp(theta[:, 3:4]), 1 + np.exp(theta[:, 4:5])
    first, second = shape * (x - location), other_shape * (y - location - theta[:, 2:3])
    log_hazard = log_of_sum(phi * first, phi * second) / phi
    return _Terms(log_hazard, np.exp(phi * (first - log_hazard)), (first, second), (shape, other_shape), phi)


@dataclass(frozen=True)
class _Posterior:
    kind: str
    x: Floats
    y: Floats
    runs: RunAges
    prior_mean: Floats
    prior_sd: Floats

    def take(self, problems: Ints) -> Self:
        return self

    def likelihood(self, theta: Floats) -> tuple[Floats, Floats]:
        """The log-likelihood (sets) and its gradient (sets, parameters)."""
        value, gradient = self._from_new(theta, self.x, self.y, self.runs)
        if self.runs.unwatched is None or not (is_late := self.runs.unwatched > 0).any():
            return value, gradient
        # Late entry divides by the chance of having survived that far along the ray.
        share, runs = self.runs.unwatched[is_late], self.runs
        entries = RunAges(
            runs.hours[is_late],
            runs.cycles[is_late],
            np.zeros(len(share), dtype=bool),
            runs.stratum[is_late],
            runs.design,
        )
        survived = self._from_new(theta, self.x[is_late] + np.log(share), self.y[is_late] + np.log(share), entries)
        return value - survived[0], gradient - survived[1]

    def _from_new(self, theta: Floats, x: Floats, y: Floats, runs: RunAges) -> tuple[Floats, Floats]:
        terms, failed = _terms(self.kind, theta, x, y, runs.stratum, runs.design), runs.failed
        (first, second), (shape, other), share, phi = terms.z, terms.shapes, terms.share, terms.phi
        hazard = np.exp(terms.log_hazard)
        if self.kind != "copula":
            return self._on_one_age(terms, hazard, x - y, runs)
        slope = share * shape + (1 - share) * other
        value = (failed * (terms.log_hazard + np.log(slope / runs.hours)) - hazard).sum(axis=1)
        excess: Floats = failed - hazard
        tilt = failed * (shape - other) * share * (1 - share) / slope
        by_first, by_second = excess * share + tilt * phi, excess * (1 - share) - tilt * phi
        by_location = -by_first * shape - by_second * other
        by_phi = excess * (share * first + (1 - share) * second - terms.log_hazard) / phi + tilt * (first - second)
        parts = [by_location, by_first * first + by_second * second + failed, -by_second * other]
        parts += [by_second * second + failed * (1 - share) * other / slope, by_phi * (phi - 1)]
        by_offset = by_location @ runs.design[runs.stratum]
        return value, np.column_stack([*(part.sum(axis=1) for part in parts), by_offset])

    def _on_one_age(self, terms: _Terms, hazard: Floats, log_ratio: Floats, runs: RunAges) -> tuple[Floats, Floats]:
        """A plain Weibull, whose sums need far less work."""
        z, shape, weight, failed = terms.log_hazard, terms.shapes[0][:, 0], terms.share[:, 0], runs.failed.astype(float)
        excess = failed - hazard
        value = z @ failed + failed.sum() * np.log(shape) - np.log(runs.hours) @ failed - hazard.sum(axis=1)
        parts = [-shape * excess.sum(axis=1), (excess * z).sum(axis=1) + failed.sum()]
        if self.kind == "composite":
            parts.append(shape * weight * (1 - weight) * (excess @ log_ratio))
        return value, np.column_stack([*parts, -shape[:, None] * (excess @ runs.design[runs.stratum])])

    def at(self, theta: Floats) -> Slope:
        size, step = theta.shape[1], 1e-5
        around = theta + np.concatenate([np.zeros((1, size)), step * np.eye(size), -step * np.eye(size)])
        value, gradient = self.likelihood(around)
        standard = (around - self.prior_mean) / self.prior_sd
        gradient = gradient - standard / self.prior_sd
        hessian = (gradient[1 : size + 1] - gradient[size + 1 :]) / (2 * step)
        return Slope(value[:1] - 0.5 * standard[0] @ standard[0], gradient[:1], (hessian + hessian.T)[None] / 2)


@dataclass(frozen=True)
class Rays:
    """A law along some engines' own rays. On each clock, the log hazard is `level` plus `shape` times the log of the hours."""

    levels: tuple[Floats, ...]
    shapes: tuple[Floats, ...]
    phi: Floats
    centre: float

    def cumulative_hazard(self, hours: Floats) -> Floats:
        """(sets, engines), at hours (engines) or (sets, engines)."""
        x = np.log(np.maximum(hours, _SMALLEST_AGE).astype(self.phi.dtype)) - self.centre
        first, *second = (level + shape * x for level, shape in zip(self.levels, self.shapes, strict=True))
        log_hazard = log_of_sum(self.phi * first, self.phi * second[0]) / self.phi if second else first
        return np.exp(np.clip(log_hazard, -80, 30))


@dataclass(frozen=True)
class RayLaw:
    """One or more parameter sets. Ages are (runs) or (sets, runs), and results (sets, runs)."""

    kind: str
    theta: Floats
    centre: tuple[float, float]
    design: Floats

    @property
    def offsets(self) -> Floats:
        return self.theta[:, len(_PRIORS[self.kind]) :]

    def _at(self, hours: Floats, cycles: Floats, stratum: Ints) -> _Terms:
        x, y = (
            np.log(np.maximum(age, _SMALLEST_AGE)) - mean
            for age, mean in zip((hours, cycles), self.centre, strict=True)
        )
        return _terms(self.kind, self.theta, x, y, stratum, self.design)

    def cumulative_hazard(self, hours: Floats, cycles: Floats, stratum: Ints) -> Floats:
        return np.exp(np.minimum(self._at(hours, cycles, stratum).log_hazard, 30))

    def along(self, hours_per_cycle: Floats, stratum: Ints) -> Rays:
        """In the precision of `theta`."""
        hours = np.full(len(stratum), np.exp(self.centre[0]))
        terms, clocks = self._at(hours, hours / hours_per_cycle, stratum), 2 if self.kind == "copula" else 1
        levels = tuple(level.astype(self.theta.dtype) for level in terms.z[:clocks])
        return Rays(levels, terms.shapes[:clocks], terms.phi, self.centre[0])

    def hours_share(self, hours: Floats, cycles: Floats, stratum: Ints) -> Floats:
        return self._at(hours, cycles, stratum).share

    def parameters(self, stratum: int) -> dict[str, Floats]:
        """In hours and cycles."""
        terms = self._at(np.ones(1), np.ones(1), np.array([stratum]))
        hours, cycles = (np.exp(-z / shape)[:, 0] for z, shape in zip(terms.z, terms.shapes, strict=True))
        named = {"shape": terms.shapes[0][:, 0], "scale": hours}
        if self.kind == "copula":
            return named | {"cycles_shape": terms.shapes[1][:, 0], "cycles_scale": cycles, "phi": terms.phi[:, 0]}
        return named | {"hours_weight": terms.share[:, 0]}


@dataclass(frozen=True)
class RayFit:
    """`log_evidence` is Laplace's approximation to the marginal likelihood, which charges for parameters."""

    law: RayLaw
    covariance: Floats
    log_likelihood: float
    log_evidence: float

    @property
    def is_at_edge(self) -> bool:
        """Whether the lives are all but tied, a composite age is one clock, or the clocks are independent or one."""
        named = {name: float(value[0]) for name, value in self.law.parameters(0).items()}
        if self.law.kind == "copula":
            return max(named["shape"], named["cycles_shape"]) > _MAX_SHAPE or not 1 + _EDGE < named["phi"] < MAX_PHI
        is_one_clock = self.law.kind == "composite" and not _EDGE < named["hours_weight"] < 1 - _EDGE
        return named["shape"] > _MAX_SHAPE or is_one_clock

    def draw(self, generator: np.random.Generator, draws: int) -> RayLaw:
        """In single precision, which is ample for random draws."""
        steps = generator.standard_normal((draws // 2, len(self.covariance))) @ np.linalg.cholesky(self.covariance).T
        return replace(self.law, theta=as_float32(self.law.theta + np.concatenate([steps, -steps])))


def fit_rays(runs: RunAges, spreads: Floats, kinds: tuple[str, ...] = KINDS) -> dict[str, RayFit]:
    """The fits that converge. Runs have hours and cycles above 0, and some have failed.

    `spreads` are the offsets' prior standard deviations.
    """
    logs = np.log([runs.hours, runs.cycles])
    centre = logs[:, runs.failed].mean(axis=1)
    x, y = logs - centre[:, None]
    watched = 1.0 if runs.unwatched is None else 1 - runs.unwatched
    fits = {}
    for kind in kinds:
        mean, sd = np.array([*_PRIORS[kind], *((0.0, spread) for spread in spreads)]).T
        posterior, start = _Posterior(kind, x, y, runs, mean, sd), mean.copy()
        start[:2] = np.log((np.exp(x) * watched).sum() / runs.failed.sum()), 0.0
        top = maximise(posterior, start[None], list(range(len(mean))), np.array([True]))
        if top.converged[0]:
            covariance = (top.covariance[0] + top.covariance[0].T) / 2
            evidence = top.value[0] + 0.5 * np.linalg.slogdet(covariance)[1] - np.log(sd).sum()
            law = RayLaw(kind, top.theta, (float(centre[0]), float(centre[1])), runs.design)
            fits[kind] = RayFit(law, covariance, float(posterior.likelihood(top.theta)[0][0]), float(evidence))
    return fits


def learnt_spreads(runs: RunAges, spreads: Floats, factors: Sequence[Ints]) -> Floats:
    """`spreads`, with the best supported one for the offsets of each factor, such as those of the regions."""
    wide = spreads.copy()
    for offsets in factors:
        wide[offsets] = _SPREADS[-1]
    if not factors or not (fit := fit_rays(runs, wide, ("composite",)).get("composite")):
        return spreads
    learnt = spreads.copy()
    for offsets in factors:
        own = len(_PRIORS["composite"]) + offsets
        mean, precision = fit.law.theta[0, own], np.linalg.inv(fit.covariance[np.ix_(own, own)])
        # The posterior is nearly normal, so the evidence under a narrower prior follows without another fit.
        evidence = []
        for spread in _SPREADS:
            narrowed, pull = precision + (spread**-2 - _SPREADS[-1] ** -2) * np.eye(len(own)), precision @ mean
            fitting = pull @ np.linalg.solve(narrowed, pull) - np.linalg.slogdet(narrowed)[1]
            evidence.append(fitting / 2 - len(own) * np.log(spread))
        learnt[offsets] = _SPREADS[int(np.argmax(evidence))]
    return learnt


def best_supported(fits: dict[str, RayFit]) -> RayFit:
    """The greatest evidence, with a second clock only where it clearly adds some. Hours win a tie.

    A fit at the edge of its range is passed over, unless the runs rule out all the others.
    """
    handicap = {"hours": 0.0, "cycles": 1e-3, "composite": _CLEAR_GAIN / 2, "copula": _CLEAR_GAIN / 2}
    return max(
        fits.values(), key=lambda fit: fit.log_evidence - handicap[fit.law.kind] - _DECISIVE_GAIN * fit.is_at_edge
    )
