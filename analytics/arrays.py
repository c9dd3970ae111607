"""Array types, and sums over rows sorted by group."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Texts = NDArray[np.object_]


@np.errstate(over="ignore")
def as_float32(values: Floats) -> Floats:
    """In single precision, in which NumPy takes logarithms and powers several times quicker."""
    return values.astype(np.float32)


def is_repeated(keys: Ints) -> Bools:
    """Whether each key stands more than once. Where few do, sorting finds them several times quicker than hashing."""
    ordered = np.sort(keys)
    return np.isin(keys, ordered[1:][ordered[1:] == ordered[:-1]])


def order_by(group: Ints, groups: int, key: Floats, *at_ties: Floats) -> Ints:
    """The rows in order of their group, then of `key`, then of each of the others. Several times quicker than lexsort."""
    order = np.argsort(key)
    # NumPy sorts 16-bit integers by radix.
    order = order[np.argsort(group[order].astype(np.uint16 if groups < 2**16 else np.int64), kind="stable")]
    if at_ties and len(order):
        by_key, by_group = key[order], group[order]
        is_first = np.append(True, (by_key[1:] != by_key[:-1]) | (by_group[1:] != by_group[:-1]))
        tied = np.flatnonzero(~(is_first & np.append(is_first[1:], True)))
        rows = order[tied]
        order[tied] = rows[np.lexsort((*(values[rows] for values in reversed(at_ties)), np.cumsum(is_first)[tied]))]
    return order


@dataclass(frozen=True)
class Segments:
    """Consecutive runs of rows, one per group. A run may be empty."""

    sizes: Ints

    @classmethod
    def of(cls, sorted_group: Ints, groups: int) -> "Segments":
        return cls(np.diff(np.searchsorted(sorted_group, np.arange(groups + 1))))

    @cached_property
    def starts(self) -> Ints:
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def _filled(self) -> Ints:
        return np.flatnonzero(self.sizes)

    def reduce(self, operation: np.ufunc, values: Floats, empty: float) -> Floats:
        if 0 < len(self._filled) == len(self.sizes):
            return np.asarray(operation.reduceat(values, self.starts), dtype=float)
        reduced = np.full((len(self.sizes), *values.shape[1:]), empty)
        if len(self._filled):
            reduced[self._filled] = operation.reduceat(values, self.starts[self._filled])
        return reduced

    def sum(self, values: Floats) -> Floats:
        return self.reduce(np.add, values, 0.0)

    def on_rows(self, per_group: Floats) -> Floats:
        """Each group's value on each of its rows. One group's is left to broadcast."""
        return per_group if len(self.sizes) == 1 else np.repeat(per_group, self.sizes, axis=0)

    def cumsum(self, values: Floats) -> Floats:
        """Running sums that restart with each group."""
        running = np.concatenate([[0.0], np.cumsum(values)])
        return np.asarray(running[1:] - np.repeat(running[self.starts], self.sizes))

    @cached_property
    def of_rows(self) -> Ints:
        """Each row's group."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @property
    def places(self) -> Ints:
        """Each row's place in its group, from 0."""
        return self.rows_from(np.zeros_like(self.sizes))

    def rows_from(self, starts: Ints) -> Ints:
        """The places of these rows in a longer array, in which each group begins at one of `starts`."""
        return np.repeat(starts - self.starts, self.sizes) + np.arange(self.sizes.sum())

    def rows(self, groups: Ints) -> tuple[Ints, "Segments"]:
        """The rows of the chosen groups, which may repeat, and their segments."""
        chosen = Segments(self.sizes[groups])
        return chosen.rows_from(self.starts[groups]), chosen
