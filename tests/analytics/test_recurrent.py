"""Recurrent events, against outside answers and simulated fleets."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from analytics.life.distributions import WEIBULL, Law
from analytics.recurrent.frailty import shrink
from analytics.recurrent.histories import Histories, mean_cumulative
from analytics.recurrent.power_law import fit_power_law
from analytics.recurrent.published import change_regressions, f_test, gaps_by_order, regressors
from analytics.recurrent.same_date import trend_test
from analytics.recurrent.virtual_age import Intensity, fit_virtual_age
from tests.support import reference_answers

NONE = np.array([], dtype=int)


def from_reference(data):
    unit = np.unique(data["unit"], return_inverse=True)[1]
    time = data["time"].to_numpy().astype(float)
    end = np.zeros(unit.max() + 1)
    np.maximum.at(end, unit, time)
    order = np.lexsort((time, unit))
    order = np.repeat(order, (data["event"] * data["count"]).to_numpy()[order])
    return Histories(len(end), np.arange(len(end)), 0 * end, end, unit[order], time[order], unit[order], time[order])


def test_the_mean_cumulative_function_against_r():
    for answer, data in reference_answers(lambda found: found["model"] == "mcf"):
        histories, ages = from_reference(data), np.array(answer["time"], dtype=float)
        found = mean_cumulative(histories, ages)
        assert histories.at_risk(ages).tolist() == answer["at_risk"]
        assert found.mean == pytest.approx(answer["mcf"])
        assert found.standard_error == pytest.approx(answer["se_lawless_nadeau"])


def test_the_power_law_against_the_reference():
    for answer, data in reference_answers(lambda found: found["model"] == "power_law_nhpp"):
        found = fit_power_law(from_reference(data))
        assert {"shape": found.shape, "scale": found.scale} == pytest.approx(answer["params"], rel=1e-4)
        assert {"shape": found.shape_error, "scale": found.scale_error} == pytest.approx(answer["se"], rel=1e-3)
        assert found.log_likelihood == pytest.approx(answer["loglik"], abs=1e-5)


def test_kijima_finds_the_highest_of_several_peaks():
    for answer, data in reference_answers(lambda found: found["model"].startswith("kijima")):
        found = fit_virtual_age(from_reference(data), int(answer["model"][-1]))
        law = found.intensity
        assert {"q": law.kept, "shape": law.shape, "scale": law.scale} == pytest.approx(answer["params"], rel=3e-4)
        assert found.log_likelihood == pytest.approx(answer["loglik"], abs=1e-5)


def fleet(random, shape, tails=40, spread=0.6, events_each=4.0, kept=1.0):
    """Late entry, unequal windows and unequal tails; a check every 15,000 hours keeps `kept` of the virtual age."""
    start = random.uniform(0, 40_000, tails)
    end = start + random.uniform(3000, 20_000, tails)
    frailty = random.gamma(1 / spread**2, spread**2, tails)
    grid = np.linspace(0, 60_000, 1201)
    virtual, gained = 0.0, []
    for step in range(1200):
        virtual *= kept if step and step % 300 == 0 else 1
        gained.append((virtual + 50) ** shape - virtual**shape)
        virtual += 50
    running = np.concatenate([[0], np.cumsum(gained)])
    low, high = np.interp(start, grid, running), np.interp(end, grid, running)
    unit = np.repeat(np.arange(tails), random.poisson(frailty * (high - low) * events_each / (high - low).mean()))
    age = np.interp(random.uniform(low[unit], high[unit]), running, grid)
    order = np.lexsort((age, unit))
    checks = np.repeat(np.arange(tails), 3), np.tile([15_000.0, 30_000, 45_000], tails)
    return Histories(tails, np.arange(tails), start, end, unit[order], age[order], *checks), frailty


@pytest.mark.parametrize("tails", [12, 60])
def test_a_fleet_that_does_not_age_is_rarely_said_to(tails):
    random = np.random.default_rng(tails)
    fleets = [fleet(random, 1.0, tails)[0] for _ in range(600)]
    fits = [found for found in map(fit_power_law, fleets) if found]
    assert np.mean([abs(found.shape - 1) > found.margin for found in fits]) <= 0.07
    assert np.mean([trend_test(histories)[1] < 0.05 for histories in fleets]) <= 0.07
    # The same runs with Poisson bounds, which is what allowing for unequal tails prevents.
    assert np.mean([abs(found.shape - 1) > 1.96 * found.shape_error for found in fits]) > 0.1


def test_the_published_gaps_shrink_all_the_same():
    gaps = gaps_by_order(fleet(np.random.default_rng(1), 1.0, 20_000, spread=0.01, events_each=2.5)[0])
    completed = [gaps.length[(gaps.order == order) & gaps.is_complete].mean() for order in range(1, 6)]
    censored = [
        gaps.length[gaps.order == order].sum() / gaps.is_complete[gaps.order == order].sum() for order in range(1, 6)
    ]
    assert completed == sorted(completed, reverse=True)
    assert completed[-1] < 0.7 * completed[0]
    assert censored == pytest.approx([censored[0]] * 5, rel=0.06)


@pytest.mark.parametrize(("tails", "shape"), [(15, 1.6), (80, 2.2)])
def test_bounds_cover_the_true_shape(tails, shape):
    random = np.random.default_rng(tails)
    fits = [fit_power_law(fleet(random, shape, tails)[0]) for _ in range(600)]
    assert 0.92 <= np.mean([bool(found) and abs(found.shape - shape) <= found.margin for found in fits]) <= 0.99


def test_bounds_cover_the_true_effect_of_checks():
    random, covered = np.random.default_rng(4), []
    for _ in range(120):
        histories = fleet(random, 2.2, 60, spread=0.3, events_each=8, kept=0.5)[0]
        plain = fit_power_law(histories)
        found = fit_virtual_age(histories, 2, (plain.margin / 1.96 / plain.shape_error) ** 2)
        covered.append(
            [found.kept_bounds[0] <= 0.5 <= found.kept_bounds[1], found.shape_bounds[0] <= 2.2 <= found.shape_bounds[1]]
        )
    assert np.mean(covered, axis=0).min() >= 0.92


def test_the_mcfs_bounds_cover_with_late_entry():
    random, covered = np.random.default_rng(6), []
    for _ in range(400):
        start = np.where(np.arange(60) < 20, 0, random.uniform(0, 8, 60))
        unit = np.repeat(np.arange(60), random.poisson(random.gamma(3, 1 / 3, 60) * 4))
        age = start[unit] + random.uniform(0, 4, len(unit))
        found = mean_cumulative(Histories(60, np.arange(60), start, start + 4, unit, age, NONE, NONE), np.array([8.0]))
        covered.append(found.lower[0] <= 8 <= found.upper[0])
    assert np.mean(covered) >= 0.92


def test_frailty_bounds_cover_and_shrinking_helps():
    random, covered, errors = np.random.default_rng(7), [], []
    for _ in range(50):
        histories, true = fleet(random, 1.5, 80)
        law = fit_power_law(histories)
        expected = Intensity(law.shape, law.scale).expected(histories)
        found = shrink(histories.counts, expected)
        covered.append((found.quantile(0.025) <= true) & (true <= found.quantile(0.975)))
        errors.append([np.mean((index - true) ** 2) for index in (found.mean, histories.counts / expected, 1)])
    assert 0.92 <= np.mean(covered) <= 0.98
    assert np.mean(errors, axis=0).argmin() == 0


def test_the_regression_against_scipys_weighted_least_squares():
    histories = fleet(np.random.default_rng(8), 1.8, 220, spread=0.1, events_each=8, kept=0.4)[0]
    design, counts = regressors(histories), histories.counts
    (found,) = change_regressions(design, counts[None])
    sigma = np.ones(220)
    for _ in range(60):
        oracle, covariance = optimize.curve_fit(
            lambda x, *b: x @ b, design, counts, np.ones(5), sigma, jac=lambda x, *_: x
        )
        sigma = np.sqrt(np.maximum(design @ oracle, 0.1 * counts.mean()))
    assert found.coefficients == pytest.approx(oracle, rel=1e-5)
    assert found.covariance == pytest.approx(covariance, rel=1e-4)
    value, error, p_value = found.contrast(np.array([0, 0, 0, 0, 1.0]))
    assert p_value == pytest.approx(stats.t.sf(value / error, 215))
    assert p_value < 0.05


def test_the_split_of_age_by_hand_and_a_repeated_regressor_is_dropped():
    one = Histories(
        1, np.array([0]), np.array([8e3]), np.array([21e3]), NONE, NONE, np.array([0, 0]), np.array([10e3, 18e3])
    )
    assert regressors(one).tolist() == [[1, 1, 1, 3 - 8, 9 - 64]]
    histories = fleet(np.random.default_rng(9), 1.5)[0]
    early = histories.repair_age < 40_000
    histories = replace(histories, repair_unit=histories.repair_unit[early], repair_age=histories.repair_age[early])
    (found,) = change_regressions(regressors(histories), histories.counts[None])
    assert np.isnan(found.coefficients).tolist() == [0, 0, 1, 0, 0]


def test_the_papers_own_figures():
    assert f_test(615.79, 4, 963.00 - 615.79, 217)[0] == pytest.approx(96.2, abs=0.05)
    assert Law(WEIBULL, np.log(2419.67), np.array(1 / 3.65), np.array(0)).hazard(2186.3 / 2) == pytest.approx(
        0.00018, abs=5e-6
    )


@given(st.integers(0, 1000), st.floats(0.5, 3), st.sampled_from([1e-3, 1e6]))
def test_a_fit_expects_as_many_events_as_it_saw_in_any_unit_of_age(seed, shape, factor):
    histories = fleet(np.random.default_rng(seed), shape, 30)[0]
    scaled = replace(histories, **{name: getattr(histories, name) * factor for name in ("start", "end", "event_age")})
    found, again = fit_power_law(histories), fit_power_law(scaled)
    if found:
        assert Intensity(found.shape, found.scale).expected(histories).sum() == pytest.approx(len(histories.event_age))
        assert again.shape == pytest.approx(found.shape)
