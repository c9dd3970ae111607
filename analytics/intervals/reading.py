"""A task's reliability at any interval, from its results since it was last done.

The bounds fit no curve. They rest on the results nearest to the interval, and on one assumption: between those and a
longer interval, the cumulative hazard rises no faster than a Weibull's of the wear-out shape. A floor of findings or a
falling hazard then cannot flatter an escalation.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analytics.arrays import Bools, Floats, Ints
from analytics.rates import share_bounds

# Planners use most of an interval, and seldom all. A task done at this share of it has flown it.
LEAST_YIELD = 0.85
FEWEST_RESULTS, FEWEST_TAILS = 20, 10
# Results at longer intervals than this many times the one in question are used only for want of nearer ones.
_NEAR = 4 / 3
_ONE_SIDED_95 = 0.90


@dataclass(frozen=True)
class CheckResults:
    """A task's results. `since` is the time since the last task, and is assumed where not `is_known`."""

    since: Floats
    has_finding: Bools
    tail: Ints
    is_known: Bools

    def take(self, rows: Bools) -> "CheckResults":
        return CheckResults(self.since[rows], self.has_finding[rows], self.tail[rows], self.is_known[rows])

    def with_findings(self, count: int, since: float) -> "CheckResults":
        """With so many more findings of assumed gap, each on a tail of its own."""
        return CheckResults(
            np.append(self.since, np.full(count, since)),
            np.append(self.has_finding, np.ones(count, dtype=bool)),
            np.append(self.tail, self.tail.max(initial=-1) + 1 + np.arange(count)),
            np.append(self.is_known, np.zeros(count, dtype=bool)),
        )


@dataclass(frozen=True)
class Reliability:
    """With one-sided 95% bounds. Without results, the value is NaN and the bounds are 0 and 1."""

    value: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class AgeTrend:
    """A rise of findings with age. `shares` (3, results) is each result's hazard over the fleet's in its next interval.

    Its rows are for the likeliest rise, and for the steepest and the mildest that the records allow. `gain` is in
    log-likelihood, over no rise.
    """

    p_value: float
    gain: float
    shares: Floats


@dataclass(frozen=True)
class TaskReliability:
    """`shape` is the fitted Weibull shape, if the records show one. With a `trend`, figures are for the next interval.

    `rivals` are other readings that the records allow, under each of which the lower bound holds too.
    `quoted` are the intervals at which figures may be given. Those lie on one curve, however they are asked for.
    """

    checks: CheckResults
    current: float
    shape: float | None
    wear_out_shape: float
    trend: AgeTrend | None = None
    rivals: tuple["TaskReliability", ...] = ()
    quoted: tuple[float, ...] = ()

    @property
    def exposure(self) -> Floats:
        """In proportion to each result's cumulative hazard."""
        return np.asarray(self.checks.since ** (self.shape or 1.0))

    @property
    def so_far(self) -> "TaskReliability":
        """Its own results as they stand, with nothing carried forward."""
        return replace(self, trend=None, rivals=()) if self.trend or self.rivals else self

    @cached_property
    def longest_flown(self) -> float:
        """The longest interval that enough results on enough aircraft are known to have reached, or 0."""
        known = self.checks.take(self.checks.is_known)
        if len(known.since) < FEWEST_RESULTS:
            return 0.0
        longest_of_tail = np.zeros(known.tail.max() + 1)
        np.maximum.at(longest_of_tail, known.tail, known.since)
        tails = min(FEWEST_TAILS, int(np.count_nonzero(longest_of_tail)))
        return float(min(np.sort(known.since)[-FEWEST_RESULTS], np.sort(longest_of_tail)[-tails]))

    def at(self, intervals: Floats) -> Reliability:
        """On a curve that passes through `now`, and never rises with the interval."""
        points, figures = self._at_those_quoted
        if len(others := np.setdiff1d(intervals, points)):
            order = np.argsort(np.append(points, others))
            points, figures = np.append(points, others)[order], np.hstack([figures, self._each_alone(others)])[:, order]
        curve = _falling(figures, int(np.searchsorted(points, self.current)))
        return Reliability(*curve[:, np.searchsorted(points, intervals)])

    @cached_property
    def now(self) -> Reliability:
        """At the current interval. Results at other intervals cannot make it look better."""
        return Reliability(*self._each_alone(np.array([self.current])))

    @cached_property
    def _at_those_quoted(self) -> tuple[Floats, Floats]:
        points = np.unique([self.current, *self.quoted]).astype(float)
        return points, self._each_alone(points)

    def _each_alone(self, intervals: Floats) -> Floats:
        """The value and its bounds (3, intervals). A result with an assumed gap can lower each, and can raise none."""
        figures = [self._from(pool, intervals) for pool in self._pools]
        if not self.checks.is_known.any():
            figures.append(np.tile([[np.nan], [0.0], [1.0]], len(intervals)))
        value, lower, upper = np.fmin.reduce(figures)
        return np.array(
            [value, np.min([lower, *(rival._each_alone(intervals)[1] for rival in self.rivals)], axis=0), upper]
        )

    @cached_property
    def _pools(self) -> list["_Pool"]:
        """The results of known gap, and all results, where those differ."""
        is_known = self.checks.is_known
        shares = self.trend.shares if self.trend else np.ones((3, len(is_known)))
        pools = []
        for rows in [is_known] if is_known.all() else [is_known, np.ones_like(is_known)]:
            if rows.any():
                checks = self.checks.take(rows)
                exposure = (self.exposure * shares[0])[rows]
                pools.append(_Pool(checks, shares[:, rows], design_effect(checks, exposure)))
        return pools

    def _from(self, pool: "_Pool", intervals: Floats) -> Floats:
        """The value and its bounds (3, intervals)."""
        checks, shape = pool.checks, self.shape or 1.0
        is_near = _nearest(checks.since, intervals)
        count, findings = is_near.sum(axis=1), (is_near & checks.has_finding).sum(axis=1)
        fewest, most = share_bounds(findings / pool.design_effect, count / pool.design_effect, _ONE_SIDED_95)

        # Each weight is a result's cumulative hazard, as a share of that at the interval.
        ratio, steepest = checks.since / intervals[:, None], max(self.wear_out_shape, shape)
        is_shorter = ratio < 1
        # A reduction can only be sized by assuming that it helps.
        gain = np.where(intervals < self.current, min(shape, 1.0), 0.0)[:, None]
        likely = ratio ** np.where(is_shorter, max(shape, 1.0), shape)
        worst = ratio ** np.where(is_shorter, steepest, gain)
        best = ratio ** np.where(is_shorter, 0.0, steepest)
        weights = np.array([likely, worst, best]) * pool.shares[:, None]
        # Where the nearest results are all clean, the others keep the estimate from claiming perfection.
        is_in_estimate = is_near | (findings == 0)[:, None]
        # The estimate for a shorter interval takes all results from there to the current one, which steadies it.
        is_on_the_way = (ratio >= LEAST_YIELD) & (checks.since <= _NEAR * self.current)
        is_in_estimate |= is_on_the_way & (intervals < self.current)[:, None]
        share = (is_in_estimate & checks.has_finding).sum(axis=1) / is_in_estimate.sum(axis=1)
        is_used = np.array([is_in_estimate, is_near, is_near])
        value, lower, upper = _reliability(np.array([share, most, fewest]), weights, is_used)
        return np.array([np.maximum(value, lower), lower, upper])


