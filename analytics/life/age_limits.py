"""Whether scheduled removals gather at an age, as they do under a limit and do not where checks catch failing units.

Ages are compared on the log scale, so every width here is near to a share of the age.
"""

import numpy as np
from scipy.special import bdtrc, erfc, rel_entr

from analytics.arrays import Bools, Floats, Ints

# Bands of age to try, the widest first. Units come off some time before a limit, as checks allow.
_WIDTHS = (0.4, 0.3, 0.2, 0.15, 0.1, 0.06, 0.03, 0.01)
# The lives of even a brake or a tyre scatter by this much.
_LEAST_NATURAL_SCATTER = 0.1
# Of the lives that a band would leave out, rounding to the checks brings in all but this share at most.
_LEAST_LEFT_OUT = 0.15
# A band is judged against the removals from this far below it.
_LOOK_BACK = 0.5
_FEWEST_REMOVALS, _LEAST_SHARE, _MOST_SPARED, _CHANCE = 4, 0.35, 0.4, 1e-3
# A peak has most of the removals around it, and more than chance explains.
_PEAK, _AROUND_A_PEAK, _SHARE_IN_A_PEAK, _PEAKS_BY_CHANCE = 0.04, 0.12, 0.6, 0.4
# The peak at the next check is within a factor of two in age, and not far smaller.
_FURTHEST_NEIGHBOUR, _LEAST_NEIGHBOUR = 0.75, 0.08
# Sets the groups apart on one axis.
_STRIDE = 64.0


def _places(age: Floats, group: Ints) -> Floats:
    return np.asarray((group + 0.5) * _STRIDE + np.log(age))


def _count(places: Floats, start: Floats, end: Floats) -> Ints:
    return np.searchsorted(places, end, "right") - np.searchsorted(places, start)


def _means(values: Floats, first: Ints, end: Ints) -> Floats:
    totals = np.append(0, values.cumsum())
    return np.asarray((totals[end] - totals[first]) / (end - first))


def rounding_by_checks(age: Floats, group: Ints, installed: Floats) -> Floats:
    """How far each removal's age may have been rounded, where removals peak at one check after another. Else 0.

    Two peaks whose units were `installed` in different years are a limit that was changed.
    """
    known = np.flatnonzero(age > 0)
    known = known[np.argsort(_places(age[known], group[known]))]
    places, days = _places(age[known], group[known]), np.nan_to_num(installed[known])
    first, end = np.searchsorted(places, places - _PEAK), np.searchsorted(places, places + _PEAK, "right")
    around = _count(places, places - _AROUND_A_PEAK, places + _AROUND_A_PEAK)
    peak = np.flatnonzero(end - first > _SHARE_IN_A_PEAK * around)
    chance = bdtrc((end - first)[peak] - 2, around[peak] - 1, _PEAK / _AROUND_A_PEAK)
    peak = peak[chance * np.bincount(group[known])[group[known[peak]]] < _PEAKS_BY_CHANCE]
    known, peaks, first, end = known[peak], places[peak], first[peak], end[peak]
    size, middle = end - first, _means(days, first, end)
    spread = np.sqrt(np.maximum(_means(days**2, first, end) - middle**2, 0))
    rounding = np.zeros(len(age))
    above, below = np.searchsorted(peaks, peaks + _AROUND_A_PEAK), np.searchsorted(peaks, peaks - _AROUND_A_PEAK) - 1
    for neighbour in (np.minimum(above, len(peaks) - 1), np.maximum(below, 0)):
        apart = np.abs(peaks[neighbour] - peaks)
        is_near = (
            (apart >= _AROUND_A_PEAK) & (apart < _FURTHEST_NEIGHBOUR) & (size[neighbour] >= _LEAST_NEIGHBOUR * size)
        )
        is_near &= np.abs(middle[neighbour] - middle) <= spread[neighbour] + spread
        rounding[known[is_near]] = apart[is_near]
    return rounding


def age_limits(age: Floats, group: Ints, groups: int, is_scheduled: Bools, is_tried: Bools, rounding: Floats) -> Floats:
    """Each group's clearest limit (3, groups): the least and the greatest age taken for it, and the evidence. Else NaN.

    A limit is a band that holds more of the scheduled removals that are `is_tried` than natural lives could put there
    with their `rounding`, and in which most units that reach it come off on schedule. Every stay has an age, or NaN.
    """
    known = age > 0
    places, is_tried = _places(age[known], group[known]), is_tried[known]
    order = np.argsort(places[is_tried])
    stays, scheduled, tried = np.sort(places), np.sort(places[is_scheduled[known]]), places[is_tried][order]
    rounding = rounding[known][is_tried][order]
    own_group = (tried // _STRIDE).astype(np.int64)
    group_end: Floats = (tried // _STRIDE + 1) * _STRIDE
    around = _count(tried, tried - np.maximum(_LOOK_BACK, rounding + _AROUND_A_PEAK), group_end)
    fewest = np.maximum(_FEWEST_REMOVALS, _LEAST_SHARE * around)
    limits, bands = np.full((3, groups), np.nan), np.flatnonzero(np.diff(tried, prepend=0))
    for width in _WIDTHS:
        inside = np.searchsorted(tried, tried[bands] + width, "right") - bands
        bands, inside = bands[inside >= fewest[bands]], inside[inside >= fewest[bands]]
        start, of = tried[bands], around[bands]
        taken_off = _count(scheduled, start, start + width)
        is_kept_to = _count(stays, start, group_end[bands]) - taken_off <= _MOST_SPARED * taken_off
        by_nature = _natural_share(width, _means(rounding, bands, bands + inside))
        evidence = of * (rel_entr(inside / of, by_nature) + rel_entr(1 - inside / of, 1 - by_nature))
        evidence[~is_kept_to | (inside <= by_nature * of)] = np.nan
        best = _strongest(evidence, own_group[bands], limits[2])
        # The removal at which a band starts is no evidence for it.
        best = best[bdtrc(inside[best] - 2, of[best] - 1, by_nature[best]) < _CHANCE]
        least = start[best] % _STRIDE - _STRIDE / 2
        # The margins take in the stragglers.
        limits[:, own_group[bands[best]]] = np.exp(least - width / 2), np.exp(least + 1.5 * width), evidence[best]
    return limits


def _natural_share(width: float, rounding: Floats) -> Floats:
    """The most of a part's natural lives that could end in a band."""
    scale = 2 * np.sqrt(2) * _LEAST_NATURAL_SCATTER
    return np.asarray(1 - np.maximum(erfc((width + rounding) / scale), _LEAST_LEFT_OUT * erfc(width / scale)))


def _strongest(evidence: Floats, group: Ints, to_beat: Floats) -> Ints:
    """The place of each group's greatest evidence, if that is no less than it has `to_beat`."""
    most = to_beat.copy()
    np.fmax.at(most, group, evidence)
    best = np.flatnonzero(evidence == most[group])
    return best[np.diff(group[best], prepend=-1) > 0]
