"""Tells a silence that means nobody was recording from one that means nothing happened.

`covered_spans` goes by the rhythm of the records alone. `watched_spans` takes two arrays by day: `records`, how many
came, and `exposure`, how much chance there was for one, such as the fleet's flight hours. It judges a silence by the
records next to it, since rates drift over the years.
"""

import numpy as np

from analytics.arrays import Floats, Ints

_NEIGHBOURS = 20
# Each end is one test, and cutting it wrongly costs little. Inner silences are thousands of tests.
_CHANCE_AT_AN_END, _CHANCE_INSIDE = 0.002, 1e-5
# A stretch at either end is unwatched in spite of a few records, such as old defects carried into a new system.
_EXPECTED_PER_STRAY, _KEPT_PER_STRAY = 20, 4
_FEWEST_DAYS_OF_A_SPAN = 3


def longest_silence(days: Ints, at_least: int) -> float:
    """The longest stretch without records that chance explains in a feed with records on these distinct days."""
    if len(days) < 10:
        return np.inf
    inner = days[len(days) // 10 : len(days) - len(days) // 10]  # so that one mistyped year does not set the pace
    # Twelve mean gaps pass without a record once in 160,000 gaps of a Poisson process.
    return max(at_least, 12 * float(inner[-1] - inner[0]) / (len(inner) - 1))


def covered_spans(days: Ints, at_least: int) -> tuple[Ints, Ints]:
    """First and last days of the stretches between silences that are too long for chance."""
    cuts = np.flatnonzero(np.diff(days) > longest_silence(days, at_least))
    return days[np.append(0, cuts + 1)], days[np.append(cuts, len(days) - 1)]


def watched_spans(records: Floats, exposure: Floats, shortest_gap: int) -> tuple[Ints, Ints]:
    """First and last days of the stretches in which records were kept. An inner gap is longer than `shortest_gap`."""
    if not records.any():
        return np.array([], dtype=np.int64), np.array([], dtype=np.int64)
    first, last = watched_ends(records, exposure)
    days = first + np.flatnonzero(records[first : last + 1])
    cuts = _inner_gaps(days, records[days], np.cumsum(exposure)[days], shortest_gap)
    starts, ends = np.append(first, days[cuts + 1]), np.append(days[cuts], last)
    days_with_records = np.diff(np.concatenate([[0], cuts + 1, [len(days)]]))
    is_stray = days_with_records < _FEWEST_DAYS_OF_A_SPAN
    is_stray[-1] = False  # the records may just have resumed
    return starts[~is_stray], ends[~is_stray]


def watched_ends(records: Floats, exposure: Floats) -> tuple[int, int]:
    """The first and the last day on which records were kept. There is at least one record."""
    first = _first_watched(records, exposure)
    from_the_end = _first_watched(records[first:][::-1], exposure[first:][::-1])
    return first, len(records) - 1 - from_the_end


@np.errstate(divide="ignore", invalid="ignore")
def _first_watched(records: Floats, exposure: Floats) -> int:
    days = np.flatnonzero(records)
    exposure_before = np.concatenate([[0.0], np.cumsum(exposure)])
    records_before = np.concatenate([[0.0], np.cumsum(records[days])])

    # Each day with a record is a candidate for the first, and the days that follow it set the rate to expect.
    reach = np.minimum(np.arange(len(days)) + _NEIGHBOURS, len(days))
    following = records_before[reach] - records_before[:-1]
    their_exposure = exposure_before[np.append(days, len(records))[reach]] - exposure_before[days]
    silent_exposure, strays = exposure_before[days], records_before[:-1]
    kept, their_rate = records_before[-1] - strays, np.where(their_exposure > 0, following / their_exposure, 0.0)
    # A burst just after it must not set a rate that the rest of the records do not keep up.
    expected = silent_exposure * np.fmin(their_rate, kept / (exposure_before[-1] - silent_exposure))
    unexplained = np.maximum(expected - _EXPECTED_PER_STRAY * strays, 0)
    is_significant = (_chance_of_none(unexplained, following) < _CHANCE_AT_AN_END) & (kept > _KEPT_PER_STRAY * strays)
    if not is_significant.any():
        return 0
    best = _sharpest_rise(np.flatnonzero(is_significant), records_before, exposure_before, days)
    # The watch began some time before its first record: one usual gap, on average.
    usual_gap = their_exposure[best] / following[best]
    return int(min(np.searchsorted(exposure_before, silent_exposure[best] - usual_gap, "right"), days[best]))


def _sharpest_rise(candidates: Ints, records_before: Floats, exposure_before: Floats, days: Ints) -> int:
    """The candidate at which two constant rates, before and after, fit best."""
    counts = np.array([records_before[candidates], records_before[-1] - records_before[candidates]])
    split = exposure_before[days[candidates]]
    exposures = np.array([split, exposure_before[-1] - split])
    log_likelihood = np.where(counts > 0, counts * np.log(counts / exposures), 0.0).sum(axis=0)
    return int(candidates[log_likelihood.argmax()])


def _chance_of_none(expected: Floats, records_behind_rate: Floats) -> Floats:
    """The chance of no record, where the rate that leads to expect some rests on so many records."""
    return np.asarray((1 + expected / records_behind_rate) ** -records_behind_rate)


def _inner_gaps(days: Ints, records: Floats, exposure_so_far: Floats, shortest_gap: int) -> Ints:
    """The indices of the days that a gap follows."""
    waits = np.diff(exposure_so_far)
    cuts = []
    for gap in np.flatnonzero(np.diff(days) > shortest_gap):
        sides = (slice(max(gap - _NEIGHBOURS, 0), gap), slice(gap + 1, gap + 1 + _NEIGHBOURS))
        judges = [side for side in sides if len(waits[side]) >= _NEIGHBOURS // 4]
        if judges and all(
            _chance_of_wait(waits[gap], waits[side], records[1:][side]) < _CHANCE_INSIDE for side in judges
        ):
            cuts.append(gap)
    return np.array(cuts, dtype=np.int64)


def _chance_of_wait(wait: float, other_waits: Floats, their_records: Floats) -> float:
    # Another gap nearby must not excuse this one.
    usual = np.minimum(other_waits, 6 * np.median(other_waits)).sum()
    if usual <= 0:
        return 1.0
    count = their_records.sum()
    return float(_chance_of_none(count * wait / usual, count))
