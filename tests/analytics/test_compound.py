"""Competing modes, mixtures and the three-parameter Weibull, against SciPy and simulation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from analytics.life.assessment import try_compounds
from analytics.life.compound import FORMS
from analytics.life.compound_fit import fit_compound
from analytics.life.compound_likelihood import CompoundLikelihood
from analytics.life.distributions import GUMBEL_MAX, GUMBEL_MIN, LOGNORMAL, NORMAL, WEIBULL
from analytics.life.goodness import goodness_of_fit
from analytics.life.lives import Lives
from analytics.life.mle import could_reach, fit_lives

W = stats.weibull_min
TRUE = {
    "weibull_competing": [0.8, 20_000, 5, 10_000],
    "weibull_mixture": [1.2, 400, 4, 10_000, 0.25],
    "weibull_3p": [2.2, 4000, 5000],
}


@np.errstate(divide="ignore", invalid="ignore")  # the density at age 0, which is not used
def survival_and_density(name, values, age):
    if name == "weibull_3p":
        law = W(values[0], values[2], values[1])
        return law.sf(age), law.pdf(age)
    first, second = W(values[0], 0, values[1]), W(values[2], 0, values[3])
    if name == "weibull_competing":
        return first.sf(age) * second.sf(age), first.pdf(age) * second.sf(age) + second.pdf(age) * first.sf(age)
    share = values[4]
    return share * first.sf(age) + (1 - share) * second.sf(age), share * first.pdf(age) + (1 - share) * second.pdf(age)


def drawn(name, random, size):
    values = TRUE[name]
    first = values[1] * random.weibull(values[0], size)
    if name == "weibull_3p":
        return values[2] + first
    second = values[3] * random.weibull(values[2], size)
    return (
        np.minimum(first, second)
        if name == "weibull_competing"
        else np.where(random.random(size) < values[4], first, second)
    )


def watched(life, random, groups=1, inspected=False):
    """Censored, with a third entering late. If `inspected`, half the failures are known only to 500 hours."""
    end = random.uniform(0, 30_000, len(life))
    entry = random.uniform(0, 6000, len(life)) * (random.random(len(life)) < 1 / 3)
    lower, upper = np.minimum(life, end), np.where(life <= end, life, np.inf)
    found = inspected & (life <= end) & (entry == 0) & (random.random(len(life)) < 0.5)
    lower, upper = np.where(found, life // 500 * 500, lower), np.where(found, life // 500 * 500 + 500, upper)
    return Lives.between(lower, upper, entry=entry, group=np.arange(len(life)) % groups, groups=groups)


@pytest.mark.parametrize("name", FORMS)
def test_the_fit_against_a_plain_search_on_scipys_weibulls(name):
    random = np.random.default_rng(1)
    lives = watched(drawn(name, random, 600), random, inspected=True)

    def deviance(factors):
        (at_entry, _), (at_lower, density), (at_upper, _) = (
            survival_and_density(name, factors * TRUE[name], age)
            for age in (lives.entry, lives.lower, np.minimum(lives.upper, 1e7))
        )
        return -np.log(
            np.maximum(np.where(lives.is_exact, density, at_lower - at_upper), 1e-300) / (at_entry + 1e-300)
        ).sum()

    best = optimize.minimize(deviance, np.ones(len(TRUE[name])), method="Powell", bounds=[(0.5, 2)] * len(TRUE[name]))
    best = optimize.minimize(deviance, best.x, method="BFGS")
    fit = fit_compound(lives, FORMS[name])
    assert fit.log_likelihood[0] == pytest.approx(-best.fun, abs=1e-3)
    assert [fit.law.parameter(each)[0] for each in FORMS[name].parameters] == pytest.approx(
        best.x * TRUE[name], rel=2e-3
    )


def test_the_three_parameter_fit_against_scipys():
    ages = drawn("weibull_3p", np.random.default_rng(2), 300)
    shape, threshold, scale = W.fit(ages, 2, loc=4000, scale=5000)
    law = fit_compound(Lives.at(ages, True), FORMS["weibull_3p"]).law
    assert [law.parameter(name)[0] for name in ("shape", "scale", "threshold")] == pytest.approx(
        [shape, scale, threshold], rel=1e-3
    )


@pytest.mark.parametrize("name", FORMS)
def test_the_laws_against_scipy(name):
    law = fit_compound(Lives.at(drawn(name, np.random.default_rng(3), 400), True), FORMS[name]).law
    values, ages = [law.parameter(each)[0] for each in FORMS[name].parameters], np.array([0, 30, 900, 6000, 11_000.0])
    survival, density = survival_and_density(name, values, ages[1:])
    assert law.reliability(ages) == pytest.approx([1, *survival])
    assert law.hazard(ages[1:]) == pytest.approx(density / survival)
    assert law.reliability(law.quantile(np.array([0.01, 0.3, 0.9]))) == pytest.approx([0.99, 0.7, 0.1], rel=1e-5)
    mean = integrate.quad(lambda age: survival_and_density(name, values, age)[0], 0, 40_000, points=ages)[0]
    assert law.mean()[0] == pytest.approx(mean, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", FORMS)
def test_bounds_cover_the_truth(name):
    random = np.random.default_rng(4)
    fit = fit_compound(watched(drawn(name, random, 200 * 250), random, 200), FORMS[name])
    assert fit.law.is_known.mean() > 0.97
    laws = fit.take(np.flatnonzero(fit.law.is_known)).draw(400)
    for parameter, true in zip(FORMS[name].parameters, TRUE[name], strict=True):
        lower, upper = np.quantile(laws.parameter(parameter), [0.025, 0.975], axis=1)
        assert np.mean((lower <= true) & (true <= upper)) >= 0.9, parameter


def chosen(lives):
    simple = [fit_lives(lives, distribution) for distribution in (WEIBULL, LOGNORMAL, NORMAL)]
    found = try_compounds(lives, goodness_of_fit(lives.in_order(), simple[0].law), simple)
    return [list(FORMS)[best] for best in found.best if best >= 0]


@pytest.mark.slow
@pytest.mark.parametrize("shape", [0.7, 3])
def test_a_second_mode_is_seldom_claimed_of_one_weibull(shape):
    random = np.random.default_rng(5)
    assert len(chosen(watched(9000 * random.weibull(shape, 500 * 120), random, 500))) <= 10


@pytest.mark.parametrize("name", FORMS)
def test_the_true_form_is_mostly_chosen(name):
    random = np.random.default_rng(6)
    assert chosen(watched(drawn(name, random, 10 * 1500), random, 10)).count(name) >= 7


def test_a_weak_batch_is_found_though_the_rest_never_fail():
    random = np.random.default_rng(7)
    life = np.where(random.random(2000) < 0.3, 4000 * random.weibull(3, 2000), 1e9)
    law = fit_compound(watched(life, random), FORMS["weibull_mixture"]).law
    assert [law.parameter(name)[0] for name in ("shape", "scale", "first_share")] == pytest.approx(
        [3, 4000, 0.3], rel=0.1
    )


@settings(max_examples=20)
@given(st.lists(st.tuples(st.floats(1, 1e5), st.booleans()), max_size=40), st.sampled_from(list(FORMS)))
def test_any_sample_gives_a_law_or_a_status(rows, name):
    fit = fit_compound(Lives.at([age for age, _ in rows], [failed for _, failed in rows]), FORMS[name])
    assert (fit.status[0] == "ok") == np.isfinite(fit.log_likelihood[0]) == fit.law.is_known[0]
    reliability = fit.draw(10)[0].reliability(np.array([[0], [10], [1e4], [1e6]]))
    assert fit.status[0] != "ok" or (np.diff(reliability, axis=0) <= 1e-12).all()


@pytest.mark.parametrize("name", FORMS)
def test_the_slopes_are_those_of_the_likelihood(name):
    random = np.random.default_rng(3)
    age = 1000 + 4000 * random.weibull(2, 120)
    lives = Lives.at(age, random.random(120) < 0.7, entry=age * random.choice([0, 0.1, 0.9], 120), count=2.0)
    likelihood, size = CompoundLikelihood.of(lives, FORMS[name]), len(FORMS[name].parameters)
    theta = np.array([-0.6, 0.3, 0.4, 0.9, 0.5])[:size]

    def value(at):
        return (likelihood.value(at[None, None]) - likelihood.penalty(at[None, None]))[0, 0]

    found, steps = likelihood.at(theta[None]), 1e-4 * np.eye(size)
    gradient = [(value(theta + step) - value(theta - step)) / 2e-4 for step in steps]
    hessian = [
        [sum(a * b * value(theta + a * one + b * other) for a in (1, -1) for b in (1, -1)) / 4e-8 for one in steps]
        for other in steps
    ]
    assert found.value[0] == pytest.approx(value(theta), rel=1e-12)
    assert found.gradient[0] == pytest.approx(gradient, rel=1e-6)
    assert found.hessian[0] == pytest.approx(np.array(hessian), rel=1e-4, abs=1e-3)


@pytest.mark.parametrize("rival", [LOGNORMAL, NORMAL, GUMBEL_MIN, GUMBEL_MAX], ids=lambda rival: rival.name)
def test_no_rival_that_would_clearly_win_is_passed_over_and_most_others_are(rival):
    random, groups = np.random.default_rng(8), 1200
    group = np.repeat(np.arange(groups), random.integers(8, 200, groups))
    size = len(group)
    kinds = [random.weibull(random.uniform(0.6, 5, groups)[group]), random.lognormal(0, 0.6, size)]
    kinds += [random.normal(1, 0.2, size), random.gumbel(1, 0.2, size), 2 - random.gumbel(1, 0.12, size)]
    life = np.choose(group % 5, kinds)
    end, entry = random.uniform(0.3, 3, size), random.uniform(0, 0.8, size) * (group % 3 == 0)
    lives = Lives.at(np.minimum(life, end), life <= end, entry=entry, group=group, groups=groups)
    weibull = fit_lives(lives, WEIBULL)
    wins = fit_lives(lives, rival).log_likelihood > weibull.log_likelihood + 3
    is_tried = could_reach(lives, rival, weibull.law, weibull.log_likelihood + 3)
    assert wins.sum() > 20
    assert not (wins & ~is_tried).any()
    assert is_tried[~wins].mean() < 0.5
