"""The life engine, against outside answers, closed forms and simulation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from analytics.life.assessment import lowest_aicc
from analytics.life.confidence import confidence_region
from analytics.life.distributions import DISTRIBUTIONS, LOGNORMAL, WEIBULL, Law
from analytics.life.goodness import goodness_of_fit
from analytics.life.likelihood import Likelihood
from analytics.life.lives import Lives
from analytics.life.mle import fit_lives
from onwing import OnwingError, fit_life
from tests.support import reference_answers


def arguments(data):
    if "level" in data.columns:
        return {"time": data["level"]}
    return {
        name: data[name].to_numpy() for name in ("time", "event", "lower", "upper", "entry", "count") if name in data
    }


def test_maximum_likelihood_against_r():
    for answer, data in reference_answers(lambda found: found["model"] in DISTRIBUTIONS and found["method"] == "mle"):
        fit = fit_life(**arguments(data), distribution=answer["model"])
        assert fit.parameters == pytest.approx(answer["params"], rel=1e-4), answer
        assert fit.standard_errors == pytest.approx(answer["se"], rel=1e-3), answer
        assert fit.log_likelihood == pytest.approx(answer["loglik"], abs=1e-5), answer


def test_rank_regression_against_the_reference():
    for answer, data in reference_answers(lambda found: found.get("method") in ("rrx", "rry")):
        fit = fit_life(**arguments(data), method="rank_regression" + "_x" * (answer["method"] == "rrx"))
        assert fit.parameters == pytest.approx(answer["params"], rel=1e-6)
        assert fit.correlation**2 == pytest.approx(answer["r2"])


def test_kaplan_meier_against_r():
    names = {"age": "time", "at_risk": "at_risk", "failures": "events", "survival": "survival"}
    names |= {"standard_error": "se_greenwood", "lower": "lower95_loglog", "upper": "upper95_loglog"}
    for answer, data in reference_answers(lambda found: found["model"] == "kaplan_meier"):
        steps = fit_life(**arguments(data)).kaplan_meier
        for ours, theirs in names.items():
            assert [step[ours] for step in steps] == pytest.approx(answer[theirs], rel=1e-6), (answer["dataset"], ours)


@pytest.mark.parametrize(
    ("given_", "status"),
    [
        ({"time": [13760, 13467, 12011, 7798, 7928], "event": [1, 0, 0, 0, 0]}, "no_finite_estimate"),
        ({"time": [5, 5, 5]}, "no_finite_estimate"),
        ({"time": [5, 6], "event": 0}, "no_failures"),
        ({"time": [5, 6], "event": [1, 0]}, "too_few_failures"),
        ({"time": [0, 4], "entry": [0, 4]}, "no_ages"),
        ({"time": []}, "no_ages"),
        ({"lower": [np.nan, 6000], "upper": [6000, np.nan], "count": [94, 379]}, "no_finite_estimate"),
        (
            {"lower": [np.nan, 1, np.nan, 2], "upper": [1, np.nan, 2, np.nan], "count": [9, 1, 1, 9]},
            "no_finite_estimate",
        ),
        ({"time": [5, 6, 9], "entry": 1, "method": "rank_regression"}, "not_applicable"),
    ],
)
def test_cases_without_an_estimate_give_a_status_and_no_number(given_, status):
    fit = fit_life(**given_)
    assert (fit.status, fit.parameters, fit.log_likelihood, fit.lives) == (status, {}, None, {})


def test_hard_cases_with_an_estimate():
    tied = fit_life([2, 8, 9, 20, 20], [1, 1, 1, 1, 0], count=[1, 9, 5, 10, 75])
    assert tied.parameters == pytest.approx({"shape": 1.80936, "scale": 40.0725}, rel=1e-5)
    assert fit_life([3600, 4000, 2500, 4800, 5500], shape=3).parameters["scale"] == pytest.approx(4320.50, abs=0.005)
    assert fit_life([0, 3, 4, 9], entry=[0, 3, 0, 0]).excluded == 2
    with pytest.raises(OnwingError, match="Entry 1 has a negative age"):
        fit_life([3, -1])


def test_no_failures_give_the_chi_squared_lower_bound():
    fit = fit_life([100, 300], 0, shape=1)
    assert fit.status == "no_failures"
    assert fit.bounds["scale"] == (pytest.approx(2 * 400 / stats.chi2.ppf(0.95, 2)), None)


SAMPLES = st.lists(st.tuples(st.integers(1, 10_000), st.booleans(), st.integers(1, 3)), min_size=2, max_size=25)


@given(SAMPLES, st.sampled_from(sorted(DISTRIBUTIONS)), st.randoms(use_true_random=False))
@pytest.mark.slow
def test_row_order_changes_nothing(rows, name, random):
    def fitted(rows):
        time, event, count = zip(*rows, strict=True)
        return fit_life(time, event, count=count, distribution=name)

    assert repr(fitted(rows)) == repr(fitted(random.sample(rows, len(rows))))


@pytest.mark.slow
@given(SAMPLES, st.sampled_from([1e9, 1e-9]))
def test_the_unit_of_age_changes_only_the_scale(rows, factor):
    time, event, _ = map(np.array, zip(*rows, strict=True))
    plain, scaled = fit_life(time, event), fit_life(time * factor, event)
    assert scaled.status == plain.status
    if plain.status == "ok":
        assert scaled.parameters == pytest.approx(
            plain.parameters | {"scale": plain.parameters["scale"] * factor}, rel=1e-6
        )


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_derivatives_against_finite_differences(name):
    lives = Lives.between(
        [3, 5, 0, 4, 7, 2], [3, np.inf, 6, 8, 7, np.inf], entry=[1, 2, 0, 3, 0, 0], count=[1, 2, 3, 1, 1, 2]
    )
    likelihood = Likelihood.of(lives, DISTRIBUTIONS[name])
    for xi in (0.15, 1e-5):
        theta = np.array([0.4, 0.9, xi][: 3 if name == "gev" else 2])
        slope = likelihood.at(theta[None])
        for index, step in enumerate(1e-5 * np.eye(len(theta))):
            above, below = likelihood.at((theta + step)[None]), likelihood.at((theta - step)[None])
            assert slope.gradient[0, index] == pytest.approx((above.value - below.value)[0] / 2e-5, abs=1e-6)
            assert slope.hessian[0, index] == pytest.approx((above.gradient - below.gradient)[0] / 2e-5, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "oracle"),
    [
        ("weibull", stats.weibull_min(1 / 0.6, scale=np.exp(2))),
        ("lognormal", stats.lognorm(0.6, scale=np.exp(2))),
        ("normal", stats.norm(2, 0.6)),
        ("gumbel_min", stats.gumbel_l(2, 0.6)),
        ("gumbel_max", stats.gumbel_r(2, 0.6)),
        ("gev", stats.genextreme(-0.2, 2, 0.6)),
    ],
)
def test_laws_against_scipy(name, oracle):
    law = Law(DISTRIBUTIONS[name], np.array(2.0), np.array(0.6), np.array(0.2 * (name == "gev")))
    ours = [law.reliability(2.5), law.hazard(2.5), law.quantile(0.1), law.mean()]
    assert ours == pytest.approx([oracle.sf(2.5), oracle.pdf(2.5) / oracle.sf(2.5), oracle.ppf(0.1), oracle.mean()])


def censored_groups(groups, units, failures, random, draw=lambda random, size: random.weibull(1.5, size)):
    lives = np.sort(draw(random, (groups, units)), axis=1)
    time = np.minimum(lives, lives[:, [failures - 1]])
    return Lives.at(time.ravel(), (lives == time).ravel(), group=np.repeat(np.arange(groups), units), groups=groups)


def test_each_group_gets_the_fit_it_would_get_alone():
    time = np.random.default_rng(1).weibull(2, 40)
    group = np.repeat([0, 1, 3, 4], 10)
    together = fit_lives(Lives.at(np.where(group == 3, 1, time), group != 1, group=group, groups=5), WEIBULL)
    assert together.status.tolist() == ["ok", "no_failures", "no_ages", "no_finite_estimate", "ok"]
    assert 1 / together.law.sigma[4] == pytest.approx(stats.weibull_min.fit(time[30:], floc=0)[0], rel=1e-4)


@pytest.mark.parametrize(("units", "failures"), [(10, 10), (100, 10), (100, 100), (250, 100)])
def test_bounds_cover_the_truth(units, failures):
    region = confidence_region(fit_lives(censored_groups(4000, units, failures, np.random.default_rng(units)), WEIBULL))
    for quantity, true in [
        (lambda law: law.parameter("shape"), 1.5),
        (lambda law: law.parameter("scale"), 1),
        (lambda law: law.reliability(0.3), np.exp(-(0.3**1.5))),
    ]:
        lower, upper = quantity(region.edge).min(axis=-1), quantity(region.edge).max(axis=-1)
        assert 0.93 <= np.mean((lower <= true) & (true <= upper)) <= 0.97


def test_bounds_against_a_brute_force_profile():
    time, failed = np.array([90, 96, 100, 30, 49, 45, 10, 82.0]), np.array([1, 1, 0, 1, 1, 0, 0, 1], dtype=bool)

    def profile(shape):
        scale = (np.sum(time**shape) / failed.sum()) ** (1 / shape)
        law = stats.weibull_min(shape, scale=scale)
        return law.logpdf(time[failed]).sum() + law.logsf(time[~failed]).sum()

    fit = fit_life(time, failed)
    level = fit.log_likelihood - stats.chi2.ppf(0.95, 1) * (1 + 1.5 / 5) / 2
    ends = [optimize.brentq(lambda shape: profile(shape) - level, fit.parameters["shape"], far) for far in (0.1, 30)]
    assert fit.bounds["shape"] == pytest.approx(ends, rel=0.01)


def test_late_entry_removes_the_survivor_bias():
    random = np.random.default_rng(2)
    life, entry = 100 * random.weibull(2, 20_000), random.uniform(0, 120, 20_000)
    seen = life > entry
    assert fit_life(life[seen], entry=entry[seen]).parameters == pytest.approx({"shape": 2, "scale": 100}, rel=0.03)
    assert fit_life(life[seen]).parameters["scale"] > 115


def test_model_choice_and_goodness_of_fit_tell_right_from_wrong():
    random = np.random.default_rng(3)
    right = censored_groups(1000, 150, 120, random)
    wrong = censored_groups(200, 400, 400, random, lambda random, size: random.lognormal(0, 1, size))
    assert 0.02 < np.mean(goodness_of_fit(right.in_order(), fit_lives(right, WEIBULL).law) < 0.05) < 0.08
    assert np.mean(goodness_of_fit(wrong.in_order(), fit_lives(wrong, WEIBULL).law) < 0.05) > 0.9
    assert np.mean(lowest_aicc([fit_lives(wrong, found) for found in (WEIBULL, LOGNORMAL)])) > 0.98


@pytest.mark.parametrize("shape", [0.7, 1, 3])
@pytest.mark.parametrize("rounded", [np.round, np.ceil, np.floor, lambda ages: np.maximum(np.round(ages), 1)])
def test_rounded_ages_are_no_poor_fit(shape, rounded):
    random = np.random.default_rng(7)
    life, watched = rounded(5 * random.weibull(shape, 50_000)), np.round(random.uniform(0, 30, 50_000))
    lives = Lives.at(np.minimum(life, watched), life <= watched, group=np.arange(50_000) // 1000, groups=50)
    assert np.mean(goodness_of_fit(lives.in_order(), fit_lives(lives, WEIBULL).law) < 0.01) <= 0.04


def test_rounding_hides_no_second_mode():
    months = np.arange(1, 16)
    expected = np.round(1000 * np.diff(stats.weibull_min.cdf(np.append(0.5, months + 0.5), 3, scale=8)))
    assert fit_life(months, count=expected).fit_p_value > 0.5
    with_infants = fit_life(months, count=expected + 150 * (months == 1))
    assert with_infants.fit_p_value < 1e-6
    assert "may pay" not in with_infants.meaning
