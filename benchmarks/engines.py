"""The published engine procedure on the paper's six fleet sizes (simulated), against a plain SciPy version of it."""

import numpy as np
from scipy import integrate, optimize, stats

from analytics.arrays import Floats
from analytics.copula.families import kendall_tau
from analytics.copula.published import FailedRuns, family_marginals, fit_surface
from benchmarks.timing import best_seconds, report

Family = list[tuple[Floats, Floats]]

_MARGINALS = [
    (lambda x, mu, sigma, xi: stats.genextreme.sf(x, -xi, mu, sigma), [0.3, 0.2, 0.01]),
    (lambda x, mu, sigma: stats.gumbel_r.sf(x, mu, sigma), [0.3, 0.2]),
    (lambda x, scale, shape: stats.weibull_min.sf(x, shape, scale=scale), [0.4, 1.5]),
    (lambda x, mu, sigma: stats.norm.sf(x, mu, sigma), [0.4, 0.2]),
]
_COPULAS = [
    lambda u, v, phi: np.exp(-(((-np.log(u)) ** phi + (-np.log(v)) ** phi) ** (1 / phi))),
    lambda u, v, phi: (u**-phi + v**-phi - 1) ** (-1 / phi),
    lambda u, v, phi: -np.log1p(np.expm1(-phi * u) * np.expm1(-phi * v) / np.expm1(-phi)) / phi,
]


def _ours(families: list[Family]) -> list[float]:
    best = []
    for family in families:
        runs = [FailedRuns.of(*ages) for ages in family]
        laws = [fits[0].law for fits in family_marginals(runs[:1])[0]]
        best += [
            fit_surface(own, laws, kendall_tau(*own.ages)[0], np.random.default_rng(1)).selected.r_squared
            for own in runs
        ]
    return best


def _r_squared(observed: Floats, fitted: Floats) -> float:
    return 1 - np.mean((observed - fitted) ** 2) / observed.var()


def _prepared(hours: Floats, cycles: Floats) -> tuple[list[Floats], Floats]:
    ages = [hours / hours.max(), cycles / cycles.max()]
    return ages, 1 - stats.rankdata(np.hypot(*ages), "max") / len(hours)


def _plain_marginal(shared: tuple[Floats, Floats], own: tuple[Floats, Floats], cache: list[tuple]) -> Floats:
    if not cache:
        fits = [(curve, optimize.curve_fit(curve, *shared, start)[0]) for curve, start in _MARGINALS]
        cache.append(max(fits, key=lambda fit: _r_squared(shared[1], fit[0](shared[0], *fit[1]))))
    curve, (location, *rest) = cache[0]
    return curve(own[0], *optimize.curve_fit(lambda x, mu: curve(x, mu, *rest), *own, [location])[0], *rest)


def _plain_candidates(u: Floats, v: Floats, reliability: Floats, tau: float) -> float:
    def frank_tau(phi: float) -> float:
        return 1 - 4 / phi * (1 - integrate.quad(lambda t: t / np.expm1(t), 0, phi)[0] / phi)

    def loss(phi: float, joint: object, rows: Floats) -> float:
        return -_r_squared(reliability[rows], joint(u[rows], v[rows], phi))

    def stepped_up(phi: float, joint: object, rows: Floats) -> float:
        least = loss(phi, joint, rows)
        for step in (1, 0.1, 0.01, 0.001, 0.0001):
            while (gain := least - loss(phi + step, joint, rows)) > 0:
                phi += step
                if gain <= 1e-4 * abs(least):
                    return phi
                least -= gain
        return phi

    random, scores = np.random.default_rng(1), [_r_squared(reliability, u * v)]
    by_tau = [1 / (1 - tau), 2 * tau / (1 - tau), optimize.brentq(lambda phi: frank_tau(phi) - tau, 0.01, 100)]
    for joint, start in zip(_COPULAS, by_tau, strict=True):
        splits = []
        for _ in range(20):
            training, held_out = np.split(random.permutation(len(u)), [int(np.ceil(0.8 * len(u)))])
            phi = stepped_up(start, joint, training)
            splits.append((loss(phi, joint, held_out), phi))
        scores += [
            _r_squared(reliability, joint(u, v, phi))
            for phi in (start, np.mean([phi for _, phi in sorted(splits)[:4]]))
        ]
    return np.nanmax(scores)


@np.errstate(all="ignore")
def _plain(families: list[Family]) -> list[float]:
    best = []
    for family in families:
        (largest, its_reliability), caches = _prepared(*family[0]), ([], [])
        for ages, reliability in (_prepared(*own) for own in family):
            u, v = (
                _plain_marginal((largest[at], its_reliability), (ages[at], reliability), caches[at]) for at in (0, 1)
            )
            best.append(_plain_candidates(u, v, reliability, stats.kendalltau(*ages).statistic))
    return best


def run() -> None:
    random = np.random.default_rng(1)
    lives = [[20_000 * random.weibull(1.7, size) for size in sizes] for sizes in ([327, 101], [380, 61, 36], [19])]
    families = [[(hours, hours / random.lognormal(1, 0.28, len(hours))) for hours in family] for family in lives]
    np.testing.assert_allclose(_ours(families), _plain(families), atol=0.01)
    seconds, plain = best_seconds(lambda: _ours(families), 3), best_seconds(lambda: _plain(families), 3)
    report(
        "six engine models", seconds, "plain SciPy", plain, max(0.1, 1 / plain), "The target is a tenth, or one second."
    )
