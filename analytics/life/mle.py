"""Maximum-likelihood fits, all groups at once."""

from dataclasses import dataclass, replace

import numpy as np

from analytics.arrays import Bools, Floats, Ints, Texts
from analytics.life.distributions import EXPONENTIAL, GUMBEL_MAX, Distribution, Law, SmallestExtreme
from analytics.life.likelihood import Likelihood
from analytics.life.lives import Lives
from analytics.newton import maximise
from analytics.status import Status, first_status

_FEWEST_TO_RESEMBLE = 10


@dataclass(frozen=True)
class LifeFit:
    """One entry per group; figures are NaN where `status` is not ok.

    `covariance` is that of (mu, log sigma[, xi]), from the observed information. `free` counts the parameters fitted.
    """

    status: Texts
    law: Law
    covariance: Floats
    log_likelihood: Floats
    failures: Floats
    free: int
    likelihood: Likelihood

    @property
    def is_ok(self) -> Bools:
        return np.isfinite(self.log_likelihood)

    def take(self, groups: Ints) -> "LifeFit":
        figures = (self.covariance[groups], self.log_likelihood[groups], self.failures[groups])
        return LifeFit(self.status[groups], self.law[groups], *figures, self.free, self.likelihood.take(groups))

    def standard_error(self, parameter: str) -> Floats:
        index = {"shape": 1, "sigma": 1, "xi": 2}.get(parameter, 0)
        error = np.sqrt(self.covariance[:, index, index])
        return error if parameter in ("mu", "xi") else error * self.law.parameter(parameter)

    @property
    def aicc(self) -> Floats:
        return corrected_aic(self.log_likelihood, self.free, self.failures)


def corrected_aic(log_likelihood: Floats, free: int, failures: Floats) -> Floats:
    """With the failures as the sample size, since suspensions add little (Volinsky and Raftery 2000)."""
    spare = np.where(failures > free + 1, failures - free - 1, np.nan)
    return -2 * log_likelihood + 2 * free + 2 * free * (free + 1) / spare


def fit_lives(
    lives: Lives, distribution: Distribution, shape: Floats | float | None = None, near: Law | None = None
) -> LifeFit:
    """`shape` holds 1 / sigma fixed, as in a Weibull of known shape. Starting `near` another fit saves steps."""
    shape = 1.0 if distribution is EXPONENTIAL else shape
    likelihood = Likelihood.of(lives, distribution)
    free = [0] if shape is not None else list(range(len(distribution.parameters)))
    failures = likelihood.exact.units + likelihood.interval.units
    obstacles = [
        (failures + likelihood.survived.units == 0, Status.NO_AGES),
        (failures == 0, Status.NO_FAILURES),
        (_is_degenerate(likelihood, shape is not None), Status.NO_FINITE_ESTIMATE),
        (failures < (5 if distribution.has_xi else len(free)), Status.TOO_FEW_FAILURES),
    ]
    wanted = ~np.any([holds for holds, _ in obstacles], axis=0)
    start = _start(lives, likelihood, failures, shape, near)
    top = maximise(likelihood, start, free, wanted)

    with np.errstate(all="ignore"):
        a, b = top.theta[:, 0], top.theta[:, 1]
        sigma = likelihood.spread / b
        mu = likelihood.origin - a * sigma
        jacobian = np.tile(np.eye(top.theta.shape[1]), (lives.groups, 1, 1))
        jacobian[:, 0, 0], jacobian[:, 0, 1], jacobian[:, 1, 1] = -sigma, a * sigma / b, -1 / b
        covariance = jacobian @ top.covariance @ jacobian.transpose(0, 2, 1)
    # On a likelihood that rises for ever towards a limit, the search slows and stops far out, with no curvature left.
    runs_off = (covariance[:, 1, 1] > 100) | (top.covariance[:, 0, 0] > 1e4 * (1 + a * a)) | (b < 1e-4)
    if distribution.in_logs:
        runs_off |= np.abs(mu - likelihood.origin) > 100
    if distribution.has_xi:
        runs_off |= top.theta[:, 2] < -0.99
    status = first_status(*obstacles, (runs_off, Status.NO_FINITE_ESTIMATE), (~top.converged, Status.NOT_CONVERGED))
    keep = np.where(status == Status.OK.value, 1.0, np.nan)
    law = Law(distribution, mu * keep, sigma * keep, (top.theta[:, 2] if distribution.has_xi else 0.0) * keep)
    return LifeFit(status, law, covariance * keep[:, None, None], top.value * keep, failures, len(free), likelihood)


