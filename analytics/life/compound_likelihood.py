"""The censored, truncated log-likelihood of the compound laws, for many groups and many parameter sets at once."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from analytics.arrays import Floats, Ints, Segments
from analytics.life.compound import THRESHOLD, Form, Theta
from analytics.life.compound_slopes import SLOPES
from analytics.life.distributions import WEIBULL, log_one_minus_exp
from analytics.life.likelihood import Likelihood, Terms
from analytics.life.lives import Lives
from analytics.newton import Slope

# A mixture's likelihood has no top: a mode can shrink to a spike on one failure, or fade to nothing. Inside these
# limits the likelihood is left as it is, and outside them it is pulled down.
LEAST_SHAPE, MOST_SHAPE, LEAST_LOG_HAZARD, MOST_LOGIT = 0.15, 25.0, -6.0, 7.0
_WALL = 50.0
# Settles the shape of a mode with no failures. It is too weak to matter for any other.
_USUAL_LOG_SHAPE, _PULL = 0.7, 0.002

_KINDS = ("exact", "survived", "entered", "interval")
_STEP = 1e-4
_BIN_WIDTH = 0.05
_MOST_CELLS = 2_000_000
_MANY_SETS = 100


@dataclass(frozen=True)
class CompoundLikelihood:
    """The terms' y is log age less `origin`. `oldest` is the greatest y observed."""

    form: Form
    exact: Terms
    survived: Terms
    entered: Terms
    interval: Terms
    origin: Floats
    oldest: Floats
    constant: Floats  # takes densities per unit of y back to densities per unit of age

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, lives: Lives, form: Form) -> Self:
        plain = Likelihood.of(lives, WEIBULL)
        in_logs = {
            kind: getattr(plain, kind).rescaled(-plain.origin / plain.spread, 1 / plain.spread) for kind in _KINDS
        }
        exact, interval = in_logs["exact"], in_logs["interval"]
        if form is THRESHOLD:
            origin = np.minimum(exact.extreme(np.minimum, np.inf), interval.extreme(np.minimum, np.inf, upper=True))
        else:
            origin = (exact.sum(exact.y) + interval.sum(interval.y_upper)) / (exact.units + interval.units)
        origin = np.where(np.isfinite(origin), origin, 0.0)
        terms = {kind: of_kind.rescaled(origin, np.ones(lives.groups)) for kind, of_kind in in_logs.items()}
        return cls(form, **terms, origin=origin, oldest=plain.origin - origin, constant=-exact.sum(exact.y))

    def take(self, problems: Ints) -> Self:
        terms = {kind: getattr(self, kind).take(problems) for kind in _KINDS}
        return replace(
            self, **terms, origin=self.origin[problems], oldest=self.oldest[problems], constant=self.constant[problems]
        )

    def binned(self) -> Self:
        """Ages within 5% of each other become one row. That is close enough to search on, and far quicker."""
        merged = {}
        for kind in _KINDS[:3]:
            terms = getattr(self, kind)
            # With a threshold, it is the distance from the first failure that matters.
            merged[kind] = _binned(terms, np.arcsinh(np.expm1(terms.y) / 0.02) if self.form is THRESHOLD else terms.y)
        return replace(self, exact=merged["exact"], survived=merged["survived"], entered=merged["entered"])

    @np.errstate(all="ignore")
    def value(self, theta: Floats) -> Floats:
        """The log-likelihood (G, sets) at `theta` (G, sets, k)."""
        if len(theta) > 1 and theta.shape[1] >= _MANY_SETS:
            # One group's parameters broadcast over its rows, so what follows from them alone is worked out once.
            return np.vstack([self.take(np.array([group])).value(own[None]) for group, own in enumerate(theta)])
        rows = sum(len(getattr(self, kind).y) for kind in _KINDS)
        pieces = min(theta.shape[1], 1 + rows * theta.shape[1] // _MOST_CELLS)
        return np.hstack([self._value(some) for some in np.array_split(theta, pieces, axis=1)])

    def _value(self, theta: Floats) -> Floats:
        form = self.form
        total = self.constant[:, None] + _summed(self.exact, form.log_density, theta)
        total += _summed(self.survived, form.log_survival, theta) - _summed(self.entered, form.log_survival, theta)
        return total + self._of_intervals(theta)

    def _of_intervals(self, theta: Floats) -> Floats:
        form, y_upper = self.form, self.interval.y_upper
        assert y_upper is not None

        def failed_between(own: Theta, y: Floats) -> Floats:
            at_lower = form.log_survival(own, y)
            return at_lower + log_one_minus_exp(form.log_survival(own, y_upper[:, None]) - at_lower)

        return _summed(self.interval, failed_between, theta)

    @np.errstate(all="ignore")
    def penalty(self, theta: Floats) -> Floats:
        """(G, sets), for leaving the limits."""
        size = theta.shape[-1]
        log_shapes = theta[..., 1 : size - size % 2 : 2]
        beyond = [log_shapes - np.log(MOST_SHAPE), np.log(LEAST_SHAPE) - log_shapes]
        if size % 2:
            beyond.append(np.abs(theta[..., -1:]) - MOST_LOGIT)
        if size > 3:
            beyond.append(LEAST_LOG_HAZARD - theta[..., 0:4:2] - np.exp(log_shapes) * self.oldest[:, None, None])
        walls = _WALL * (np.maximum(np.concatenate(beyond, axis=-1), 0) ** 3).sum(axis=-1)
        return np.asarray(walls + _PULL * ((log_shapes - _USUAL_LOG_SHAPE) ** 2).sum(axis=-1))

    def at(self, theta: Floats) -> Slope:
        """The penalised log-likelihood. The penalty, and failures found at inspections, are differenced."""
        rest = _by_finite_differences(lambda sets: self._of_intervals(sets) - self.penalty(sets), theta)
        totals = [rest.value + self.constant, rest.gradient, rest.hessian]
        for terms, has_failed, sign in ((self.exact, True, 1), (self.survived, False, 1), (self.entered, False, -1)):
            if len(terms.y):
                own = [terms.segments.on_rows(values) for values in theta.T]
                for total, by_row in zip(totals, SLOPES[self.form.name](own, terms.y, has_failed), strict=True):
                    weighted = by_row if terms.weight is None else by_row * terms.weight
                    total += sign * terms.segments.sum(weighted.T)
        return Slope(*totals)


def _by_finite_differences(function: Callable[[Floats], Floats], theta: Floats) -> Slope:
    """`function` gives values (G, sets) for parameters (G, sets, k)."""
    size = theta.shape[1]
    unit, (one, other) = np.eye(size), np.triu_indices(size, 1)
    steps = np.vstack([np.zeros(size), unit, -unit, unit[one] + unit[other]])
    values = function(theta[:, None, :] + _STEP * steps)
    rises = values[:, 1:] - values[:, :1]
    ahead, behind, across = rises[:, :size], rises[:, size : 2 * size], rises[:, 2 * size :]
    hessian = (ahead + behind)[:, :, None] * unit
    hessian[:, one, other] = hessian[:, other, one] = across - ahead[:, one] - ahead[:, other]
    return Slope(values[:, 0], (ahead - behind) / (2 * _STEP), hessian / _STEP**2)


def _summed(terms: Terms, function: Callable[[Theta, Floats], Floats], theta: Floats) -> Floats:
    if not len(terms.y):
        return np.zeros(theta.shape[:2])
    own = [terms.segments.on_rows(values) for values in np.moveaxis(theta, -1, 0)]
    values = function(own, terms.y[:, None])
    return terms.segments.sum(values if terms.weight is None else values * terms.weight[:, None])


def _binned(terms: Terms, place: Floats) -> Terms:
    """The rows are sorted by `place` within each group."""
    group, groups = terms.segments.of_rows, len(terms.segments.sizes)
    is_first = (np.diff(group, prepend=-1) != 0) | (np.diff(np.floor(place / _BIN_WIDTH), prepend=np.inf) != 0)
    starts = np.flatnonzero(is_first)
    bins = Segments(np.diff(starts, append=len(group)))
    weight = np.ones(len(group)) if terms.weight is None else terms.weight
    units = bins.sum(weight)
    return Terms(Segments.of(group[starts], groups), bins.sum(weight * terms.y) / units, units)
