"""The event tree, against the paper and by property."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from analytics.event_tree import (
    BRANCHES,
    COST_ITEMS,
    SCENARIOS,
    delay_cost,
    draw_costs,
    item_chances,
    scenario_costs,
    scenario_probabilities,
)


def test_the_scenarios_are_numbered_as_in_the_paper():
    def numbers(*consequences):
        return [found.number for found in SCENARIOS if found.consequences == consequences]

    assert (numbers(), numbers("airborne_delay")) == ([2, 6, 11, 16, 21], [1, 5, 10, 15, 20])
    assert [numbers(name) for name in ("aborted_takeoff", "turn_back", "diversion", "go_around")] == [
        [7],
        [12],
        [17],
        [22],
    ]
    assert (numbers("ground_delay"), numbers("ground_delay", "airborne_delay")) == (
        [4, 9, 14, 19, 24],
        [3, 8, 13, 18, 23],
    )


@st.composite
def any_branches(draw):
    branches = {}
    for name, outcomes in BRANCHES.items():
        weights = np.array(
            draw(st.lists(st.integers(0, 99), min_size=len(outcomes), max_size=len(outcomes)).filter(any))
        )
        branches[name] = weights / weights.sum()
    return branches


@given(any_branches())
def test_scenario_probabilities_sum_to_one(branches):
    chances = scenario_probabilities(branches)
    assert chances.sum() == pytest.approx(1)
    assert chances.min() >= 0


@given(any_branches())
def test_the_chance_of_each_cost_is_the_sum_over_its_scenarios(branches):
    by_scenario = list(zip(SCENARIOS, scenario_probabilities(branches), strict=True))
    sums = [sum(chance for found, chance in by_scenario if item in found.consequences) for item in COST_ITEMS[1:]]
    assert item_chances(branches) == pytest.approx([1, *sums])


def test_cost_draws_against_whole_trees_drawn_with_scipy():
    random, draws = np.random.default_rng(2), 200_000
    branches = {name: random.dirichlet(np.ones(len(outcomes))) for name, outcomes in BRANCHES.items()}
    weights, costs = dict(zip(BRANCHES, [30, 2, 5, 3, 8], strict=True)), np.array([10.0, 900, 700, 50, 80, 200, 20])
    trees = {name: stats.dirichlet.rvs(mean * weights[name], draws, random) for name, mean in branches.items()}
    expected = scenario_probabilities(trees) @ scenario_costs(costs)
    found = draw_costs(branches, weights, costs, np.ones((draws, len(costs))), random)
    assert stats.ks_2samp(found.draws, expected).pvalue > 0.01
    assert [found.mean, found.from_branches] == pytest.approx([expected.mean(), expected.var()], rel=0.04)


def test_delay_cost_is_not_linear():
    assert delay_cost(np.array([0, 5, 10, 45]), np.array([[5, 95], [15, 594], [30, 2162]])) == pytest.approx(
        [0, 95, 344.5, 3730]
    )


def test_with_only_the_rate_uncertain_the_interval_is_the_rates():
    random = np.random.default_rng(1)
    branches = {name: np.full(len(outcomes), 1 / len(outcomes)) for name, outcomes in BRANCHES.items()}
    repair_only = np.array([100.0, 0, 0, 0, 0, 0, 0])
    found = draw_costs(
        branches, dict.fromkeys(branches, np.inf), repair_only, np.ones((20_000, 7)), random
    ).spread_with(random.gamma(20, size=20_000))
    assert [found.lower, found.upper] == pytest.approx(100 * stats.gamma.ppf([0.025, 0.975], 20), rel=0.02)
    assert found.shares["rate"] == pytest.approx(1)
