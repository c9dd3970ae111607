"""Whether a part's groups of units differ in life, and which clock explains its lives."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, xlogy

from analytics.arrays import Bools, Floats, Ints
from analytics.life.group_tests import log_rank_test
from analytics.life.lives import Lives
from analytics.life.shared_shape import SharedShape

# A day is a coarse unit, and rounding to it would make early failures look more regular than they are.
_FIRST_DAYS = 30


@dataclass(frozen=True)
class Grouping:
    """Each stay's `group`, and each group's `part`."""

    group: Ints
    part: Ints
    parts: int

    def fit(self, age: Floats, entry: Floats, failed: Bools) -> SharedShape:
        lives = Lives.at(age, failed, entry=entry, group=self.group, groups=len(self.part))
        return SharedShape.of(lives, self.part, self.parts)


@dataclass(frozen=True)
class Ages:
    """Stays in order of `part`. `age` and `entry` are (clocks, stays), with days last; an unknown age is NaN."""

    part: Ints
    parts: int
    age: Floats
    entry: Floats
    failed: Bools

    @property
    def pooled(self) -> Grouping:
        return Grouping(self.part, np.arange(self.parts), self.parts)

    @property
    def at_risk(self) -> Bools:
        return np.greater(self.age, self.entry)

    def counts(self) -> Floats:
        """(clocks, parts): the stays with time at risk."""
        return np.array([np.bincount(self.part, own, self.parts) for own in self.at_risk])

    @np.errstate(all="ignore")
    def in_common(self, usable: Bools) -> "Ages":
        """The same stretches of the same stays on all of a part's `usable` (clocks, parts), so that likelihoods compare."""
        on = usable[:, self.part]
        unseen = np.where(on[-1], np.minimum(_FIRST_DAYS / self.age[-1], 1), 0)
        entry = np.fmax(self.entry, unseen * self.age)
        is_shared = ((self.age > entry) | ~on).all(axis=0)
        return Ages(self.part, self.parts, np.where(on & is_shared, self.age, np.nan), entry, self.failed)

    def fit(self, grouping: Grouping, clock: int | Ints, wanted: Bools | None = None) -> SharedShape:
        """On one clock, or on each part's own."""
        rows = np.arange(len(self.part)) if wanted is None else np.flatnonzero(wanted[self.part])
        own = clock if isinstance(clock, int) else clock[self.part[rows]]
        kept = Grouping(grouping.group[rows], grouping.part, grouping.parts)
        return kept.fit(self.age[own, rows], self.entry[own, rows], self.failed[rows])

    def hazards(self, clock: Ints, wanted: Bools) -> tuple[Floats, Bools]:
        """Each stay's expected and observed failures, under one Weibull for each wanted part."""
        rows = np.arange(len(self.part))
        age, entry = self.age[clock[self.part], rows], self.entry[clock[self.part], rows]
        fit, counts = self.fit(self.pooled, clock, wanted), (age > entry) & wanted[self.part]
        gained = fit.cumulative_hazard(self.part, age) - fit.cumulative_hazard(self.part, entry)
        return np.nan_to_num(np.where(counts, gained, 0)), self.failed & counts


@np.errstate(all="ignore")
def rough_p_values(grouping: Grouping, expected: Floats, failed: Bools) -> Floats:
    """By part, from the deviance of each group's failures against those expected. NaN with under two groups at risk."""
    due, seen = (np.bincount(grouping.group, own, len(grouping.part)) for own in (expected, failed))
    deviance = np.where(due > 0, 2 * (xlogy(seen, seen / due) - seen + due), 0)
    degrees = np.bincount(grouping.part, due > 0, grouping.parts) - 1
    statistic = np.maximum(np.bincount(grouping.part, deviance, grouping.parts), 0)
    return np.where(degrees > 0, chdtrc(degrees, statistic), np.nan)


def stratified_p_value(age: Floats, entry: Floats, failed: Bools, group: Ints, stratum: Ints) -> float:
    """Of a log-rank test between the groups that compares only units of one stratum. It is 1 where none share one."""
    # Strata laid end to end on one axis share no age.
    offset = stratum * (np.nanmax(age, initial=0) + 1)
    groups = int(group.max(initial=0)) + 1
    test = log_rank_test(Lives.at(age + offset, failed, entry=entry + offset, group=group, groups=groups))
    return test.p_value if test else 1.0
