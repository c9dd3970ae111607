"""How long records take to arrive, from the nights on which they did.

Let C(age) be the share of a day's records that have come by that age. Of those on hand on one night, the share that
were on hand the night before is C(age then) / C(age now), however many are still to come. So log C is a sum of hazards
in reverse time, and its likelihood is binomial and concave. The hazard is taken to be level within bands of age.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import pdtrc

from analytics.arrays import Bools, Floats, Ints

OLDEST_DAYS = 365
_BANDS = np.unique(np.append(0, np.geomspace(1, OLDEST_DAYS, 32).round())).astype(np.int64)
_FEWEST_LATE, _FEWEST_TIMELY, _STRAYS = 10, 20, 0.1
# Habits change, so earlier nights are used only until there is this much to go by.
_ENOUGH_RECORDS, _ENOUGH_DAYS, _ENOUGH_NIGHTS = 2000, 90, 6
_TIMES_THE_USUAL, _CHANCE = 3, 1e-4
_SURE = 20.0  # a hazard that leaves nothing


@dataclass(frozen=True)
class _Intervals:
    """For each night but the first, and each age on the night before: the records `on_hand`, and the `late` of them."""

    gaps: Ints
    on_hand: Floats
    late: Floats
    timely: Floats

    def take(self, wanted: Bools) -> "_Intervals":
        return _Intervals(self.gaps[wanted], self.on_hand[wanted], self.late[wanted], self.timely[wanted])


def shares_arrived(day: Ints, night: Ints, records: Floats, nights: Ints) -> Floats | None:
    """C for the ages 0 to OLDEST_DAYS - 1, or None if the nights cannot tell.

    So many `records` dated `day` came on `night`. `nights` are all those on which some could have come, in order, as
    day numbers. What came on the first may have been there for any time.
    """
    intervals = _latest(_intervals(day, night, records, nights))
    if intervals.late.sum() >= _FEWEST_LATE:
        intervals = intervals.take(~_is_a_backfill(intervals))
    late, timely = intervals.late.sum(axis=1), intervals.timely.sum()
    if late.sum() < _FEWEST_LATE or np.count_nonzero(late) < 2:
        return np.ones(OLDEST_DAYS) if timely >= _FEWEST_TIMELY and late.sum() <= _STRAYS * timely else None
    shares = np.exp(-_hazards(intervals) @ _overlaps(np.arange(OLDEST_DAYS), OLDEST_DAYS).T)
    return None if _has_caught_up(shares, nights[-1] - day, records) else shares


def _intervals(day: Ints, night: Ints, records: Floats, nights: Ints) -> _Intervals:
    origin = nights[0] - OLDEST_DAYS + 1
    kept = (day >= origin) & (day <= nights[-1])
    came = np.zeros((len(nights), nights[-1] - origin + 1))
    np.add.at(came, (np.searchsorted(nights, night[kept]), day[kept] - origin), records[kept])
    cells = np.arange(1, len(nights))[:, None], nights[:-1, None] - origin - np.arange(OLDEST_DAYS)
    is_new = np.arange(came.shape[1]) > nights[:-1, None] - origin
    return _Intervals(np.diff(nights), came.cumsum(axis=0)[cells], came[cells], (came[1:] * is_new).sum(axis=1))


def _latest(intervals: _Intervals) -> _Intervals:
    def after(values: Floats | Ints) -> Floats:
        return np.asarray(values.sum() - values.cumsum(), dtype=float)

    came = intervals.timely + intervals.late[:, :_ENOUGH_DAYS].sum(axis=1)
    is_needed = (after(came) < _ENOUGH_RECORDS) | (after(intervals.gaps) < _ENOUGH_DAYS)
    return intervals.take(is_needed | (after(np.ones(len(came))) < _ENOUGH_NIGHTS))


def _overlaps(ages: Ints, gap: Ints | int) -> Floats:
    """The share of each band that lies within `gap` days after each age."""
    ends = np.minimum((ages + gap)[:, None], _BANDS[1:])
    return np.asarray((ends - np.maximum(ages[:, None], _BANDS[:-1])).clip(0) / np.diff(_BANDS))


def _hazards(intervals: _Intervals) -> Floats:
    gaps = np.unique(intervals.gaps)
    overlaps = np.concatenate([_overlaps(np.arange(OLDEST_DAYS), gap) for gap in gaps])
    late, on_hand = (
        np.concatenate([counts[intervals.gaps == gap].sum(axis=0) for gap in gaps])
        for counts in (intervals.late, intervals.on_hand)
    )
    at_risk = (on_hand - late) @ overlaps
    # In units of its rough estimate, each hazard is about as steep as the next.
    unit = ((late / overlaps.sum(axis=1)) @ overlaps + 0.1) / (on_hand @ overlaps + 1)

    def loss(scaled: Floats) -> tuple[float, Floats]:
        hazard = overlaps @ (scaled * unit) + 1e-12
        came = -np.expm1(-hazard)
        slope = at_risk - (late * np.exp(-hazard) / came) @ overlaps
        return at_risk @ (scaled * unit) - late @ np.log(came), slope * unit

    start = (late @ overlaps > 0).astype(float)
    bounds = [(1e-6 * some, _SURE / size * some) for some, size in zip(start, unit, strict=True)]
    return np.asarray(minimize(loss, start, jac=True, bounds=bounds, method="L-BFGS-B", tol=1e-12).x * unit)


def _is_a_backfill(intervals: _Intervals) -> Bools:
    """The nights that brought far more old records than the usual night does, for its length."""
    hazards = _hazards(intervals)
    chances = {gap: -np.expm1(-_overlaps(np.arange(OLDEST_DAYS), gap) @ hazards) for gap in set(intervals.gaps)}
    # Were a night's own records counted as at risk, a backfill would explain itself.
    usual_day = np.median(intervals.on_hand.max(axis=1).clip(1))
    expected = usual_day * np.array([chances[gap].sum() for gap in intervals.gaps])
    late = intervals.late.sum(axis=1)
    usual = np.quantile(late / expected, 0.5, method="lower") * expected
    return np.asarray((late > 0) & (pdtrc((late - 1).clip(0), _TIMES_THE_USUAL * usual + 1) < _CHANCE))


def _has_caught_up(shares: Floats, age: Ints, records: Floats) -> bool:
    """Whether the days that should be nearly empty are as full as any, as after a backlog has been cleared."""
    kept = (age >= 0) & (age < OLDEST_DAYS)
    on_hand, is_early = np.bincount(age[kept], records[kept], OLDEST_DAYS), shares < 0.25
    if not on_hand[is_early].any():
        return False
    is_on_record = np.arange(OLDEST_DAYS) <= age[kept].max()
    daily = on_hand[is_on_record].mean()
    is_full = on_hand[is_early].mean() > 0.7 * daily
    return bool(
        is_full and pdtrc(on_hand[is_early].sum() - 1, _TIMES_THE_USUAL * daily * shares[is_early].sum()) < _CHANCE
    )
