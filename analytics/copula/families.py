"""Gumbel, Clayton, Frank and independence copulas, computed in logarithms so that they stay finite at any phi."""

from abc import ABC, abstractmethod

import numpy as np
import scipy  # its optimize and stats take a second to import, and load only when first used
from scipy.special import ndtri, spence

from analytics.arrays import Floats
from analytics.life.distributions import log_one_minus_exp

# Past this, every family is the perfect dependence min(u, v) to within a thousandth or so.
MAX_PHI = 500.0
_TINY = 1e-300


class Copula(ABC):
    name: str
    limits: tuple[float, float]

    @abstractmethod
    def joint(self, u: Floats, v: Floats, phi: Floats | float) -> Floats: ...

    @abstractmethod
    def log_density(self, u: Floats, v: Floats, phi: float) -> Floats: ...

    @abstractmethod
    def tau(self, phi: float) -> float: ...

    def tails(self, phi: float) -> tuple[float, float]:
        """Lower and upper tail dependence. On reliabilities, the lower tail is long lives and the upper early failures."""
        return 0.0, 0.0

    def is_at_edge(self, phi: float) -> bool:
        return bool(np.isclose(phi, self.limits, rtol=1e-3).any())

    def phi(self, tau: float) -> float:
        """The phi with this Kendall's tau, or the nearest that the family allows."""
        low, high = self.limits
        if not self.tau(low) < tau < self.tau(high):
            return low if tau <= self.tau(low) else high
        return float(scipy.optimize.brentq(lambda phi: self.tau(phi) - tau, low, high, xtol=1e-12))


def _hazard(u: Floats) -> Floats:
    return -np.log(np.clip(u, _TINY, 1.0))


def _off_zero(phi: Floats | float) -> Floats:
    return np.where(np.abs(phi) < 1e-9, 1e-9, phi)


class Gumbel(Copula):
    name, limits = "gumbel", (1.0, MAX_PHI)

    @np.errstate(divide="ignore")
    def joint(self, u: Floats, v: Floats, phi: Floats | float) -> Floats:
        return np.exp(-np.exp(np.logaddexp(phi * np.log(_hazard(u)), phi * np.log(_hazard(v))) / phi))

    def log_density(self, u: Floats, v: Floats, phi: float) -> Floats:
        x, y = _hazard(u), _hazard(v)
        log_norm = np.logaddexp(phi * np.log(x), phi * np.log(y)) / phi
        norm = np.exp(log_norm)
        return np.asarray(x + y - norm + (phi - 1) * np.log(x * y) + (1 - 2 * phi) * log_norm + np.log(norm + phi - 1))

    def tau(self, phi: float) -> float:
        return 1 - 1 / phi

    def tails(self, phi: float) -> tuple[float, float]:
        return 0.0, float(2 - 2 ** (1 / phi))


class Clayton(Copula):
    name, limits = "clayton", (-1.0, MAX_PHI)

    @np.errstate(divide="ignore", over="ignore")
    def _joint_hazard(self, u: Floats, v: Floats, phi: Floats | float) -> Floats:
        phi, larger, smaller = _off_zero(phi), _hazard(np.minimum(u, v)), _hazard(np.maximum(u, v))
        excess = np.exp(-phi * (larger - smaller)) * -np.expm1(-phi * smaller)
        return np.asarray(larger + np.log1p(np.maximum(excess, -1)) / phi)

    def joint(self, u: Floats, v: Floats, phi: Floats | float) -> Floats:
        return np.exp(-self._joint_hazard(u, v, phi))

    @np.errstate(divide="ignore", invalid="ignore")
    def log_density(self, u: Floats, v: Floats, phi: float) -> Floats:
        hazard = self._joint_hazard(u, v, phi)
        return np.where(
            np.isfinite(hazard), np.log1p(phi) + (1 + phi) * (_hazard(u) + _hazard(v)) - (1 + 2 * phi) * hazard, -np.inf
        )

    def tau(self, phi: float) -> float:
        return phi / (phi + 2)

    def tails(self, phi: float) -> tuple[float, float]:
        return float(2 ** (-1 / phi)) if phi > 1e-3 else 0.0, 0.0


