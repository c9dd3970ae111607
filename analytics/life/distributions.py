"""Life distributions. Each is a standard form in z = (y - mu) / sigma, where y is the age or its logarithm."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import exprel, gammaln, log_ndtr, ndtri_exp

from analytics.arrays import Bools, Floats, Ints, as_float32

_LOG_ROOT_TAU = 0.5 * np.log(2 * np.pi)


class Jet(NamedTuple):
    """A function's value and its derivatives in z; for the GEV, also those in xi."""

    value: Floats
    z: Floats
    zz: Floats
    xi: tuple[Floats, Floats, Floats] | None = None  # by xi, by z and xi, by xi twice


class Standard(Protocol):
    def log_density(self, z: Floats, xi: Floats) -> Jet: ...

    def log_survival(self, z: Floats, xi: Floats) -> Jet: ...

    def cumulative_hazard(self, z: Floats, xi: Floats) -> Floats:
        """Minus the log survival, without the cost of its derivatives."""

    def z_at(self, cumulative_hazard: Floats, xi: Floats) -> Floats: ...


class SmallestExtreme:
    def log_density(self, z: Floats, xi: Floats) -> Jet:
        falling = -np.exp(z)
        return Jet(z + falling, 1 + falling, falling)

    def log_survival(self, z: Floats, xi: Floats) -> Jet:
        falling = -np.exp(z)
        return Jet(falling, falling, falling)

    def cumulative_hazard(self, z: Floats, xi: Floats) -> Floats:
        return np.exp(z)

    def z_at(self, cumulative_hazard: Floats, xi: Floats) -> Floats:
        return np.log(cumulative_hazard)


def _survival_from(log_survival: Floats, density: Jet) -> Jet:
    hazard = np.exp(density.value - log_survival)
    return Jet(log_survival, -hazard, -hazard * (density.z + hazard))


