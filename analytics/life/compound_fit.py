"""Maximum-likelihood fits of the compound laws, and draws of their parameters for bounds."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_expit, logit, softmax

from analytics.arrays import Bools, Floats, Ints, Texts
from analytics.life.compound import COMPETING, MIXTURE, THRESHOLD, CompoundLaw, Form
from analytics.life.compound_likelihood import MOST_LOGIT, MOST_SHAPE, CompoundLikelihood
from analytics.life.likelihood import Terms
from analytics.life.lives import Lives
from analytics.life.mle import corrected_aic
from analytics.newton import Maximum, maximise
from analytics.status import Status, first_status

_FAILURES_PER_PARAMETER = 3
# A mode with no failures leaves a long, flat ridge, along which a fine search only creeps. A rough top then serves.
_EVALUATIONS, _ROUGH, _FINE = 50, 0.02, 1e-5
_PROPOSALS, _DEGREES_OF_FREEDOM, _WIDEST_PROPOSAL = 700, 5, 2.5


@dataclass(frozen=True)
class CompoundFit:
    """One entry per group; figures are NaN where `status` is not ok. `covariance` is that of the law's `theta`."""

    status: Texts
    law: CompoundLaw
    covariance: Floats
    log_likelihood: Floats
    failures: Floats
    likelihood: CompoundLikelihood

    @property
    def aicc(self) -> Floats:
        return corrected_aic(self.log_likelihood, self.law.theta.shape[1], self.failures)

    def take(self, groups: Ints) -> "CompoundFit":
        figures = (self.covariance[groups], self.log_likelihood[groups], self.failures[groups])
        return CompoundFit(self.status[groups], self.law[groups], *figures, self.likelihood.take(groups))

    def draw(self, draws: int, wanted: Bools | bool = True) -> CompoundLaw:
        """Laws (G, draws) from the posterior under weak priors, by importance resampling (Rubin 1988).

        These likelihoods are too skewed for the normal approximation. Every group uses the same random numbers, so its
        draws do not depend on the groups beside it.
        """
        theta = np.full((len(self.status), draws, self.law.theta.shape[1]), np.nan)
        fitted = np.flatnonzero(self.law.is_known & wanted)
        if len(fitted):
            likelihood = self.likelihood.take(fitted).binned()
            theta[fitted] = _resampled(likelihood, self.law.theta[fitted], self.covariance[fitted], draws)
        return CompoundLaw(self.law.distribution, theta, np.repeat(self.law.origin[:, None], draws, axis=1))


