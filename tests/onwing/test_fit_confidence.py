"""`onwing fit --confidence`: every bound, label and plot is at that level."""

import json
import math

import numpy as np
import pytest
from scipy import optimize, stats

from onwing import OnwingError, fit_life
from onwing.fitting.life_tables.whole_table import Hints
from onwing.fitting.methods import Method
from onwing.fitting.probability_plot import probability_plot
from onwing.fitting.table_fit import fit_table
from tests.onwing.test_fit import BY_LOT, fit_file

AGES, FAILED = np.array([410, 530, 690, 800, 800, 800]), [1, 1, 1, 0, 0, 0]
LIVES = "time,state\n410,F\n530,F\n690,F\n800,S\n800,S\n800,S\n"
NO_FAILURES = "time,event,count\n1000,0,20\n"
LEVELS = [0.5, 0.8, 0.9, 0.99]


@pytest.mark.parametrize("given", ["0.8", "80", "80%", ".80"])
def test_a_level_is_a_share_or_a_percentage(tmp_path, given):
    assert json.loads(fit_file(tmp_path, LIVES, "--confidence", given, "--json").stdout)["confidence"] == 0.8


@pytest.mark.parametrize("given", ["0", "1", "100", "0.05", "5", "0.8%", "-0.8", "800", "nan", "inf", "high", ""])
def test_nonsense_is_no_level(tmp_path, given):
    refusal = fit_file(tmp_path, LIVES, "--confidence", given)
    assert refusal.exit_code == 2
    assert "from 50% to 99.9%" in refusal.output


def test_python_takes_the_same_levels():
    assert fit_life(AGES, FAILED, confidence=99.9) == fit_life(AGES, FAILED, confidence=0.999)
    assert fit_life(AGES, FAILED) == fit_life(AGES, FAILED, confidence=95)
    with pytest.raises(OnwingError, match="not a confidence level"):
        fit_life(AGES, FAILED, confidence=1)


@pytest.mark.parametrize("level", LEVELS)
def test_weibayes_bounds_against_chi_squared(level):
    exposure = (AGES**2).sum()
    scales = np.sqrt(2 * exposure / stats.chi2.ppf([(1 + level) / 2, (1 - level) / 2], [8, 6]))
    assert fit_life(AGES, FAILED, shape=2, confidence=level).bounds["scale"] == pytest.approx(scales)


@pytest.mark.parametrize("level", LEVELS)
def test_exponential_bounds_against_the_likelihood_ratio(level):
    def excess(mean):
        expected = AGES.sum() / mean
        return 2 * (expected - 3 - 3 * math.log(expected / 3)) - stats.chi2.ppf(level, 1)

    best = AGES.sum() / 3
    theirs = optimize.brentq(excess, 1, best), optimize.brentq(excess, best, 1e6)
    fit = fit_life(AGES, FAILED, distribution="exponential", confidence=level)
    assert fit.bounds["mean"] == pytest.approx(theirs, rel=2e-3)


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("method", ["mle", "rank_regression_x"])
def test_kaplan_meier_bounds_against_scipy(level, method):
    curve = stats.ecdf(stats.CensoredData(AGES[:3], right=AGES[3:])).sf
    theirs = curve.confidence_interval(level, method="log-log")
    for step in fit_life(AGES, FAILED, method=method, confidence=level).kaplan_meier:
        assert step["lower"] == pytest.approx(theirs.low.evaluate(step["age"]))
        assert step["upper"] == pytest.approx(theirs.high.evaluate(step["age"]))


@pytest.mark.parametrize("options", [{}, {"shape": 2}, {"distribution": "exponential"}])
def test_without_failures_the_bound_is_the_success_run(options):
    fit = fit_life([1000], 0, count=20, ages=[1000], confidence=0.8, **options)
    assert fit.at_ages[0]["reliability_lower"] == pytest.approx(0.2 ** (1 / 20))


def all_bounds(fit):
    yield from (bounds for name, bounds in fit.bounds.items() if name in fit.parameters and bounds[0] != bounds[1])
    yield from ((life["lower"], life["upper"]) for life in fit.lives.values())
    yield from ((at[f"{name}_lower"], at[f"{name}_upper"]) for at in fit.at_ages for name in ("reliability", "hazard"))


def two_populations():
    random = np.random.default_rng(3)
    return np.concatenate([200 + 100 * random.weibull(2, 40), 200 + 1000 * random.weibull(4, 50)])


