"""The censored, truncated log-likelihood of many groups, with analytic derivatives.

Each group's y is rescaled to end at 0 with unit spread, so results do not depend on the unit of age. The parameters
are (a, b[, xi]) with z = a + b y, in which the likelihood is concave for all but the GEV and late entry.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from analytics.arrays import Floats, Ints, Segments
from analytics.life.distributions import Distribution, Jet, SmallestExtreme, log_one_minus_exp
from analytics.life.lives import Lives
from analytics.newton import Slope

# Where the entries of a symmetric matrix sit in a flat list, for two and for three parameters.
_PAIRS = [(0, 0), (0, 1), (1, 1), (0, 2), (1, 2), (2, 2)]


@dataclass(frozen=True)
class Terms:
    """Rows of one kind, sorted by group. `weight` is None where every row is one unit."""

    segments: Segments
    y: Floats
    weight: Floats | None
    y_upper: Floats | None = None

    def sum(self, values: Floats) -> Floats:
        return self.segments.sum(values if self.weight is None else values * self.weight)

    @cached_property
    def sum_of_y(self) -> Floats:
        return self.sum(self.y)

    def sum_of_powers(self, b: Floats) -> Floats:
        """Of exp(b y)."""
        powers = self.segments.on_rows(b) * self.y
        return self.sum(np.exp(powers, out=powers))

    @cached_property
    def units(self) -> Floats:
        return self.segments.sizes.astype(float) if self.weight is None else self.segments.sum(self.weight)

    def take(self, groups: Ints) -> "Terms":
        rows, segments = self.segments.rows(groups)
        weight, y_upper = (None if values is None else values[rows] for values in (self.weight, self.y_upper))
        return Terms(segments, self.y[rows], weight, y_upper)

    def rescaled(self, origin: Floats, spread: Floats) -> "Terms":
        shift, scale = self.segments.on_rows(origin), self.segments.on_rows(spread)
        y_upper = None if self.y_upper is None else (self.y_upper - shift) / scale
        return replace(self, y=(self.y - shift) / scale, y_upper=y_upper)

    def extreme(self, operation: np.ufunc, empty: float, *, upper: bool = False) -> Floats:
        return self.segments.reduce(operation, self.y_upper if upper and self.y_upper is not None else self.y, empty)


@dataclass(frozen=True)
class Likelihood:
    distribution: Distribution
    exact: Terms
    survived: Terms
    entered: Terms
    interval: Terms
    origin: Floats
    spread: Floats
    constant: Floats  # takes the likelihood back to the original scale of age

    @classmethod
    @np.errstate(divide="ignore", invalid="ignore")
    def of(cls, lives: Lives, distribution: Distribution) -> Self:
        exact, survived, entered = (
            Terms(own.segments, distribution.y(own.age), own.weight) for own in lives.sorted_ages
        )
        interval = _intervals(lives, distribution)
        assert interval.y_upper is not None
        seen = (exact, survived, replace(interval, y=interval.y_upper))
        origin = np.nan_to_num(np.max([terms.extreme(np.maximum, -np.inf) for terms in seen], axis=0), neginf=0.0)
        squares = np.sum([terms.sum((terms.y - terms.segments.on_rows(origin)) ** 2) for terms in seen], axis=0)
        spread = np.sqrt(squares / np.sum([terms.units for terms in seen], axis=0))
        spread = np.where(spread > 0, spread, np.where(distribution.in_logs | (origin == 0), 1.0, np.abs(origin)))
        constant = -exact.units * np.log(spread) - (exact.sum(exact.y) if distribution.in_logs else 0)
        exact, survived, entered, interval = (
            terms.rescaled(origin, spread) for terms in (exact, survived, entered, interval)
        )
        return cls(distribution, exact, survived, entered, interval, origin, spread, constant)

    def take(self, problems: Ints) -> Self:
        terms = {name: getattr(self, name).take(problems) for name in ("exact", "survived", "entered", "interval")}
        return replace(
            self, **terms, origin=self.origin[problems], spread=self.spread[problems], constant=self.constant[problems]
        )

    def at(self, theta: Floats) -> Slope:
        count, size = theta.shape
        standard = self.distribution.standard
        totals = np.zeros((1 + size + size * (size + 1) // 2, count))
        for terms, function, sign in self._point_terms():
            parts = _by_parameter(_jet(function, terms, terms.y, theta), terms.y)
            distinct = {id(part): part for part in parts}  # a Weibull's derivatives repeat
            sums = {key: terms.sum(part) for key, part in distinct.items()}
            totals += sign * np.array([sums[id(part)] for part in parts])
        if len(self.interval.y):
            totals += [self.interval.sum(part) for part in _interval_parts(standard.log_survival, self.interval, theta)]
        hessian = np.empty((count, size, size))
        for (row, column), entries in zip(_PAIRS, totals[1 + size :], strict=False):
            hessian[:, row, column] = hessian[:, column, row] = entries
        gradient, failures, b = totals[1 : 1 + size].T.copy(), self.exact.units, theta[:, 1]
        gradient[:, 1] += failures / b
        hessian[:, 1, 1] -= failures / b**2
        # Below xi = -1 the GEV's likelihood is unbounded (Smith 1985).
        allowed = (b > 0) & (theta[:, 2] > -1 if size == 3 else True)
        return Slope(np.where(allowed, totals[0] + failures * np.log(b) + self.constant, -np.inf), gradient, hessian)

    def value(self, theta: Floats) -> Floats:
        """The log-likelihood alone, at a fraction of the cost."""
        if len(self.interval.y):
            return self.at(theta).value
        total = self.exact.units * np.log(theta[:, 1]) + self.constant
        if isinstance(self.distribution.standard, SmallestExtreme):
            a, b = theta.T
            at_risk = sum(sign * terms.sum_of_powers(b) for terms, _, sign in self._point_terms())
            return np.asarray(total + a * self.exact.units + b * self.exact.sum_of_y - np.exp(a) * at_risk)
        for terms, function, sign in self._point_terms():
            total = total + sign * terms.sum(_jet(function, terms, terms.y, theta).value)
        return total

    def _point_terms(self) -> Iterator[tuple[Terms, Callable[[Floats, Floats], Jet], int]]:
        standard = self.distribution.standard
        for contribution in (
            (self.exact, standard.log_density, 1),
            (self.survived, standard.log_survival, 1),
            (self.entered, standard.log_survival, -1),
        ):
            if len(contribution[0].y):
                yield contribution


def _jet(function: Callable[[Floats, Floats], Jet], terms: Terms, y: Floats, theta: Floats) -> Jet:
    z = terms.segments.on_rows(theta[:, 1]) * y
    z += terms.segments.on_rows(theta[:, 0])
    return function(z, terms.segments.on_rows(theta[:, 2]) if theta.shape[1] == 3 else np.zeros(1))


def _by_parameter(jet: Jet, y: Floats) -> list[Floats]:
    """Per row: the value, the gradient, and the Hessian in the order of _PAIRS."""
    by_b = jet.z * y
    mixed = by_b if jet.zz is jet.z else jet.zz * y
    if jet.xi is None:
        return [jet.value, jet.z, by_b, jet.zz, mixed, mixed * y]
    by_xi, by_both, by_xi_twice = jet.xi
    return [jet.value, jet.z, by_b, by_xi, jet.zz, mixed, mixed * y, by_both, by_both * y, by_xi_twice]


def _interval_parts(log_survival: Callable[[Floats, Floats], Jet], terms: Terms, theta: Floats) -> list[Floats]:
    """log(S(lower) - S(upper)) and its derivatives, from those of each end's log survival."""
    assert terms.y_upper is not None
    size, is_bounded = theta.shape[1], np.isfinite(terms.y)
    y_lower = np.where(is_bounded, terms.y, terms.y_upper)
    low = [
        np.where(is_bounded, part, 0.0) for part in _by_parameter(_jet(log_survival, terms, y_lower, theta), y_lower)
    ]
    high = _by_parameter(_jet(log_survival, terms, terms.y_upper, theta), terms.y_upper)
    odds = 1 / np.expm1(low[0] - high[0])
    gaps = [np.where(odds > 0, one - other, 0.0) for one, other in zip(low[1:], high[1:], strict=True)]
    parts = [part + odds * gap for part, gap in zip(low[1:], gaps, strict=True)]
    for index, (row, column) in enumerate(_PAIRS[: len(parts) - size]):
        parts[size + index] -= (odds * gaps[row]) * ((1 + odds) * gaps[column])
    return [low[0] + log_one_minus_exp(high[0] - low[0]), *parts]


def _intervals(lives: Lives, distribution: Distribution) -> Terms:
    """Equal spans become one row: where ages are rounded, many failures share each."""
    rows = np.flatnonzero(lives.is_interval)
    rows = rows[np.lexsort((lives.count[rows], lives.upper[rows], lives.lower[rows], lives.group[rows]))]
    differs = [np.diff(values[rows], prepend=-1) != 0 for values in (lives.group, lives.lower, lives.upper)]
    starts = np.flatnonzero(np.any(differs, axis=0))
    count, rows = Segments(np.diff(starts, append=len(rows))).sum(lives.count[rows]), rows[starts]
    y_lower = np.where(lives.lower[rows] > 0, distribution.y(lives.lower[rows]), -np.inf)
    return Terms(Segments.of(lives.group[rows], lives.groups), y_lower, count, distribution.y(lives.upper[rows]))