def fit_compound(lives: Lives, form: Form) -> CompoundFit:
    likelihood, size = CompoundLikelihood.of(lives, form), len(form.parameters)
    obstacles = [
        (lives.failures + lives.suspensions == 0, Status.NO_AGES),
        (lives.failures == 0, Status.NO_FAILURES),
        (lives.failures < _FAILURES_PER_PARAMETER * size, Status.TOO_FEW_FAILURES),
    ]
    wanted = ~np.any([holds for holds, _ in obstacles], axis=0)
    start = _best_of_several_starts(likelihood.binned(), wanted)
    polished = maximise(likelihood, start, list(range(size)), np.isfinite(start[:, 0]), _EVALUATIONS // 3, _FINE).theta
    top = maximise(likelihood, polished, list(range(size)), np.isfinite(polished[:, 0]), _EVALUATIONS, _ROUGH)
    status = first_status(*obstacles, (~_is_a_fit(form, top), Status.NO_FINITE_ESTIMATE))
    keep = np.where(status == Status.OK.value, 1.0, np.nan)
    # The last step of a rough search is not checked, and on a ridge it may overshoot.
    ends = np.stack([polished, top.theta], axis=1)
    better = np.nan_to_num(likelihood.value(ends) - likelihood.penalty(ends), nan=-np.inf).argmax(axis=1)
    theta = ends[np.arange(len(ends)), better] * keep[:, None]
    law = CompoundLaw(form, theta, likelihood.origin)
    log_likelihood = likelihood.value(theta[:, None])[:, 0] * keep
    return CompoundFit(status, law, top.covariance * keep[:, None, None], log_likelihood, lives.failures, likelihood)


def _is_a_fit(form: Form, top: Maximum) -> Bools:
    """A spike on a few failures is no mode, and a threshold at age 0 is no threshold."""
    has_settled = np.isfinite(top.value)  # perhaps on a ridge, where the curvature need not be that of a peak
    if form is THRESHOLD:
        return np.asarray(has_settled & (top.theta[:, 1] < np.log(MOST_SHAPE)) & (top.theta[:, 2] > 1 - MOST_LOGIT))
    return np.asarray(has_settled & (top.theta[:, 1:4:2].max(axis=1) < np.log(MOST_SHAPE)))


def _best_of_several_starts(likelihood: CompoundLikelihood, wanted: Bools) -> Floats:
    """(G, k), NaN where no start leads to a fit."""
    starts = _starts(likelihood)
    groups, tries, size = starts.shape
    repeated = likelihood.take(np.repeat(np.arange(groups), tries))
    starts = starts.reshape(-1, size)
    is_tried = np.repeat(wanted, tries) & np.isfinite(starts).all(axis=1)
    top = maximise(repeated, starts, list(range(size)), is_tried, _EVALUATIONS, _ROUGH)
    value = np.where(_is_a_fit(likelihood.form, top), top.value, -np.inf).reshape(groups, tries)
    best = top.theta.reshape(groups, tries, size)[np.arange(groups), value.argmax(axis=1)]
    return np.where(np.isfinite(value.max(axis=1))[:, None], best, np.nan)


@np.errstate(all="ignore")
def _starts(likelihood: CompoundLikelihood) -> Floats:
    """(G, tries, k). Each start splits the failures between the modes in another way."""
    exact, interval = likelihood.exact, likelihood.interval
    assert interval.y_upper is not None
    found_failed = Terms(interval.segments, interval.y_upper, interval.weight)
    failures = exact.units + interval.units
    units, ones = failures + likelihood.survived.units, np.ones(len(failures))

    def mode(shape: float, share: float, threshold: float = 0.0) -> list[Floats]:
        """The Weibull of this shape that would give this share of the failures."""
        exposures = [
            terms.sum(np.maximum(np.exp(terms.y) - threshold, 0) ** shape)
            for terms in (exact, found_failed, likelihood.survived, likelihood.entered)
        ]
        return [np.log(share * failures / (sum(exposures[:3]) - exposures[3])), np.log(shape) * ones]

    def early_population(share: float, shape: float, deviations: float) -> list[Floats]:
        """Its scale lies this many standard deviations of log age from the failures' mean."""
        spread = np.sqrt((exact.sum(exact.y**2) + found_failed.sum(found_failed.y**2)) / failures)
        early = [-shape * deviations * spread, np.log(shape) * ones]
        return [*early, *mode(3.0, 1 - share), logit(share * failures / units)]

    if likelihood.form is COMPETING:
        tries = [[*mode(0.6, 0.3), *mode(3.0, 0.7)], [*mode(1.5, 0.7), *mode(8.0, 0.3)]]
    elif likelihood.form is MIXTURE:
        tries = [early_population(0.1, 1.0, -2.0), early_population(0.4, 2.0, -0.8), early_population(0.85, 2.0, 0.2)]
    else:
        tries = [[*mode(2.0, 1.0, 0.8), logit(0.8) * ones]]
    return np.array(tries).transpose(2, 0, 1)


def _resampled(likelihood: CompoundLikelihood, centre: Floats, covariance: Floats, draws: int) -> Floats:
    """A first round of proposals finds the posterior's mean and spread, and a second one samples around those."""
    generator = np.random.default_rng(0)
    theta, weight = _weighted_proposals(likelihood, centre, covariance, generator)
    centre = np.einsum("gn,gnk->gk", weight, theta)
    offsets = theta - centre[:, None]
    covariance = 0.25 * _capped(covariance) + np.einsum("gn,gnk,gnj->gkj", weight, offsets, offsets)
    theta, weight = _weighted_proposals(likelihood, centre, covariance, generator)
    evenly = generator.permutation((np.arange(draws) + 0.5) / draws)
    chosen = np.array([np.searchsorted(running, evenly) for running in weight.cumsum(axis=1)])
    return np.take_along_axis(theta, chosen[:, :, None], axis=1)


def _capped(covariance: Floats) -> Floats:
    """Where the likelihood is flat, its curvature would send proposals far past the limits."""
    variances, axes = np.linalg.eigh(covariance)
    return np.einsum("gik,gk,gjk->gij", axes, np.clip(variances, 1e-12, _WIDEST_PROPOSAL**2), axes)  # type: ignore[no-any-return]


def _weighted_proposals(
    likelihood: CompoundLikelihood, centre: Floats, covariance: Floats, generator: np.random.Generator
) -> tuple[Floats, Floats]:
    """Parameters (G, proposals, k) from a multivariate t, and their weights, which add up to 1."""
    size, freedom = centre.shape[1], _DEGREES_OF_FREEDOM
    # A threshold's posterior is a bent ridge, which few proposals hit.
    count = _PROPOSALS * (4 if likelihood.form is THRESHOLD else 1)
    steps = generator.standard_normal((count, size)) / np.sqrt(generator.chisquare(freedom, (count, 1)) / freedom)
    steps[0] = 0  # so that at least one proposal is possible
    theta = centre[:, None] + steps @ np.linalg.cholesky(_capped(covariance)).transpose(0, 2, 1)
    log_weight = likelihood.value(theta) - likelihood.penalty(theta)
    log_weight += (freedom + size) / 2 * np.log1p((steps**2).sum(axis=1) / freedom)
    if size % 2:  # Jeffreys' prior on the share, or on the threshold's share of the first failure's age
        log_weight += (log_expit(theta[..., -1]) + log_expit(-theta[..., -1])) / 2
    return theta, softmax(np.nan_to_num(log_weight, nan=-1e300, neginf=-1e300), axis=1)
