"""Copulas and the two-clock engine models."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from analytics.copula.families import COPULAS, fit_by_ranks, kendall_tau
from analytics.copula.outlook import OnWing, chance_by_month, simulate_visits
from analytics.copula.published import FailedRuns, by_monte_carlo, family_marginals, fit_marginal, fit_surface
from analytics.copula.rays import RayFit, RayLaw, RunAges, _Posterior, best_supported, fit_rays
from analytics.life.distributions import GEV
from tests.support import reference_answers

GUMBEL, CLAYTON, FRANK = COPULAS


def test_pseudo_likelihood_against_r():
    for answer, data in reference_answers(lambda found: found["model"].startswith("copula_")):
        copula = next(found for found in COPULAS if answer["model"].endswith(found.name))
        x, y = (data[name].to_numpy().astype(float) for name in answer["columns"])
        phi, error, height = fit_by_ranks(copula, x, y)
        assert phi == pytest.approx(answer["params"]["theta"], rel=1e-4)
        assert error == pytest.approx(answer["se"]["theta"], rel=1e-3)
        assert height == pytest.approx(answer["loglik"], abs=1e-5)
        assert kendall_tau(x, y)[0] == pytest.approx(answer["kendall_tau_b"])


def test_the_papers_conversions_and_capability():
    assert GUMBEL.tau(3.83) == pytest.approx(0.7389, abs=5e-5)
    for gumbel, clayton, frank in ((3.83, 5.66, 13.4), (3.33, 4.66, 11.4)):
        assert (round(CLAYTON.phi(GUMBEL.tau(gumbel)), 2), round(FRANK.phi(GUMBEL.tau(gumbel)), 1)) == (clayton, frank)
    runs = FailedRuns.of(np.array([1331.0, 10_000]), np.array([198.7, 1000]))
    assert (round(runs.capability[0], 4), runs.reliability.tolist()) == (0.2392, [0.5, 0])


@pytest.mark.parametrize("phi", [-30, -0.005, 0.3, 8])
def test_franks_tau_against_quadrature(phi):
    debye = integrate.quad(lambda t: t / np.expm1(t), 0, phi)[0] / phi
    assert FRANK.tau(phi) == pytest.approx(1 - 4 / phi * (1 - debye), rel=1e-6)


def test_the_textbook_formulas_and_tail_limits():
    u, v = np.array(0.3), np.array(0.8)
    assert GUMBEL.joint(u, v, 2) == pytest.approx(np.exp(-np.hypot(np.log(u), np.log(v))))
    for phi in (-0.5, 3):
        assert CLAYTON.joint(u, v, phi) == pytest.approx((u**-phi + v**-phi - 1) ** (-1 / phi))
        assert FRANK.joint(u, v, phi) == pytest.approx(
            -np.log1p(np.expm1(-phi * u) * np.expm1(-phi * v) / np.expm1(-phi)) / phi
        )
    edge = np.array(1e-8)
    for copula in COPULAS:
        limits = copula.joint(edge, edge, 3) / edge, (copula.joint(1 - edge, 1 - edge, 3) - 1 + 2 * edge) / edge
        assert copula.tails(3) == pytest.approx(limits, abs=0.01)


@given(st.sampled_from(COPULAS), st.floats(-1, 1), st.floats(0, 1), st.floats(0, 1))
def test_copulas_stay_between_the_frechet_bounds_at_any_tau(copula, tau, u, v):
    assert max(u + v - 1, 0) - 1e-9 <= copula.joint(np.array(u), np.array(v), copula.phi(tau)) <= min(u, v) + 1e-9


def test_marginals_against_scipys_least_squares():
    random = np.random.default_rng(1)
    hours = random.weibull(1.8, 300)
    runs = FailedRuns.of(hours, hours * random.lognormal(0, 0.3, 300))
    law = fit_marginal(GEV, runs.ages[0], runs.reliability).law
    oracle, _ = optimize.curve_fit(
        lambda x, mu, sigma, xi: stats.genextreme.sf(x, -xi, mu, sigma),
        runs.ages[0],
        runs.reliability,
        [0.3, 0.2, 0.01],
    )
    assert [law.mu, law.sigma, law.xi] == pytest.approx(oracle, abs=1e-3)


def splits(random, size):
    return np.array([random.permutation(size) < np.ceil(0.8 * size) for _ in range(20)])


@pytest.mark.parametrize(
    ("copula", "start", "phi"), [(GUMBEL, 1.1, 1.34), (CLAYTON, -0.8, -0.43), (CLAYTON, 1.3, 4), (FRANK, -9.2, -6)]
)
def test_the_monte_carlo_search_climbs_to_a_known_phi(copula, start, phi):
    random = np.random.default_rng(2)
    u, v = random.random((2, 200))
    found = by_monte_carlo(copula, start, u, v, copula.joint(u, v, phi), splits(random, 200))
    # It cannot come back from a last step that gained and overshot, which is by less than half a step.
    assert found.phi == pytest.approx(phi, abs=0.5)


def test_the_monte_carlo_search_never_steps_down():
    random = np.random.default_rng(2)
    u, v = random.random((2, 200))
    assert by_monte_carlo(GUMBEL, 3.0, u, v, GUMBEL.joint(u, v, 1.5), splits(random, 200)).phi == 3


TEXTBOOK = {
    "gumbel": lambda u, v, phi: np.exp(-(((-np.log(u)) ** phi + (-np.log(v)) ** phi) ** (1 / phi))),
    "clayton": lambda u, v, phi: (u**-phi + v**-phi - 1) ** (-1 / phi),
    "frank": lambda u, v, phi: (
        -np.log((np.exp(-phi * u) + np.exp(-phi * v) - np.exp(-phi * (u + v)) - np.exp(-phi)) / (1 - np.exp(-phi)))
        / phi
    ),
}


def phi_as_printed(joint, start, u, v, observed, trainings):
    """Algorithms 1 and 2, one split and one step at a time."""

    def score(phi, rows):
        return 1 - np.mean((observed[rows] - joint(u[rows], v[rows], phi)) ** 2) / observed[rows].var()

    ranked = []
    for rows in trainings:
        phi, power = start, 0
        while power <= 4:
            before, after = score(phi, rows), score(phi + 10.0**-power, rows)
            if after <= before:
                power += 1
                continue
            phi += 10.0**-power
            if (after - before) / before <= 0.0001:
                break
        ranked.append((score(phi, ~rows), phi))
    return np.mean([phi for _, phi in sorted(ranked)[-4:]])


def surface_of(hours, cycles):
    runs = FailedRuns.of(hours, cycles)
    laws = [fits[0].law for fits in family_marginals([runs])[0]]
    return fit_surface(runs, laws, kendall_tau(hours, cycles)[0], np.random.default_rng(0))


def dependent_lives(seed, size):
    random = np.random.default_rng(seed)
    hours = 20_000 * random.weibull(1.7, size)
    return hours, hours / random.lognormal(1, 0.28, size)


@pytest.mark.parametrize("copula", COPULAS, ids=lambda copula: copula.name)
@pytest.mark.parametrize(("seed", "size"), [(1, 19), (2, 61), (3, 327)])
def test_the_monte_carlo_search_against_a_literal_reading_of_the_paper(copula, seed, size):
    surface = surface_of(*dependent_lives(seed, size))
    runs, training = surface.runs, splits(np.random.default_rng(seed), size)
    u, v = (marginal.law.reliability(age) for marginal, age in zip(surface.marginals, runs.ages, strict=True))
    given_ = copula.phi(kendall_tau(*runs.ages)[0]), u, v, runs.reliability, training
    assert by_monte_carlo(copula, *given_).phi == pytest.approx(phi_as_printed(TEXTBOOK[copula.name], *given_))


@pytest.mark.parametrize("seed", range(5))
def test_the_selected_phi_stays_far_from_its_edge_at_the_papers_dependence(seed):
    assert surface_of(*dependent_lives(seed, 101)).selected.phi < 100


def test_lives_in_one_ratio_select_no_copula():
    hours, _ = dependent_lives(1, 40)
    assert surface_of(hours, hours / 2).selected is None


def test_gumbel_is_at_its_edge_for_negative_dependence():
    hours, cycles = dependent_lives(1, 40)
    by_tau = [one for one in surface_of(hours, 1e5 - cycles).candidates if one.estimator == "kendall_tau"]
    assert [one.copula.name for one in by_tau if one.is_at_edge] == ["gumbel"]


def test_a_gev_at_the_edge_of_its_tail_index_is_passed_over():
    hours = np.exp(3 * stats.norm.ppf(np.linspace(0.02, 0.98, 40)))
    fits = family_marginals([FailedRuns.of(hours, hours)])[0][0]
    assert [fit.law.distribution.name for fit in fits if fit.is_at_edge] == ["gev"]
    assert not fits[0].is_at_edge


@pytest.mark.parametrize("size", [19, 101])
def test_taus_bounds_cover(size):
    random, true = np.random.default_rng(size), 2 / np.pi * np.arcsin(0.9)
    bounds = [kendall_tau(*random.multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]], size).T) for _ in range(500)]
    assert np.mean([low <= true <= high for _, low, high in bounds]) >= 0.93


def composite_runs(random, sizes, scales, weight=0.4):
    model = np.repeat(np.arange(len(sizes)), sizes)
    ratio = np.exp(random.uniform(0, 1.8, len(model)))
    life = np.array(scales)[model] * random.weibull(3, len(model)) * ratio ** (1 - weight)
    hours = np.minimum(life, random.uniform(0, 40_000, len(model)))
    return RunAges(hours, hours / ratio, hours == life, model, np.eye(len(sizes)))


def test_the_copula_likelihood_is_the_derivative_of_the_copula_along_the_ray():
    runs = composite_runs(np.random.default_rng(3), [20, 10], [1e4, 1e4])
    theta = np.array([[0.3, 1.0, 0.2, -0.1, 0.4, 0.1, -0.1]])
    posterior = _Posterior(
        "copula", np.log(runs.hours) - 9.5, np.log(runs.cycles) - 8.6, runs, 0 * theta[0], 1 + 0 * theta[0]
    )
    named = [RayLaw("copula", theta, (9.5, 8.6), runs.design).parameters(model) for model in runs.stratum]
    given_ = {name: np.array([found[name][0] for found in named]) for name in named[0]}

    def survival(stretch):
        u = stats.weibull_min.sf(stretch * runs.hours, given_["shape"], scale=given_["scale"])
        v = stats.weibull_min.sf(stretch * runs.cycles, given_["cycles_shape"], scale=given_["cycles_scale"])
        return GUMBEL.joint(u, v, given_["phi"])

    density = (survival(1 - 1e-5) - survival(1 + 1e-5)) / (2e-5 * runs.hours)
    value, gradient = posterior.likelihood(theta)
    assert value[0] == pytest.approx(np.log(np.where(runs.failed, density, survival(1))).sum(), rel=1e-7)
    assert gradient[0] == pytest.approx(
        optimize.approx_fprime(theta[0], lambda at: posterior.likelihood(at[None])[0][0]), abs=1e-3
    )


@pytest.mark.slow
def test_bounds_cover_and_a_small_model_borrows_from_its_family():
    random, covered, errors = np.random.default_rng(4), [], []
    for _ in range(200):
        scales = 10_000 * np.exp(random.normal(0, 0.2, 2))
        runs = composite_runs(random, [150, 4], scales)
        fit, alone = (fit_rays(runs, np.full(2, spread), ("composite",))["composite"] for spread in (0.25, 5))
        drawn = fit.draw(random, 1000).parameters(1)
        true = {"shape": 3, "hours_weight": 0.4, "scale": scales[1]}
        covered.append(
            [
                np.quantile(drawn[name], 0.025) <= value <= np.quantile(drawn[name], 0.975)
                for name, value in true.items()
            ]
        )
        errors.append([np.log(found.law.parameters(1)["scale"][0] / scales[1]) ** 2 for found in (fit, alone)])
    assert np.mean(covered, axis=0).min() >= 0.92
    assert np.mean(errors, axis=0).argmin() == 0


@pytest.mark.parametrize(("weight", "kind"), [(1, "hours"), (0, "cycles"), (0.5, "composite")])
def test_the_evidence_picks_the_true_clock(weight, kind):
    assert (
        best_supported(
            fit_rays(composite_runs(np.random.default_rng(5), [600], [1e4], weight), np.full(1, 0.25))
        ).law.kind
        == kind
    )


@pytest.mark.parametrize(
    ("kind", "theta", "is_at_edge"),
    [
        ("hours", [0, np.log(4)], False),
        ("hours", [0, np.log(300)], True),
        ("composite", [0, 1, 2], False),
        ("composite", [0, 1, 6], True),
        ("composite", [0, 1, -6], True),
        ("copula", [0, 1, 0, 0, 1], False),
        ("copula", [0, 1, 0, 0, -6], True),
        ("copula", [0, 1, 0, 0, 7], True),
        ("copula", [0, 1, 0, 4, 1], True),
    ],
)
def test_the_edges_of_the_censored_fits(kind, theta, is_at_edge):
    assert fit_of(kind, theta, 0).is_at_edge == is_at_edge


def fit_of(kind, theta, log_evidence):
    return RayFit(RayLaw(kind, np.array([[*theta, 0.0]]), (0, 0), np.eye(1)), np.eye(1), 0, log_evidence)


@pytest.mark.parametrize(("log_evidence", "kind"), [(2, "hours"), (10, "copula")])
def test_a_fit_at_its_edge_is_used_only_where_the_others_are_ruled_out(log_evidence, kind):
    fits = {"hours": fit_of("hours", [0, 1], 0), "copula": fit_of("copula", [0, 1, 0, 0, 7], log_evidence)}
    assert best_supported(fits).law.kind == kind


def test_constant_hazards_against_the_closed_form():
    def constant(mean_hours):
        return RayLaw("hours", np.tile([np.log(mean_hours), 0, 0], (2000, 1)), (0, 0), np.eye(1))

    flown = np.outer(np.arange(13), np.full(20, 100.0))
    engines = OnWing(np.full(20, 500.0), np.full(20, 2.0), flown, np.zeros(20, dtype=int), np.full(20, np.inf))
    unplanned, planned = constant(6000), constant(3000)
    first = chance_by_month(engines.monthly_hazards(unplanned), engines.monthly_hazards(planned))
    assert first[-1] == pytest.approx((1 - np.exp(-0.6)) / 3)
    assert engines.hours_to(unplanned, -np.log(0.9)) == pytest.approx(-6000 * np.log(0.9), rel=1e-4)
    fresh, random = replace(engines, hours=np.zeros(20)), np.random.default_rng(1)
    visits = simulate_visits(engines, fresh, (unplanned, planned), 1, random).sum(axis=1).mean(axis=(1, 2))
    assert visits == pytest.approx([4, 8, 0], rel=0.05)

    limited = replace(engines, limit=np.full(20, 1150.0))
    assert limited.hours_to(unplanned, 1.0) == pytest.approx(650)
    due = simulate_visits(limited, fresh, (unplanned, None), 1, random)[2].mean(axis=(1, 2))
    assert due == pytest.approx(20 * np.exp(-650 / 6000) * (np.arange(12) == 6), rel=0.01)