class Frank(Copula):
    name, limits = "frank", (-MAX_PHI, MAX_PHI)

    @np.errstate(divide="ignore", invalid="ignore")
    def _positive(self, u: Floats, v: Floats, phi: Floats) -> Floats:
        ratio = np.expm1(-phi * u) * np.expm1(-phi * v) / np.expm1(-phi)
        # Near -1 the ratio has lost its digits; this form of 1 + ratio adds only positive terms.
        far = np.logaddexp(log_one_minus_exp(-phi * v) - phi * u, log_one_minus_exp(-phi * (1 - v)) - phi * v)
        return -np.where(ratio > -0.5, np.log1p(ratio), far - log_one_minus_exp(-phi)) / phi

    def joint(self, u: Floats, v: Floats, phi: Floats | float) -> Floats:
        phi = _off_zero(phi)
        of_positive = self._positive(u, np.where(phi > 0, v, 1 - v), np.abs(phi))
        return np.where(phi > 0, of_positive, np.maximum(u - of_positive, 0))

    def log_density(self, u: Floats, v: Floats, phi: float) -> Floats:
        size, v = np.abs(_off_zero(phi)), v if phi >= 0 else 1 - v
        return np.asarray(np.log(size / -np.expm1(-size)) + size * (2 * self._positive(u, v, size) - u - v))

    def tau(self, phi: float) -> float:
        size = abs(phi)
        if size < 0.01:
            return phi / 9 - phi**3 / 900
        # The Debye integral in closed form.
        integral = np.pi**2 / 6 + size * np.log(-np.expm1(-size)) - spence(-np.expm1(-size))
        return float(np.sign(phi) * (1 - 4 / size * (1 - integral / size)))


COPULAS = (Gumbel(), Clayton(), Frank())


def kendall_tau(x: Floats, y: Floats, confidence: float = 0.95) -> tuple[float, float, float]:
    """Tau-b and its bounds, on Fisher's scale with the variance of a U-statistic."""
    tau = float(scipy.stats.kendalltau(x, y).statistic)
    sample = np.linspace(0, len(x) - 1, min(len(x), 1500)).astype(int)
    a, b = x[sample], y[sample]
    concordance = (np.sign(a[:, None] - a) * np.sign(b[:, None] - b)).sum(axis=1) / (len(a) - 1)
    if abs(tau) > 1 - 1e-12:
        return tau, tau, tau
    # Small samples understate their own variance; the floor is the figure of Fieller, Hartley and Pearson (1957).
    error = max(2 * concordance.std(ddof=1) / np.sqrt(len(x)) / (1 - tau**2), np.sqrt(0.437 / max(len(x) - 4, 1)))
    low, high = np.tanh(np.arctanh(tau) + ndtri(0.5 + confidence / 2) * error * np.array([-1, 1]))
    return tau, float(low), float(high)


def fit_by_ranks(copula: Copula, x: Floats, y: Floats) -> tuple[float, float, float]:
    """Maximum pseudo-likelihood: phi, its naive standard error (NaN at a limit), and the log-likelihood."""
    u, v = scipy.stats.rankdata(x) / (len(x) + 1), scipy.stats.rankdata(y) / (len(y) + 1)

    def height(phi: float) -> float:
        return max(float(copula.log_density(u, v, phi).sum()), -1e100)

    # Clayton's density has no upper bound below -0.5.
    low, high = np.arcsinh(
        [max(copula.limits[0], -0.5) if copula.name == "clayton" else copula.limits[0], copula.limits[1]]
    )
    phi = float(
        np.sinh(
            scipy.optimize.minimize_scalar(
                lambda at: -height(np.sinh(at)), bounds=(low, high), options={"xatol": 1e-8}
            ).x
        )
    )
    step = 1e-3 * max(abs(phi), 0.1)
    if not np.sinh(low) < phi - step < phi + step < np.sinh(high):
        return phi, np.nan, height(phi)
    curvature = (2 * height(phi) - height(phi - step) - height(phi + step)) / step**2
    return phi, curvature**-0.5 if curvature > 0 else np.nan, height(phi)
