"""Lives that one Weibull cannot describe: two competing modes, two populations, and a failure-free period.

Each Weibull in them has log cumulative hazard a + exp(s) y, where y is log age less the law's `origin`. A form's
parameters `theta` are the pairs (a, s), then the logit of its share or threshold, so that any values are allowed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np
from scipy.special import expit, gamma, log_expit

from analytics.arrays import Bools, Floats, Ints
from analytics.life.distributions import Law

Theta = Sequence[Floats]

_BISECTIONS = 11


class Form(Protocol):
    name: ClassVar[str]
    parameters: ClassVar[tuple[str, ...]]

    def log_survival(self, theta: Theta, y: Floats) -> Floats: ...

    def log_density(self, theta: Theta, y: Floats) -> Floats:
        """Per unit of y."""

    def y_at(self, theta: Theta, cumulative_hazard: Floats) -> Floats: ...

    def mean(self, theta: Theta) -> Floats:
        """In units of the age at the origin, as are the ages that `named` gives."""

    def named(self, theta: Theta) -> dict[str, Floats]: ...


def log_of_sum(first: Floats, second: Floats) -> Floats:
    """log(exp(first) + exp(second)), in a third of the time that NumPy's own takes."""
    larger = np.maximum(first, second)
    return np.asarray(larger + np.log(1 + np.exp(np.fmax(np.minimum(first, second) - larger, -50.0))))


def _log_hazards(theta: Theta, y: Floats) -> tuple[Floats, Floats]:
    """Each of the two Weibulls' log cumulative hazard."""
    return theta[0] + np.exp(theta[1]) * y, theta[2] + np.exp(theta[3]) * y


def _own_ys(theta: Theta, cumulative_hazard: Floats) -> tuple[Floats, Floats]:
    """Where each of the two Weibulls, alone, reaches this hazard."""
    target = np.log(cumulative_hazard)
    return (target - theta[0]) / np.exp(theta[1]), (target - theta[2]) / np.exp(theta[3])


def _solve(form: Form, theta: Theta, cumulative_hazard: Floats, low: Floats, high: Floats) -> Floats:
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_short = -form.log_survival(theta, middle) < cumulative_hazard
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    at_low, at_high = -form.log_survival(theta, low), -form.log_survival(theta, high)
    share = np.clip(np.nan_to_num((cumulative_hazard - at_low) / (at_high - at_low)), 0, 1)
    return np.where(np.isfinite(low), low + share * (high - low), low)


def _in_order(theta: Theta, is_swapped: Bools) -> dict[str, Floats]:
    shapes, scales = np.exp([theta[1], theta[3]]), np.exp(_own_ys(theta, np.ones(())))
    shapes, scales = np.where(is_swapped, shapes[::-1], shapes), np.where(is_swapped, scales[::-1], scales)
    return {"shape": shapes[0], "scale": scales[0], "second_shape": shapes[1], "second_scale": scales[1]}


class CompetingModes:
    """Every unit can fail in either way. The first mode is the one with the lower shape."""

    name: ClassVar[str] = "weibull_competing"
    parameters: ClassVar[tuple[str, ...]] = ("shape", "scale", "second_shape", "second_scale")

    def log_survival(self, theta: Theta, y: Floats) -> Floats:
        first, second = _log_hazards(theta, y)
        return -np.exp(first) - np.exp(second)

    def log_density(self, theta: Theta, y: Floats) -> Floats:
        first, second = np.exp(_log_hazards(theta, y))
        return np.asarray(np.log(np.exp(theta[1]) * first + np.exp(theta[3]) * second) - first - second)

    def y_at(self, theta: Theta, cumulative_hazard: Floats) -> Floats:
        low, high = (np.minimum(*_own_ys(theta, share * cumulative_hazard)) for share in (0.5, 1.0))
        return _solve(self, theta, cumulative_hazard, low, high)

    def mean(self, theta: Theta) -> Floats:
        """The trapezoid rule over log hazard, on which the integrand is smooth and dies away at both ends."""
        log_hazard, step = np.linspace(-14, 4, 46, retstep=True)
        hazard = np.exp(log_hazard)
        ages = np.exp(self.y_at([values[..., None] for values in theta], hazard))
        return np.asarray(step * (ages * hazard * np.exp(-hazard)).sum(axis=-1))

    def named(self, theta: Theta) -> dict[str, Floats]:
        return _in_order(theta, theta[1] > theta[3])


