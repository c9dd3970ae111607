"""Life data for many groups."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from analytics.arrays import Bools, Floats, Ints, Segments, order_by


@dataclass(frozen=True)
class SortedAges:
    """Ages by group and size, so that sums over them are the same to the last bit in any row order.

    `weight` is None where every row is one unit.
    """

    segments: Segments
    age: Floats
    weight: Floats | None


@dataclass(frozen=True)
class Lives:
    """`count` units of `group`, watched from age `entry`, failed between `lower` and `upper`.

    An exact failure has lower == upper, a suspension has upper == inf, and a failure found at the first look has
    lower == entry. Rows that were never at risk are left out, and counted in `excluded`.
    """

    lower: Floats
    upper: Floats
    entry: Floats
    count: Floats
    group: Ints
    excluded: Floats

    @classmethod
    def between(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        entry: ArrayLike = 0.0,
        count: ArrayLike = 1.0,
        group: ArrayLike = 0,
        groups: int = 1,
    ) -> Self:
        """NaN is an open end."""
        low, high, start, weight = np.broadcast_arrays(
            *(np.asarray(x, dtype=float) for x in (lower, upper, entry, count))
        )
        member = np.broadcast_to(np.asarray(group, dtype=np.int64), low.shape)
        start = np.fmax(start, 0.0)
        low, high = np.fmax(low, start), np.fmin(high, np.inf)
        at_risk = (high > start) & ((low > start) | (high < np.inf)) & (weight > 0)
        if at_risk.all():
            return cls(low, high, start, weight, member, np.zeros(groups))
        excluded = np.bincount(member[~at_risk], weight[~at_risk], groups).astype(float)
        return cls(low[at_risk], high[at_risk], start[at_risk], weight[at_risk], member[at_risk], excluded)

    @classmethod
    def at(
        cls,
        time: ArrayLike,
        failed: ArrayLike,
        *,
        entry: ArrayLike = 0.0,
        count: ArrayLike = 1.0,
        group: ArrayLike = 0,
        groups: int = 1,
    ) -> Self:
        """Exact failures and suspensions. An unknown (NaN) time is excluded."""
        ages = np.fmax(np.asarray(time, dtype=float), 0.0)
        upper = np.where(np.asarray(failed, dtype=bool), ages, np.inf)
        return cls.between(ages, upper, entry=entry, count=count, group=group, groups=groups)

    @property
    def groups(self) -> int:
        return len(self.excluded)

    @cached_property
    def is_exact(self) -> Bools:
        return np.equal(self.lower, self.upper)

    @cached_property
    def is_suspension(self) -> Bools:
        return np.isinf(self.upper)

    @cached_property
    def is_interval(self) -> Bools:
        return ~(self.is_exact | self.is_suspension)

    @cached_property
    def is_one_each(self) -> bool:
        return bool((self.count == 1).all())

    def total(self, per_unit: Floats | Bools) -> Floats:
        """The sum over each group's units."""
        return np.bincount(self.group, self.count * per_unit, self.groups).astype(float)

    @cached_property
    def failures(self) -> Floats:
        return self.total(~self.is_suspension)

    @cached_property
    def suspensions(self) -> Floats:
        return self.total(self.is_suspension)

    @cached_property
    def oldest(self) -> Floats:
        """The greatest age observed in each group."""
        oldest = np.zeros(self.groups)
        np.maximum.at(oldest, self.group, np.where(self.is_suspension, self.lower, self.upper))
        return oldest

    @cached_property
    def sorted_ages(self) -> tuple[SortedAges, SortedAges, SortedAges]:
        """Of the exact failures, the suspensions and the late entries. All the distributions fitted share them."""
        return (
            self._sorted(self.is_exact, self.lower),
            self._sorted(self.is_suspension, self.lower),
            self._sorted(self.entry > 0, self.entry),
        )

    def _sorted(self, chosen: Bools, ages: Floats) -> SortedAges:
        rows = np.flatnonzero(chosen)
        age, weight = ages[rows], None if self.is_one_each else self.count[rows]
        if self.groups == 1 and weight is None:
            age.sort()
            return SortedAges(Segments(np.array([len(age)])), age, None)
        group = self.group[rows]
        order = order_by(group, self.groups, age) if weight is None else order_by(group, self.groups, age, weight)
        segments = Segments(np.bincount(group, minlength=self.groups))
        return SortedAges(segments, age[order], None if weight is None else weight[order])

    def only(self, groups: Bools) -> "Lives":
        """The other groups stay, empty."""
        if groups.all():
            return self
        rows = groups[self.group]
        return Lives(
            self.lower[rows], self.upper[rows], self.entry[rows], self.count[rows], self.group[rows], self.excluded
        )

    def take(self, groups: Ints) -> "Lives":
        """These groups alone, numbered from 0. They are in rising order."""
        if len(groups) == self.groups:
            return self
        rows = np.flatnonzero(np.isin(self.group, groups))
        renumbered = np.searchsorted(groups, self.group[rows])
        lower, upper, entry, count = (values[rows] for values in (self.lower, self.upper, self.entry, self.count))
        return Lives(lower, upper, entry, count, renumbered, self.excluded[groups])

    def in_order(self) -> "Lives":
        """By group and age, with failures before suspensions at ties."""
        return self._in_order

    @cached_property
    def _in_order(self) -> "Lives":
        order = order_by(self.group, self.groups, self.lower, self.upper, self.entry, self.count)
        columns = (self.lower, self.upper, self.entry, self.count)
        lower, upper, entry, count = (values[order] for values in columns)
        return Lives(lower, upper, entry, count, self.group[order], self.excluded)