@dataclass(frozen=True)
class _Pool:
    checks: CheckResults
    shares: Floats
    design_effect: float


def _falling(figures: Floats, now: int) -> Floats:
    """What is borne out at one interval is at every shorter one, but no longer interval does better than the current."""
    value, lower, upper = figures

    def greatest_beyond(values: Floats) -> Floats:
        return np.maximum.accumulate(values[::-1])[::-1]

    lower = np.append(greatest_beyond(lower[: now + 1]), np.minimum(greatest_beyond(lower[now + 1 :]), lower[now]))
    value = np.append(greatest_beyond(value[: now + 1]), np.minimum.accumulate(value[now:])[1:])
    value = np.maximum(value, lower)
    return np.array([value, lower, np.fmax(upper, value)])


def _nearest(since: Floats, intervals: Floats) -> Bools:
    """Which results speak for each interval (intervals, results). It never depends on what they found."""
    longest = np.sort(since)[-min(FEWEST_RESULTS, len(since))]
    is_long_enough = since >= LEAST_YIELD * np.minimum(intervals, longest)[:, None]
    is_close = is_long_enough & (since <= _NEAR * intervals[:, None])
    return np.asarray(np.where(is_close.sum(axis=1, keepdims=True) >= FEWEST_RESULTS, is_close, is_long_enough))


def _reliability(share_found: Floats, weights: Floats, is_used: Bools) -> Floats:
    """The reliability at which the results in use would be expected to find this share. Results run along the last axis."""
    used = is_used / is_used.sum(axis=-1, keepdims=True)
    share, weights = np.where(share_found < 1, share_found, 0.0), np.clip(weights, 1e-12, 1e12)
    hazard = -np.log1p(-share) / (used * weights).sum(axis=-1)
    # The share found is concave in the hazard, so Newton's steps rise to the answer from this start.
    for _ in range(60):
        clean = used * np.exp(-hazard[..., None] * weights)
        step = (share - 1 + clean.sum(axis=-1)) / (clean * weights).sum(axis=-1)
        hazard = hazard + step
        if np.all(step <= 1e-7 * hazard + 1e-12):
            break
    return np.where(share_found < 1, np.exp(-np.maximum(hazard, 0)), 0.0)


def design_effect(checks: CheckResults, exposure: Floats) -> float:
    """How many results are worth one independent result, where findings gather on some tails."""
    tails, findings = len(np.unique(checks.tail)), checks.has_finding.sum()
    if tails < 2 or findings in (0, len(checks.has_finding)):
        return 1.0
    weights, everything = exposure[None] / exposure.mean(), np.ones((1, len(exposure)), dtype=bool)
    chance = 1 - _reliability(np.array([checks.has_finding.mean()]), weights, everything)[0] ** weights[0]
    surplus, results = checks.has_finding - chance, len(chance)
    by_tail = (np.bincount(checks.tail, surplus) ** 2).sum() * tails / (tails - 1)
    if_independent = (surplus**2).sum() * results / (results - 1)
    return max(float(by_tail / max(if_independent, 1e-9)), 1.0)


def interval_at(target: float, intervals: Floats, reliability: Floats) -> float | None:
    """The longest interval with this reliability, along a curve at rising intervals. Its ends go on as they run."""
    usable = (reliability > 0) & (reliability < 1)
    if usable.sum() < 2:
        return None
    length, hazard = np.log(intervals[usable]), np.log(-np.log(reliability[usable]))
    wanted = np.log(-np.log(target))
    below = np.flatnonzero(hazard <= wanted)
    left = min(below[-1], len(length) - 2) if len(below) else 0
    slope = (hazard[left + 1] - hazard[left]) / (length[left + 1] - length[left])
    return float(np.exp(length[left] + (wanted - hazard[left]) / slope)) if slope > 0.05 else None
