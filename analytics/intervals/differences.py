"""Whether a task's findings rise with age or change on some day, and whether they differ between groups of aircraft."""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc, logsumexp, ndtr, softmax, xlogy

from analytics.arrays import Bools, Floats, Ints
from analytics.intervals.reading import FEWEST_RESULTS, AgeTrend, CheckResults, design_effect

_TREND_LEVEL, _GROUP_LEVEL = 0.02, 0.01
_FEWEST_FINDINGS = 3
# Slopes of the log hazard, for each standard deviation of age.
_SLOPES = np.linspace(0, 5, 101)
_ONE_SIDED_95 = 1.645
# A rise is carried no further beyond the results than this share of their span.
_FURTHEST_AHEAD = 0.5


def rising_trend(checks: CheckResults, exposure: Floats, age: Floats, next_ages: Floats) -> AgeTrend | None:
    """A rise of the log hazard along `age`, if it is beyond chance. `next_ages` are the fleet's at its next tasks.

    It is a likelihood-ratio test of which results have the findings, given how many do. An unknown age is NaN.
    An assumed gap would pass its error off as a trend, so such results are left out.
    """
    has_age = ~np.isnan(age) & checks.is_known
    if checks.has_finding[has_age].sum() < _FEWEST_FINDINGS or np.ptp(age[has_age]) == 0:
        return None
    # Results of a single round, close together, say nothing of the next one far beyond them.
    if next_ages.min() - age[has_age].max() > np.ptp(age[has_age]):
        return None
    mean, spread = age[has_age].mean(), age[has_age].std()
    aged, standard = checks.take(has_age), (age[has_age] - mean) / spread
    shares = softmax(np.log(exposure[has_age]) + _SLOPES[:, None] * standard, axis=1)
    log_likelihood = np.log(np.maximum(shares[:, aged.has_finding], 1e-300)).sum(axis=1)
    best = int(log_likelihood.argmax())
    distance = np.sqrt(2 * (log_likelihood[best] - log_likelihood) / design_effect(aged, shares[best]))
    p_value = float(ndtr(-distance[0]))
    if p_value >= _TREND_LEVEL:
        return None

    allowed = _SLOPES[distance <= _ONE_SIDED_95]
    slopes = np.array([_SLOPES[best], allowed.max(), allowed.min()])[:, None]
    next_ages = np.minimum(next_ages, age[has_age].max() + _FURTHEST_AHEAD * np.ptp(age[has_age]))
    ahead = logsumexp(slopes * (next_ages - mean) / spread, axis=1, b=1 / len(next_ages), keepdims=True)
    gain = float(log_likelihood[best] - log_likelihood[0])
    return AgeTrend(p_value, gain, np.exp(slopes * np.nan_to_num(age - mean) / spread - ahead))


@dataclass(frozen=True)
class Shift:
    """Findings are at one level before `day`, and at another from then on. `gain` is in log-likelihood, over one level."""

    day: int
    gain: float


def likeliest_shift(checks: CheckResults, exposure: Floats, day: Ints, *, is_rise: bool) -> Shift | None:
    """By the likelihood that `rising_trend` uses, so that their gains compare. Each level needs enough results."""
    days, place = np.unique(day[checks.is_known], return_inverse=True)
    by_day = np.array(
        [np.bincount(place, values[checks.is_known]) for values in (checks.has_finding, exposure, checks.is_known)]
    )
    if len(days) < 2 or by_day[0].sum() < _FEWEST_FINDINGS:
        return None
    findings, flown, _ = total = by_day.sum(axis=1, keepdims=True)
    before = by_day.cumsum(axis=1)[:, :-1]
    after = total - before
    gain = sum(xlogy(side[0], side[0] / side[1]) for side in (before, after)) - xlogy(findings, findings / flown)
    is_possible = (np.minimum(before[2], after[2]) >= FEWEST_RESULTS) & (
        (after[0] / after[1] > before[0] / before[1]) == is_rise
    )
    if not is_possible.any():
        return None
    best = int(np.where(is_possible, gain, -np.inf).argmax())
    return Shift(int(days[best + 1]), float(gain[best]))


def groups_differ(has_finding: Bools, exposure: Floats, group: Ints) -> bool:
    """Whether some group has more of the findings than its exposure explains, by an exact test of each."""
    findings, share = np.bincount(group, has_finding), np.bincount(group, exposure) / exposure.sum()
    if len(findings) < 2 or not has_finding.any():
        return False
    chance = bdtrc(findings - 1, int(has_finding.sum()), np.minimum(share, 1))
    return bool(chance[findings > 0].min() * len(findings) < _GROUP_LEVEL)