class TwoPopulations:
    """A unit belongs to one of two populations. The first is the one with the lower scale."""

    name: ClassVar[str] = "weibull_mixture"
    parameters: ClassVar[tuple[str, ...]] = ("shape", "scale", "second_shape", "second_scale", "first_share")

    def log_survival(self, theta: Theta, y: Floats) -> Floats:
        first, second = np.exp(_log_hazards(theta, y))
        return np.asarray(np.minimum(np.logaddexp(log_expit(theta[4]) - first, log_expit(-theta[4]) - second), 0))

    def log_density(self, theta: Theta, y: Floats) -> Floats:
        first, second = _log_hazards(theta, y)
        of_first = log_expit(theta[4]) + theta[1] + first - np.exp(first)
        of_second = log_expit(-theta[4]) + theta[3] + second - np.exp(second)
        return log_of_sum(of_first, of_second)

    def y_at(self, theta: Theta, cumulative_hazard: Floats) -> Floats:
        own = _own_ys(theta, cumulative_hazard)
        return _solve(self, theta, cumulative_hazard, np.minimum(*own), np.maximum(*own))

    def mean(self, theta: Theta) -> Floats:
        first, second = np.exp(_own_ys(theta, np.ones(()))) * gamma(1 + np.exp([-theta[1], -theta[3]]))
        return np.asarray(expit(theta[4]) * first + expit(-theta[4]) * second)

    def named(self, theta: Theta) -> dict[str, Floats]:
        is_swapped = np.greater(*_own_ys(theta, np.ones(())))
        return _in_order(theta, is_swapped) | {"first_share": expit(np.where(is_swapped, -theta[4], theta[4]))}


class FailureFreePeriod:
    """The three-parameter Weibull. Its origin is the first failure, and its threshold a share of that age."""

    name: ClassVar[str] = "weibull_3p"
    parameters: ClassVar[tuple[str, ...]] = ("shape", "scale", "threshold")

    def _past_threshold(self, theta: Theta, y: Floats) -> Floats:
        return np.asarray(np.log(np.maximum(np.expm1(y) + expit(-theta[2]), 0)))

    def log_survival(self, theta: Theta, y: Floats) -> Floats:
        return np.asarray(-np.exp(theta[0] + np.exp(theta[1]) * self._past_threshold(theta, y)))

    def log_density(self, theta: Theta, y: Floats) -> Floats:
        past = self._past_threshold(theta, y)
        log_hazard = theta[0] + np.exp(theta[1]) * past
        return np.where(np.isfinite(past), theta[1] + log_hazard - np.exp(log_hazard) + y - past, -np.inf)

    def y_at(self, theta: Theta, cumulative_hazard: Floats) -> Floats:
        past = (np.log(cumulative_hazard) - theta[0]) / np.exp(theta[1])
        return np.asarray(np.logaddexp(past, log_expit(theta[2])))

    def mean(self, theta: Theta) -> Floats:
        named = self.named(theta)
        return np.asarray(named["threshold"] + named["scale"] * gamma(1 + 1 / named["shape"]))

    def named(self, theta: Theta) -> dict[str, Floats]:
        shape = np.exp(theta[1])
        return {"shape": shape, "scale": np.exp(-theta[0] / shape), "threshold": expit(theta[2])}


COMPETING, MIXTURE, THRESHOLD = CompetingModes(), TwoPopulations(), FailureFreePeriod()
FORMS: dict[str, Form] = {COMPETING.name: COMPETING, MIXTURE.name: MIXTURE, THRESHOLD.name: THRESHOLD}


@dataclass(frozen=True)
class CompoundLaw:
    """Behaves as a `Law` does. `theta` has the shape of `origin`, and one more axis for the parameters."""

    distribution: Form
    theta: Floats
    origin: Floats

    def __getitem__(self, index: object) -> "CompoundLaw":
        return CompoundLaw(self.distribution, self.theta[index], self.origin[index])  # type: ignore[call-overload]

    def picked(self, places: Ints) -> "CompoundLaw":
        """The laws at these places of the flattened array."""
        return self[np.unravel_index(places, self.origin.shape)]

    def in_single_precision(self) -> "CompoundLaw":
        """As it is: few parts have a compound law, and its roots need the digits."""
        return self

    @property
    def _by_parameter(self) -> Theta:
        return list(np.moveaxis(self.theta, -1, 0))

    @property
    def is_known(self) -> Bools:
        return np.isfinite(self.theta[..., 0])

    @np.errstate(all="ignore")
    def parameter(self, name: str) -> Floats:
        value = self.distribution.named(self._by_parameter)[name]
        return value * np.exp(self.origin) if name in ("scale", "second_scale", "threshold") else value

    @np.errstate(all="ignore")
    def cumulative_hazard(self, age: Floats | float) -> Floats:
        return -self.distribution.log_survival(self._by_parameter, np.log(age) - self.origin)

    def reliability(self, age: Floats | float) -> Floats:
        return np.exp(-self.cumulative_hazard(age))

    @np.errstate(all="ignore")
    def hazard(self, age: Floats | float) -> Floats:
        log_density = self.distribution.log_density(self._by_parameter, np.log(age) - self.origin)
        return np.exp(log_density + self.cumulative_hazard(age)) / age

    @np.errstate(all="ignore")
    def age_at(self, cumulative_hazard: Floats | float) -> Floats:
        return np.exp(self.origin + self.distribution.y_at(self._by_parameter, np.asarray(cumulative_hazard)))

    def quantile(self, share_failed: Floats | float) -> Floats:
        return self.age_at(-np.log1p(-np.asarray(share_failed)))

    @np.errstate(all="ignore")
    def mean(self) -> Floats:
        means, known = np.full(self.origin.shape, np.nan), self[self.is_known]
        means[self.is_known] = np.exp(known.origin) * self.distribution.mean(known._by_parameter)
        return means


LifeLaw = Law | CompoundLaw
