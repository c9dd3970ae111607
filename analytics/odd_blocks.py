"""Finds the sets of rows and spans of columns, such as tails and months, in which a share, a rate or a level is odd.

A scan statistic: a block's evidence is its log likelihood ratio, less the log of the number of blocks like it. The best
is sought by turns, since the best rows for a span are the first few in order of their means. Real records vary more
than these laws allow, so a caller should also ask that the difference be large.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammaln, kl_div, rel_entr

from analytics.arrays import Bools, Floats, Ints

# The log likelihood, for each unit of weight, that is lost by taking the second mean for the first.
Law = Callable[[Floats, Floats | float], Floats]

_LEAST_EVIDENCE = 9.0
_MOST_BLOCKS, _MOST_TURNS, _FIRST_SPAN = 6, 5, 4


def share(mean: Floats, other: Floats | float) -> Floats:
    """Binomial: sums are hits, and weights are trials."""
    mean = mean.clip(0, 1)
    return np.asarray(rel_entr(mean, other) + rel_entr(1 - mean, 1 - other))


def rate(mean: Floats, other: Floats | float) -> Floats:
    """Poisson: sums are counts, and weights are exposure."""
    return np.asarray(kl_div(mean.clip(0), other))


def level(mean: Floats, other: Floats | float) -> Floats:
    """Normal: sums are of values with unit variance, and weights are their number."""
    return (mean - other) ** 2 / 2


@dataclass(frozen=True)
class Block:
    """`cells` marks it, less any earlier block. `usual` is the mean outside all blocks, or the one that was given.

    A trouble seldom fills its first and last columns, so `inner_mean` leaves them out where it has others.
    """

    cells: Bools
    rows: Bools
    first: int
    last: int
    mean: float
    inner_mean: float
    weight: float
    usual: float


def odd_blocks(
    sums: Floats, weights: Floats, law: Law, *, is_high: bool = True, against: float | None = None
) -> list[Block]:
    """The blocks of two (rows, columns) arrays whose mean is higher, or lower, than the rest's or than `against`."""
    blocks: list[Block] = []
    is_left = np.ones(sums.shape, dtype=bool)
    while len(blocks) < _MOST_BLOCKS and (weights * is_left).any():
        scan = _Scan(sums * is_left, weights * is_left, law, 1 if is_high else -1, against)
        if (best := scan.best()) is None:
            break
        rows, first, last = best
        cells = is_left & rows[:, None]
        cells[:, :first] = cells[:, last + 1 :] = False
        weight = float(weights[cells].sum())
        inner = cells.copy()
        inner[:, [first, last]] = False
        means = [float(sums[some].sum() / weights[some].sum()) for some in (cells, inner) if weights[some].any()]
        blocks.append(Block(cells, rows, first, last, means[0], means[-1], weight, np.nan))
        is_left &= ~cells
    usual = mean_outside(blocks, sums, weights) if against is None else against
    return [replace(block, usual=usual) for block in blocks]


def mean_outside(blocks: list[Block], sums: Floats, weights: Floats) -> float:
    """0 if they leave nothing."""
    is_left = ~np.any([np.zeros(sums.shape, dtype=bool), *(block.cells for block in blocks)], axis=0)
    return float(sums[is_left].sum() / weights[is_left].sum()) if weights[is_left].any() else 0.0


class _Scan:
    def __init__(self, sums: Floats, weights: Floats, law: Law, sign: int, against: float | None) -> None:
        self.law, self.sign, self.against = law, sign, against
        self.total, self.weight = sums.sum(), weights.sum()
        self.sums, self.weights = (np.pad(cells.cumsum(axis=1), ((0, 0), (1, 0))) for cells in (sums, weights))

    def best(self) -> tuple[Bools, int, int] | None:
        count, width = self.sums.shape[0], self.sums.shape[1] - 1
        starts = np.arange(0, width, _FIRST_SPAN // 2)
        # One start is with all rows, one with all columns, and one in the short span where some rows stand out most.
        beginnings = (
            np.ones(count, dtype=bool),
            self._best_rows(np.array([0]), np.array([width]))[1],
            self._best_rows(starts, np.minimum(starts + _FIRST_SPAN, width))[1],
        )
        evidence, rows, start, end = max((self._climb(rows) for rows in beginnings), key=lambda block: block[0])
        return (rows, start, end - 1) if evidence > _LEAST_EVIDENCE + np.log(width * (width + 1) / 2) else None

    def _climb(self, rows: Bools) -> tuple[float, Bools, int, int]:
        for _ in range(_MOST_TURNS):
            start, end = self._best_span(rows)
            before, (evidence, rows) = rows, self._best_rows(np.array([start]), np.array([end]))
            if (rows == before).all():
                break
        return evidence, rows, start, end

    @np.errstate(divide="ignore", invalid="ignore")
    def _gain(self, sums: Floats, weights: Floats) -> Floats:
        mean, rest = sums / weights, self.weight - weights
        usual = self.total / self.weight if self.against is None else self.against
        gain = weights * self.law(mean, usual)
        if self.against is None:
            gain = np.where(rest > 1e-9 * self.weight, gain + rest * self.law((self.total - sums) / rest, usual), 0)
        return np.where((weights > 1e-9 * self.weight) & (self.sign * (mean - usual) > 1e-9), gain, 0)

    def _best_span(self, rows: Bools) -> tuple[int, int]:
        sums, weights = self.sums[rows].sum(axis=0), self.weights[rows].sum(axis=0)
        filled = np.flatnonzero(np.diff(weights) > 0)
        if not len(filled):
            return 0, len(sums) - 1
        start, end = (filled[places] for places in np.triu_indices(len(filled)))
        best = self._gain(sums[end + 1] - sums[start], weights[end + 1] - weights[start]).argmax()
        return int(start[best]), int(end[best]) + 1

    @np.errstate(divide="ignore", invalid="ignore")
    def _best_rows(self, starts: Ints, ends: Ints) -> tuple[float, Bools]:
        """The best rows of the best of these spans, with their evidence."""
        sums, weights = ((cells[:, ends] - cells[:, starts]).T for cells in (self.sums, self.weights))
        is_present = weights > 0
        order = np.argsort(np.where(is_present, -self.sign * sums / weights, np.inf), axis=1, kind="stable")
        gain = self._gain(*(np.take_along_axis(cells, order, axis=1).cumsum(axis=1) for cells in (sums, weights)))
        present, taken = is_present.sum(axis=1, keepdims=True), np.arange(1, order.shape[1] + 1)
        ways = gammaln(present + 1) - gammaln(taken + 1) - gammaln((present - taken).clip(0) + 1)
        evidence = np.where(taken <= present, gain - ways - np.log(present) * (taken < present), -np.inf)
        span, last = np.unravel_index(evidence.argmax(), evidence.shape)
        rows = np.full(order.shape[1], last + 1 >= present[span, 0])
        rows[order[span, : last + 1]] = True
        return float(evidence[span, last]), rows
