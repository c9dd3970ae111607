"""Whether a fleet flew as its plan says, from the dates of its removals and the ages of its units."""

import heapq
from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from analytics.arrays import Floats, Ints

# A pace is plainly off at this many times the plan's, or as many times less.
PLAINLY = 1.4
_SHORTEST, _LONGEST, _AROUND, _FEWEST_AROUND = 2, 36, 24, 6
# Log likelihood ratios: for a stretch that was searched for, and for one that another fleet has shown.
_FOUND, _SHARED = 9.0, 1.35


def flown_since_removals(ages_on_wing: Floats, ages_removed: Floats) -> Floats:
    """What an aircraft has flown since each removal. The removals are latest first.

    Each was followed by an installation. So the youngest unit went on at the latest removal, and its age is the flying
    since. Putting the removed unit back in its place gives the list as it stood before.
    """
    went_on = sorted(ages_on_wing.tolist())
    return np.array([heapq.heapreplace(went_on, went_on[0] + age) for age in ages_removed.tolist()])


@dataclass(frozen=True)
class Months:
    """A fleet's months, oldest first: its `removals`, the fleet's `planned` flying, and the `shown` flying of its units."""

    removals: Floats
    planned: Floats
    shown: Floats


@dataclass(frozen=True)
class Stretch:
    """The months from `first` up to `end`, in which a fleet flew this `share` of its plan."""

    first: int
    end: int
    share: float


def stretch_off_plan(months: Months) -> Stretch | None:
    """The clearest stretch in which the removals and the ages both say that the plan did not hold.

    A cure or a bad batch moves the removals alone, and an incomplete list the ages alone.
    """
    first, end = np.triu_indices(len(months.removals) + 1, _SHORTEST)
    is_tried = end - first <= _LONGEST
    return _clearest(months, first[is_tried], end[is_tried], _FOUND)


def shares_stretch(months: Months, first: int, end: int) -> Stretch | None:
    """The same test of given months, which takes less evidence."""
    return _clearest(months, np.array([first]), np.array([end]), _SHARED)


@np.errstate(divide="ignore", invalid="ignore")
def _clearest(months: Months, first: Ints, end: Ints, needed: float) -> Stretch | None:
    earliest, latest = np.maximum(first - _AROUND, 0), np.minimum(end + _AROUND, len(months.removals))

    def within_and_around(values: Floats) -> tuple[Floats, Floats]:
        total = np.append(0, np.cumsum(values))
        within = total[end] - total[first]
        return within, total[latest] - total[earliest] - within

    (seen, seen_around), (planned, planned_around), (shown, shown_around) = map(
        within_and_around, (months.removals, months.planned, months.shown)
    )
    rate = (seen + seen_around) / (planned + planned_around)
    evidence = xlogy(seen, seen / planned / rate) + xlogy(seen_around, seen_around / planned_around / rate)
    by_removals = seen / planned / (seen_around / planned_around)
    # A plan that is wrong throughout must not pass for one that is wrong here.
    usual = shown_around / planned_around
    fell = np.maximum(by_removals, shown / planned / np.minimum(usual, 1)) < 1 / PLAINLY
    rose = np.minimum(by_removals, shown / planned / np.maximum(usual, 1)) > PLAINLY
    # Successors that are not listed also make the ages show more flying, but by no particular amount.
    rose &= np.abs(np.log(shown / planned / by_removals)) < np.log(PLAINLY)
    # Before a fleet's first months there is nothing to set them against, and they may only be ill recorded.
    has_a_past = within_and_around(np.sign(months.planned))[1] - (latest - end) >= _FEWEST_AROUND
    evidence = np.where((fell | rose) & has_a_past, np.nan_to_num(evidence), 0) / _dispersion(months)
    if not len(evidence) or evidence[best := evidence.argmax()] < needed:
        return None
    return Stretch(int(first[best]), int(end[best]), float(by_removals[best] + shown[best] / planned[best]) / 2)


def _dispersion(months: Months) -> float:
    """Removals come in bursts. The change from month to month shows how much, whatever the level."""
    counts = months.removals[months.planned > 0]
    return max(float((np.diff(counts) ** 2).sum() / max((counts[1:] + counts[:-1]).sum(), 1)), 1.0)
