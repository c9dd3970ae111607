"""Judging fits: which distribution is best, and what to say with hardly any failures."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analytics.arrays import Bools, Floats, Ints
from analytics.life.compound import FORMS
from analytics.life.compound_fit import CompoundFit, fit_compound
from analytics.life.distributions import WEIBULL, Law
from analytics.life.lives import Lives
from analytics.life.mle import LifeFit
from analytics.rates import poisson_bounds

# The Weibull stands unless another law is clearly better, so that results do not flip from night to night.
CLEAR_AICC_GAIN = 6.0
_GAIN_OVER_RIVALS = 2.0
_DOUBTFUL_FIT, _FEWEST_FOR_COMPOUNDS = 0.05, 20
_MOST_BEFORE_NEW = 0.01


def _scores(fits: Sequence[LifeFit]) -> Floats:
    """AICc (fits, G). A law that has units failing before age 0 is no candidate, and scores infinity."""
    scores = np.array([np.where(fit.law.reliability(0.0) < 1 - _MOST_BEFORE_NEW, np.nan, fit.aicc) for fit in fits])
    return np.where(np.isnan(scores), np.inf, scores)


def lowest_aicc(fits: Sequence[LifeFit]) -> Ints:
    """Per group, the index of the best fit, or -1."""
    scores = _scores(fits)
    return np.where(np.isfinite(scores.min(axis=0)), scores.argmin(axis=0), -1)


@dataclass(frozen=True)
class Compounds:
    """The compound fits of the `groups` that one Weibull may not describe. `best` indexes `fits`, or is -1."""

    groups: Ints
    lives: Lives
    fits: list[CompoundFit]
    best: Ints


def is_doubtful(lives: Lives, weibull_p_values: Floats) -> Bools:
    """Whether a group's Weibull is poor enough, on enough failures, to try the compound laws."""
    return np.asarray((weibull_p_values < _DOUBTFUL_FIT) & (lives.failures >= _FEWEST_FOR_COMPOUNDS))


def try_compounds(lives: Lives, weibull_p_values: Floats, simple: Sequence[LifeFit]) -> Compounds:
    """A compound law is best only if it clearly beats the Weibull, which is first in `simple`, and beats the rest."""
    groups = np.flatnonzero(is_doubtful(lives, weibull_p_values))
    doubtful = lives.take(groups)
    if not len(groups):
        return Compounds(groups, doubtful, [], groups)
    fits = [fit_compound(doubtful, form) for form in FORMS.values()]
    scores, to_beat = np.nan_to_num([fit.aicc for fit in fits], nan=np.inf), _scores(simple)[:, groups]
    needed = np.minimum(to_beat[0] - CLEAR_AICC_GAIN, to_beat.min(axis=0) - _GAIN_OVER_RIVALS)
    return Compounds(groups, doubtful, fits, np.where(scores.min(axis=0) < needed, scores.argmin(axis=0), -1))


@dataclass(frozen=True)
class Weibayes:
    """Weibull laws of an assumed shape. Without failures there is only the `shortest` life."""

    law: Law
    shortest: Law
    longest: Law


@np.errstate(divide="ignore", invalid="ignore")
def weibayes(lives: Lives, shape: Floats, confidence: float = 0.95) -> Weibayes:
    """With the shape known, age ** shape is exponential, so the Poisson bounds apply (Abernethy et al. 1983)."""
    unit, power = lives.oldest[lives.group], shape[lives.group]
    exposure = lives.total((lives.lower / unit) ** power - (lives.entry / unit) ** power)

    def law(expected: Floats) -> Law:
        mu = np.log(lives.oldest) + np.log(exposure / expected) / shape
        return Law(WEIBULL, np.where(np.isfinite(mu), mu, np.nan), 1 / shape, np.zeros(lives.groups))

    fewest, most = poisson_bounds(lives.failures, confidence)
    return Weibayes(law(lives.failures), law(most), law(fewest))


@np.errstate(divide="ignore")
def least_reliability(lives: Lives, age: float, confidence: float = 0.95) -> Floats:
    """For groups without failures, a one-sided bound that assumes no law: n units all last to an age with chance R ** n."""
    lasted = lives.total((lives.entry == 0) & (lives.lower >= age))
    return np.asarray((1 - confidence) ** (1 / lasted))