def log_one_minus_exp(x: Floats) -> Floats:
    """log(1 - exp(x)) for x <= 0, accurate at both ends."""
    return np.where(x > -0.693, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


class Normal:
    def log_density(self, z: Floats, xi: Floats) -> Jet:
        return Jet(-0.5 * z * z - _LOG_ROOT_TAU, -z, np.full_like(z, -1.0))

    def log_survival(self, z: Floats, xi: Floats) -> Jet:
        return _survival_from(log_ndtr(-z), self.log_density(z, xi))

    def cumulative_hazard(self, z: Floats, xi: Floats) -> Floats:
        return -log_ndtr(-z)

    def z_at(self, cumulative_hazard: Floats, xi: Floats) -> Floats:
        return -ndtri_exp(-cumulative_hazard)


class LargestExtreme:
    def log_density(self, z: Floats, xi: Floats) -> Jet:
        tail = np.exp(-z)
        return Jet(-z - tail, tail - 1, -tail)

    def log_survival(self, z: Floats, xi: Floats) -> Jet:
        z = np.maximum(z, -50.0)  # survival is 1 to the last bit long before
        density = self.log_density(z, xi)
        return _survival_from(np.where(z > 40, -z, log_one_minus_exp(density.zz)), density)

    def cumulative_hazard(self, z: Floats, xi: Floats) -> Floats:
        return np.where(z > 40, z, -log_one_minus_exp(-np.exp(-np.maximum(z, -50.0))))

    def z_at(self, cumulative_hazard: Floats, xi: Floats) -> Floats:
        return -np.log(-log_one_minus_exp(-cumulative_hazard))


class GeneralisedExtreme:
    """u = log(1 + xi z) / xi has the largest-extreme form, so the derivatives follow by the chain rule."""

    def log_density(self, z: Floats, xi: Floats) -> Jet:
        u = _bend(z, xi)
        composed = _compose(LargestExtreme().log_density(u.value, xi), u)
        assert composed.xi is not None
        by_xi, by_both, by_xi_twice = composed.xi
        return Jet(
            np.where(1 + xi * z > 0, composed.value + np.log(u.z), -np.inf),
            composed.z - xi * u.z,
            composed.zz + (xi * u.z) ** 2,
            (by_xi - z * u.z, by_both - u.z**2, by_xi_twice + (z * u.z) ** 2),
        )

    def log_survival(self, z: Floats, xi: Floats) -> Jet:
        inside = 1 + xi * z > 0
        u = _bend(np.where(inside, z, 0.0), xi)
        composed = _compose(LargestExtreme().log_survival(u.value, xi), u)
        assert composed.xi is not None
        by_z, by_z_twice, by_xi, by_both, by_xi_twice = (
            inside * part for part in (composed.z, composed.zz, *composed.xi)
        )
        value = np.where(inside, composed.value, np.where(xi > 0, 0.0, -np.inf))
        return Jet(value, by_z, by_z_twice, (by_xi, by_both, by_xi_twice))

    def cumulative_hazard(self, z: Floats, xi: Floats) -> Floats:
        u = np.where(xi == 0, z, np.log1p(xi * z) / xi)
        return np.where(1 + xi * z > 0, LargestExtreme().cumulative_hazard(u, xi), np.where(xi > 0, 0.0, np.inf))

    def z_at(self, cumulative_hazard: Floats, xi: Floats) -> Floats:
        u = LargestExtreme().z_at(cumulative_hazard, xi)
        return np.asarray(u * exprel(xi * u))


@np.errstate(divide="ignore", invalid="ignore")
def _bend(z: Floats, xi: Floats) -> Jet:
    w = xi * z
    slope = 1 / (1 + w)
    small = np.abs(w) < 1e-3  # series, where the closed forms cancel
    u = np.where(small, z * (1 + w * (-1 / 2 + w * (1 / 3 + w * (-1 / 4 + w / 5)))), np.log1p(w) / xi)
    by_xi = np.where(small, z * z * (-1 / 2 + w * (2 / 3 + w * (-3 / 4 + w * 4 / 5))), (z * slope - u) / xi)
    by_xi_twice = np.where(small, z * z * z * (2 / 3 + w * (-3 / 2 + w * 12 / 5)), -((z * slope) ** 2 + 2 * by_xi) / xi)
    return Jet(u, slope, -xi * slope**2, (by_xi, -z * slope**2, by_xi_twice))


def _compose(outer: Jet, u: Jet) -> Jet:
    assert u.xi is not None
    by_xi, by_both, by_xi_twice = u.xi
    return Jet(
        outer.value,
        outer.z * u.z,
        outer.zz * u.z**2 + outer.z * u.zz,
        (outer.z * by_xi, outer.zz * u.z * by_xi + outer.z * by_both, outer.zz * by_xi**2 + outer.z * by_xi_twice),
    )


@dataclass(frozen=True)
class Distribution:
    name: str
    standard: Standard
    in_logs: bool
    parameters: tuple[str, ...]

    @property
    def has_xi(self) -> bool:
        return "xi" in self.parameters

    def y(self, age: Floats) -> Floats:
        return np.log(age) if self.in_logs else age


WEIBULL = Distribution("weibull", SmallestExtreme(), True, ("shape", "scale"))
LOGNORMAL = Distribution("lognormal", Normal(), True, ("mu", "sigma"))
NORMAL = Distribution("normal", Normal(), False, ("mu", "sigma"))
EXPONENTIAL = Distribution("exponential", SmallestExtreme(), True, ("mean",))
GUMBEL_MIN = Distribution("gumbel_min", SmallestExtreme(), False, ("mu", "sigma"))
GUMBEL_MAX = Distribution("gumbel_max", LargestExtreme(), False, ("mu", "sigma"))
GEV = Distribution("gev", GeneralisedExtreme(), False, ("mu", "sigma", "xi"))
DISTRIBUTIONS = {law.name: law for law in (WEIBULL, LOGNORMAL, NORMAL, EXPONENTIAL, GUMBEL_MIN, GUMBEL_MAX, GEV)}


@dataclass(frozen=True)
class Law:
    """A distribution with values for its parameters. They broadcast against each other and against any age."""

    distribution: Distribution
    mu: Floats
    sigma: Floats
    xi: Floats

    def __getitem__(self, index: object) -> "Law":
        mu, sigma, xi = (values[index] for values in (self.mu, self.sigma, self.xi))  # type: ignore[call-overload]
        return Law(self.distribution, mu, sigma, xi)

    def picked(self, places: Ints) -> "Law":
        """The laws at these places of the flattened array, which is quicker than an index for each axis."""
        return Law(self.distribution, self.mu.take(places), self.sigma.take(places), self.xi.take(places))

    def in_single_precision(self) -> "Law":
        """For simulations, whose own noise is far coarser. Given such ages too, it is several times quicker."""
        return Law(self.distribution, *(as_float32(values) for values in (self.mu, self.sigma, self.xi)))

    @property
    def is_known(self) -> Bools:
        return np.isfinite(self.mu)

    @np.errstate(all="ignore")
    def parameter(self, name: str) -> Floats:
        if name in ("scale", "mean"):
            return np.exp(self.mu)
        return {"shape": 1 / self.sigma, "mu": self.mu, "sigma": self.sigma, "xi": self.xi}[name]

    @np.errstate(all="ignore")
    def z(self, age: Floats | float) -> Floats:
        return (self.distribution.y(np.asarray(age)) - self.mu) / self.sigma

    @np.errstate(all="ignore")
    def cumulative_hazard(self, age: Floats | float) -> Floats:
        return self.distribution.standard.cumulative_hazard(self.z(age), self.xi)

    def reliability(self, age: Floats | float) -> Floats:
        return np.exp(-self.cumulative_hazard(age))

    @np.errstate(all="ignore")
    def hazard(self, age: Floats | float) -> Floats:
        per_y = -self.distribution.standard.log_survival(self.z(age), self.xi).z / self.sigma
        return per_y / age if self.distribution.in_logs else per_y

    @np.errstate(all="ignore")
    def age_at(self, cumulative_hazard: Floats | float) -> Floats:
        y = self.mu + self.sigma * self.distribution.standard.z_at(np.asarray(cumulative_hazard), self.xi)
        return np.exp(y) if self.distribution.in_logs else y

    def quantile(self, share_failed: Floats | float) -> Floats:
        return self.age_at(-np.log1p(-np.asarray(share_failed)))

    @np.errstate(all="ignore")
    def mean(self) -> Floats:
        standard = self.distribution.standard
        if isinstance(standard, SmallestExtreme):
            in_logs = self.distribution.in_logs
            return np.exp(self.mu + gammaln(1 + self.sigma)) if in_logs else self.mu - np.euler_gamma * self.sigma
        if isinstance(standard, Normal):
            return np.exp(self.mu + self.sigma**2 / 2) if self.distribution.in_logs else self.mu
        offset = np.where(np.abs(self.xi) < 1e-8, np.euler_gamma, np.expm1(gammaln(1 - self.xi)) / self.xi)
        return np.where(self.xi >= 1, np.inf, self.mu + self.sigma * offset)