@np.errstate(all="ignore")
def could_reach(lives: Lives, distribution: Distribution, near: Law, log_likelihood: Floats) -> Bools:
    """Whether a fit with two parameters might be this likely, judged by one look at the likelihood close to its top."""
    likelihood = Likelihood.of(lives, distribution)
    slope = likelihood.at(_resembling(near, lives, likelihood))
    (by_a, by_b), ((aa, ab), (_, bb)) = slope.gradient.T, -slope.hessian.T
    determinant = aa * bb - ab**2
    twice_the_rise = (bb * by_a**2 - 2 * ab * by_a * by_b + aa * by_b**2) / determinant
    falls_short = (aa > 0) & (determinant > 0) & (slope.value + twice_the_rise + 1 < log_likelihood)
    return np.asarray(~falls_short)


def _is_degenerate(likelihood: Likelihood, has_fixed_shape: bool) -> Bools:
    """Whether one age agrees with every record, so that a spike there beats any spread."""
    exact, survived, interval = likelihood.exact, likelihood.survived, likelihood.interval
    latest_alive: Floats = np.max([terms.extreme(np.maximum, -np.inf) for terms in (exact, survived, interval)], axis=0)
    if has_fixed_shape:
        return np.isinf(latest_alive)
    earliest_failed: Floats = np.minimum(
        exact.extreme(np.minimum, np.inf), interval.extreme(np.minimum, np.inf, upper=True)
    )
    return np.greater_equal(earliest_failed, latest_alive)


@np.errstate(all="ignore")
def _start(
    lives: Lives, likelihood: Likelihood, failures: Floats, shape: Floats | float | None, near: Law | None
) -> Floats:
    distribution = likelihood.distribution
    if distribution.has_xi:
        is_gumbel = near is not None and near.distribution.name == GUMBEL_MAX.name
        gumbel = near if near and is_gumbel else fit_lives(lives, GUMBEL_MAX).law
        at_origin = (likelihood.origin - gumbel.mu) / gumbel.sigma
        return np.column_stack([at_origin, likelihood.spread / gumbel.sigma, np.zeros(lives.groups)])
    plain = _plain_start(lives, likelihood, failures, shape)
    if near is None or shape is not None:
        return plain
    resembling = _resembling(near, lives, likelihood)
    is_usable = np.isfinite(resembling).all(axis=1) & (resembling[:, 1] > 0) & (failures >= _FEWEST_TO_RESEMBLE)
    return np.where(is_usable[:, None], resembling, plain)


def _resembling(law: Law, lives: Lives, likelihood: Likelihood) -> Floats:
    """The parameters at which the likelihood's distribution meets `law` at two ages that the data reach."""
    distribution = likelihood.distribution
    hazards = np.minimum(law.cumulative_hazard(lives.oldest), 2.0) * np.array([[0.12], [0.9]])
    y = (distribution.y(law.age_at(hazards)) - likelihood.origin) / likelihood.spread
    z = distribution.standard.z_at(hazards, np.zeros(1))
    b = (z[1] - z[0]) / (y[1] - y[0])
    return np.column_stack([z[0] - b * y[0], b])


def _plain_start(lives: Lives, likelihood: Likelihood, failures: Floats, shape: Floats | float | None) -> Floats:
    b = np.full(lives.groups, 1.5) if shape is None else shape * likelihood.spread
    if not isinstance(likelihood.distribution.standard, SmallestExtreme):
        return np.column_stack([np.ones(lives.groups), np.ones(lives.groups) if shape is None else b])

    # Given b, the best a has a closed form.
    interval = likelihood.interval
    assert interval.y_upper is not None
    seen = (likelihood.exact, likelihood.survived, replace(interval, y=interval.y_upper))
    at_risk = sum(terms.sum_of_powers(b) for terms in seen) - likelihood.entered.sum_of_powers(b)
    return np.column_stack([np.log(failures / at_risk), b])
