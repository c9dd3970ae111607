"""How many days things stay open, where some are open still."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from analytics.arrays import Bools, Floats, Ints
from analytics.life.lives import Lives
from analytics.life.ranks import KaplanMeier, kaplan_meier


@dataclass(frozen=True)
class DaysOpen:
    """One entry per group, with 95% bounds. A median is NaN where too many are still open to give it."""

    median: Floats
    median_lower: Floats
    median_upper: Floats
    mean: Floats
    mean_lower: Floats
    mean_upper: Floats


@np.errstate(divide="ignore", invalid="ignore")
def days_open(days: Ints, is_closed: Bools, group: Ints, groups: int, horizon: int) -> DaysOpen:
    """By Kaplan-Meier. One that is not closed was still open at the end of so many `days`.

    The median's bounds are Brookmeyer and Crowley's (1982). The mean counts none for more than `horizon` days, and
    holds only where some could be followed for that long.
    """
    # One that is closed on the day that it was opened must have been at risk too.
    curve = kaplan_meier(Lives.at(days + 1.0, is_closed, group=group, groups=groups))
    day = curve.age - 1

    def first_day(has_fallen: Bools) -> Floats:
        first = np.full(groups, np.nan)
        np.fmin.at(first, curve.group[has_fallen], day[has_fallen])
        return first

    half = 0.5 + 1e-9
    median = first_day(curve.survival <= half)
    mean, variance, closed = _restricted_mean(curve, day, groups, horizon)
    spread = np.exp(stdtrit(closed - 1, 0.975) * np.sqrt(variance * closed / (closed - 1)) / mean)
    spread[variance == 0] = np.nan
    # Where the curve ends at zero it has no bounds, and the last to close need not be the slowest possible.
    lower = np.where(closed > 1, np.fmin(first_day(curve.lower <= half), median), np.nan)
    upper = first_day(curve.upper <= half)
    return DaysOpen(median, lower, upper, mean, mean / spread, np.minimum(mean * spread, horizon))


def _restricted_mean(curve: KaplanMeier, day: Floats, groups: int, horizon: int) -> tuple[Floats, Floats, Floats]:
    """The area under the curve, its variance by Greenwood's formula, and the closings that it rests on."""
    closings, at_risk = np.zeros((2, groups, horizon))
    is_early = day < horizon
    cells = curve.group[is_early], day[is_early].astype(np.int64)
    closings[cells], at_risk[cells] = curve.failures[is_early], curve.at_risk[is_early]
    survival = np.cumprod(1 - closings / np.maximum(at_risk, 1), axis=1)
    area_after = survival[:, ::-1].cumsum(axis=1)[:, ::-1]
    variance = (area_after**2 * closings / np.maximum(at_risk * (at_risk - closings), 1)).sum(axis=1)
    return area_after[:, 0], variance, closings.sum(axis=1)