@pytest.mark.parametrize(
    "options",
    [
        *({"distribution": name} for name in ("weibull", "lognormal", "gumbel_max", "gev", "exponential", "best")),
        {"distribution": "weibull_mixture"},
        {"distribution": "weibull_3p"},
        {"shape": 2},
        {"shape": 2, "time": None, "lower": [0, 300, 700], "upper": [300, 700, np.nan], "count": [2, 5, 9]},
    ],
)
def test_every_bound_narrows_with_the_level(options):
    narrow, wide = (
        fit_life(**{"time": two_populations()} | options, ages=[400], confidence=level) for level in (0.8, 0.95)
    )
    assert narrow.status == "ok"
    assert narrow.parameters == wide.parameters
    for (lower, upper), (outer_lower, outer_upper) in zip(all_bounds(narrow), all_bounds(wide), strict=True):
        assert outer_lower < lower
        # A heavy tail's mean has no upper bound.
        assert outer_upper is None or lower < upper < outer_upper


@pytest.mark.slow
def test_80_percent_bounds_hold_the_truth_in_80_percent_of_samples():
    lives = 1000 * np.random.default_rng(7).weibull(2, (1000, 20))
    fits = [fit_life(np.minimum(life, 1000), life < 1000, confidence=80) for life in lives]
    for name, truth in (("shape", 2), ("scale", 1000)):
        held = [fit.bounds[name][0] < truth < fit.bounds[name][1] for fit in fits]
        assert np.mean(held) == pytest.approx(0.8, abs=0.05)


@pytest.mark.parametrize(
    ("table", "options", "label"),
    [
        (LIVES, [], "97.5% lower"),
        (BY_LOT, ["--by", "lot"], "97.5% upper"),
        (NO_FAILURES, ["--at", 500], "one-sided 97.5% lower"),
    ],
)
def test_labels_give_the_level(tmp_path, table, options, label):
    shown = fit_file(tmp_path, table, "--confidence", 97.5, *options).stdout
    assert label in shown
    assert "95%" not in shown


def test_each_group_is_at_the_level(tmp_path):
    found = json.loads(fit_file(tmp_path, BY_LOT, "--by", "lot", "--confidence", 80, "--json").stdout)
    alone = fit_life([410, 980, 1300, 2050, 2500, 2900], [1] * 5 + [0], confidence=80)
    assert [one["confidence"] for one in (found, *found["groups"])] == [0.8] * 3
    assert found["groups"][0]["bounds"]["shape"] == pytest.approx(alone.bounds["shape"])


def plot_of(tmp_path, table, method):
    (path := tmp_path / "lives.csv").write_text(table)
    return probability_plot(fit_table(path, Hints(), method, []), method, "lives")


@pytest.mark.parametrize(
    ("options", "bounded_as"),
    [
        ({}, {}),
        ({"name": "rank_regression_x"}, {}),
        ({"shape": 2}, {"shape": 2}),
        ({"distribution": "weibull_mixture"}, {"distribution": "weibull_mixture"}),
    ],
)
def test_the_plots_band_is_the_bounds_on_reliability(tmp_path, options, bounded_as):
    ages = two_populations()
    plot = plot_of(tmp_path, "\n".join(["time", *map(str, ages)]), Method(**options, confidence=0.8))
    drawn = plot["layer"][0]["data"]["values"][60]
    (at,) = fit_life(ages, ages=[drawn["age"]], confidence=0.8, **bounded_as).at_ages
    assert math.exp(-math.exp(drawn["high"])) == pytest.approx(at["reliability_lower"])
    assert math.exp(-math.exp(drawn["low"])) == pytest.approx(at["reliability_upper"])
    assert "the 80% bounds" in " ".join(plot["title"]["subtitle"])


@pytest.mark.parametrize("given", ["rank_regression_x", "rank-regression-x", "rank_regression"])
def test_rank_regression_goes_by_the_name_of_its_direction(tmp_path, given):
    name = given.replace("-", "_")
    shown = fit_file(tmp_path, LIVES, "--method", given).stdout
    assert f"weibull by {name}:" in shown
    assert "no bounds of its own" in shown
    assert f"weibull by {name}:" in plot_of(tmp_path, LIVES, Method(name=given))["title"]["subtitle"][0]
