"""Classic alert levels, for many monthly series at once. Arrays are (series, months), oldest month first."""

from dataclasses import dataclass

import numpy as np

from analytics.arrays import Bools, Floats, Ints

# The past that is searched for a rise, and for months to take its place, in baselines.
BASELINES_SEARCHED = 3
# It takes three events to cross a level, as it does to raise the count test's alert.
_LEAST_EVENTS = 2.5
# The rate of a few days says little, and would swell the SD.
_LEAST_SHARE_OF_A_MONTH = 0.25
# In standard errors. It is high because every stretch of months is tried.
_SURE_RISE = 4.0
# A rise stands above the same months of other years by this share, and by so many standard errors.
_ABOVE_ITS_SEASON, _SURE_OF_THE_SEASON = 0.25, 3


@dataclass(frozen=True)
class Levels:
    """Per series. `level` is NaN with fewer than `fewest_months`."""

    level: Floats
    mean: Floats
    months: Ints
    months_left_out: Ints


def fewest_months(months: int) -> int:
    return max((months + 1) // 2, 2)


@np.errstate(divide="ignore", invalid="ignore")
def levels_from(counts: Floats, exposure: Floats, deviations: float, months: int, window: Ints | int = 1) -> Levels:
    """Mean + k SD of the rates in the latest `months` that have exposure and are not part of a rise.

    The SD is that of a rate over `window` months, about the baseline's mean.
    """
    known = (exposure > 0).sum(axis=1)
    usual = exposure.sum(axis=1) / known
    is_known = (exposure > 0) & (exposure >= _LEAST_SHARE_OF_A_MONTH * usual[:, None])
    is_rise = _months_of_a_rise(counts * is_known, exposure * is_known, fewest_months(months))
    is_clean = is_known & ~is_rise
    later = is_clean[:, ::-1].cumsum(axis=1)[:, ::-1]
    is_used = is_clean & (later <= months)
    used, rates = is_used.sum(axis=1), np.where(is_used, counts / exposure, 0)
    mean = rates.sum(axis=1) / used
    variance = (is_used * (rates - mean[:, None]) ** 2).sum(axis=1) / (used - 1)
    variance *= np.where(window == 1, 1, 1 / window + 1 / used)
    one_event = used / (window * (exposure * is_used).sum(axis=1))
    level = np.maximum(mean + np.maximum(deviations * np.sqrt(variance), one_event), _LEAST_EVENTS * one_event)
    left_out = (is_rise & (later < months)).sum(axis=1)
    return Levels(np.where(used >= fewest_months(months), level, np.nan), mean, used, left_out)


@np.errstate(divide="ignore", invalid="ignore")
def _months_of_a_rise(counts: Floats, exposure: Floats, fewest_left: int) -> Bools:
    """The stretch of months that stands most above the others, if it surely does and its season does not explain it.

    A stretch that is longer than the rest is the usual rate.
    """
    series, month = np.arange(len(counts)), np.arange(counts.shape[1])
    events, flown, known = (
        np.pad(values.cumsum(axis=1), ((0, 0), (1, 0))) for values in (counts, exposure, exposure > 0)
    )
    all_events, all_flown, all_known = events[:, -1:], flown[:, -1:], known[:, -1:]
    rate = all_events / all_flown
    scatter = np.nansum(exposure * (counts / exposure - rate) ** 2, axis=1, keepdims=True)
    best, is_inside = np.full(len(counts), _SURE_RISE), np.zeros(counts.shape, dtype=bool)
    for length in range(1, len(month) // 2 + 1):
        seen, hours, inside = (sums[:, length:] - sums[:, :-length] for sums in (events, flown, known))
        between = (seen - rate * hours) / np.sqrt(hours * (1 - hours / all_flown))
        # Counts scatter at least as Poisson's do.
        score = between / np.sqrt(np.maximum((scatter - between**2) / (all_known - 2), rate))
        is_allowed = (
            (seen > _LEAST_EVENTS) & (all_known - inside >= np.maximum(inside, fewest_left)) & np.isfinite(score)
        )
        score = np.where(is_allowed, score, 0)
        start = score.argmax(axis=1)
        is_better = score[series, start] > best
        best[is_better] = score[series, start][is_better]
        since = month - start[is_better, None]
        is_inside[is_better] = (since >= 0) & (since < length)
    is_inside &= exposure > 0
    is_same_season = ~is_inside & (is_inside @ (month[:, None] % 12 == month % 12))
    own, of_season = ((counts * mask).sum(axis=1) for mask in (is_inside, is_same_season))
    ratio = own / of_season * (exposure * is_same_season).sum(axis=1) / (exposure * is_inside).sum(axis=1)
    is_explained = ratio < 1 + np.maximum(_ABOVE_ITS_SEASON, _SURE_OF_THE_SEASON * np.sqrt(1 / own + 1 / of_season))
    is_rise: Bools = is_inside & ~is_explained[:, None]
    return is_rise
