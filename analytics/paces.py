"""How fast units age, from the dates of their removals and their ages alone."""

from dataclasses import dataclass

import numpy as np

from analytics.arrays import Bools, Floats, Ints

# A pace is known if it is good to this share.
_TOLERANCE = 0.1
_FEWEST_PAIRS, _FEWEST_GAPS, _FEWEST_REMOVALS = 8, 3, 20
# Where the records cannot tell, a unit is off wing for this many days, give or take as many.
_USUAL_DAYS_OFF = 90.0
# Records may begin with a few stray removals, whose successors are not all listed.
_STRAY_SHARE = 0.05
# The mean distance between the order statistics of two uniform samples of n is this / sqrt(n).
_APART_BY_CHANCE = 0.443
_LINED_UP = 0.3
# The units on wing may have been listed up to so many usual waits after the last removal.
_MOST_WAITS = 8


@dataclass(frozen=True)
class GapPaces:
    """Age gained a day on wing, by each unit and by the usual one. NaN where the gaps cannot tell."""

    of_units: Floats
    usual: float


def paces_between_removals(unit: Ints, gap_days: Floats, gained: Floats) -> GapPaces:
    """A gap from a unit's removal to the end of its next stay is its time off wing, plus the age gained over its pace.

    Units are numbered from 0.
    """
    days_off, error = _days_off_wing(unit, gap_days, gained)
    days_on, gaps = gap_days - days_off, np.bincount(unit)
    own_days = np.bincount(unit, days_on)
    is_long = days_on > max(days_off, 30)
    paces = gained[is_long] / days_on[is_long]
    is_known = len(paces) >= _FEWEST_GAPS and error <= _TOLERANCE * np.median(days_on)
    # One shop visit differs from the next by about half of its length.
    own_error = np.hypot(gaps * error, np.sqrt(gaps) * days_off / 2)
    # Where units differ widely, even a rough pace of its own is nearer than the others'.
    spread = np.ptp(np.log(np.quantile(paces, [0.25, 0.75]))) / 1.35 if is_known else 0
    is_told = own_days > np.maximum(own_error / max(_TOLERANCE, spread), 30)
    of_units = np.divide(np.bincount(unit, gained), own_days, out=np.full(len(gaps), np.nan), where=is_told)
    # A stay that is missing from the records would halve its unit's pace.
    slowest, fastest = np.full(len(gaps), np.inf), np.zeros(len(gaps))
    np.minimum.at(slowest, unit[is_long], paces)
    np.maximum.at(fastest, unit[is_long], paces)
    of_units[fastest > 1.5 * slowest] = np.nan
    return GapPaces(of_units, float(np.median(paces)) if is_known else np.nan)


def _days_off_wing(unit: Ints, gap_days: Floats, gained: Floats) -> tuple[float, float]:
    """The intercept of gaps on age gained, and its standard error: the median over pairs of gaps, after Theil (1950).

    Pairs of one unit come first, since units may differ in pace.
    """
    by_unit, by_age, half = np.lexsort((gained, unit)), np.argsort(gained, kind="stable"), len(unit) // 2
    starts = np.flatnonzero(np.diff(unit[by_unit], prepend=-1))
    own = by_unit[starts], by_unit[np.append(starts[1:], len(unit)) - 1]
    for short, long in (own, (by_age[:half], by_age[len(unit) - half :])):
        is_apart = gained[long] > 1.3 * gained[short]
        if is_apart.sum() >= _FEWEST_PAIRS:
            a, b = short[is_apart], long[is_apart]
            intercepts = (gap_days[a] * gained[b] - gap_days[b] * gained[a]) / (gained[b] - gained[a])
            low, middle, high = np.quantile(intercepts, [0.25, 0.5, 0.75])
            return max(float(middle), 0.0), float(0.93 * (high - low) / np.sqrt(len(a)))
    return _USUAL_DAYS_OFF, _USUAL_DAYS_OFF


@dataclass(frozen=True)
class FillingPace:
    """`is_lined_up` if at this pace the stays begin far nearer to the removals than chance would put them."""

    pace: float
    is_lined_up: bool


def pace_that_fills_positions(end_day: Floats, age: Floats, is_on_wing: Bools, removal_days: Floats) -> FillingPace:
    """The pace at which as many stays began after each day as units were removed after it.

    That holds while the positions are the same. Where aircraft come or go, the stays do not line up with the removals.
    """
    latest_first = np.sort(removal_days)[::-1]
    count = min(int((1 - _STRAY_SHARE) * len(latest_first)), len(age) - 1)
    if count < _FEWEST_REMOVALS or latest_first[0] == latest_first[count]:
        return FillingPace(np.nan, False)
    usual_wait = (latest_first[0] - latest_first[count]) / count
    by_chance = _APART_BY_CHANCE * usual_wait * np.sqrt(count)
    tried = []
    for waits in range(0, _MOST_WAITS + 1, 2):
        tried.append(_filling(end_day + waits * usual_wait * is_on_wing, age, latest_first[: count + 1]))
        if tried[-1][1] < _LINED_UP * by_chance:
            return FillingPace(tried[-1][0], True)
    return FillingPace(tried[0][0], False)


def _filling(end_day: Floats, age: Floats, latest_first: Floats) -> tuple[float, float]:
    """The pace, and the mean days that it leaves between the removals and the beginnings of stays, in their order."""
    count, paces = len(latest_first) - 1, []
    for later in np.linspace(count / 2, count, 9).astype(int):
        days = end_day - (latest_first[later - 1] + latest_first[later]) / 2
        needed = np.divide(age, days, out=np.full(len(age), np.inf), where=days > 0)
        paces.append(np.partition(needed, [later - 1, later])[later - 1 : later + 1].mean())
    pace = float(np.median(paces))
    if not 0 < pace < np.inf:
        return np.nan, np.inf
    return pace, float(np.abs(np.sort(end_day - age / pace)[::-1][:count] - latest_first[:count]).mean())
