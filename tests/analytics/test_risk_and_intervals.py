"""The event tree and the interval procedure, against the papers and by property."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from analytics.event_tree import BRANCHES, SCENARIOS, delay_cost, draw_costs, scenario_probabilities
from analytics.intervals import Proposal, apportion, decide, minimum_sample, published_tables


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


@given(st.data())
def test_scenario_probabilities_sum_to_one(data):
    branches = {}
    for name, outcomes in BRANCHES.items():
        weights = np.array(
            data.draw(st.lists(st.integers(0, 99), min_size=len(outcomes), max_size=len(outcomes)).filter(any))
        )
        branches[name] = weights / weights.sum()
    chances = scenario_probabilities(branches)
    assert (chances.sum(), chances.min() >= 0) == (pytest.approx(1), True)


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


def test_the_papers_sample_and_tables():
    assert (minimum_sample(1276), minimum_sample(30), apportion(185, np.array([1.0, 1, 1]))) == (185, 30, [62, 62, 61])
    covariance = np.array([[805.35**2, 300_880], [300_880, 566.53**2]])
    rows = {row[1]: row[2:] for row in published_tables(19_354.65, 8443.05, covariance)}
    assert rows["mean"] == pytest.approx((19_354.65, 805.35, 17_776.19, 20_933.11), abs=0.1)
    assert rows["standard_deviation"] == pytest.approx((8443.05, 566.53, 7332.68, 9553.43), abs=0.1)
    assert rows["percentile_10"] == pytest.approx((8534.4, 636.0, 7287.9, 9781.0), abs=0.2)
    assert rows["percentile_90"] == pytest.approx((30_174.9, 1395.3, 27_440.1, 32_909.6), abs=0.2)
    assert [rows["first_quartile"][0], rows["third_quartile"][0]] == pytest.approx([13_659.9, 25_049.4], abs=0.1)


def proposal(mean_life=200_000, doubt=1.3, **changes):
    def reliability(interval):
        return tuple(math.exp(-interval / life) for life in (mean_life, mean_life / doubt, mean_life * doubt))

    usual = {
        "current": 6000,
        "unit": "hours",
        "is_safety": True,
        "cmr_limit": None,
        "packages": [3000, 6000],
        "candidates": [("a", 1, 6000), ("b", 2, 15_000), ("c", 3, 13_000), ("d", 3, 15_000)],
        "target": 0.75,
        "shortfalls": [],
        "field_value": None,
        "reliability": reliability,
        "supported": -math.log(0.75) * mean_life / doubt,
        "longest_flown": 6000,
        "is_shape_known": True,
        "task_cost": None,
        "failure_cost": None,
    }
    return Proposal(**usual | changes)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, ("escalate", 12_000, False)),
        ({"is_shape_known": False}, ("keep", 6000, True)),
        ({"mean_life": 45_000}, ("keep", 6000, True)),
        ({"mean_life": 45_000, "is_safety": False}, ("escalate", 9000, False)),
        ({"mean_life": 15_000}, ("reduce", 3000, True)),
        ({"cmr_limit": 10_000, "candidates": [("c", 3, 13_000)]}, ("escalate", 9000, False)),
        ({"cmr_limit": 5000, "shortfalls": ["few"]}, ("reduce", 3000, False)),
        ({"shortfalls": ["few"]}, ("not_enough_evidence", None, False)),
        ({"is_safety": False, "task_cost": 10, "failure_cost": 1e6}, ("keep", 6000, False)),
        ({"is_safety": False, "task_cost": 5000, "failure_cost": 1e4}, ("escalate", 12_000, False)),
    ],
)
def test_decisions(changes, expected):
    decision = decide(proposal(**changes))
    assert (decision.outcome, decision.interval, decision.needs_review) == expected


INTERVALS = st.floats(1, 1e5)


@settings(max_examples=500)
@given(
    st.fixed_dictionaries(
        {
            "mean_life": st.floats(100, 1e7),
            "doubt": st.floats(1, 20),
            "current": INTERVALS,
            "is_safety": st.booleans(),
            "cmr_limit": st.none() | INTERVALS,
            "packages": st.lists(INTERVALS, max_size=2),
            "candidates": st.lists(st.tuples(st.just("x"), st.integers(1, 3), INTERVALS), max_size=3),
            "shortfalls": st.sampled_from([[], ["few"]]),
            "field_value": st.none() | INTERVALS,
            "longest_flown": INTERVALS,
            "is_shape_known": st.booleans(),
            "task_cost": st.none() | INTERVALS,
            "failure_cost": st.none() | INTERVALS,
        }
    )
)
def test_no_recommendation_passes_a_limit_or_outruns_its_evidence(changes):
    task = proposal(**changes)
    decision = decide(task)
    assert max(decision.interval or 0, decision.published_interval or 0) <= (task.cmr_limit or math.inf)
    if decision.outcome == "escalate":
        assert not task.shortfalls
        assert not decision.needs_review
        assert task.reliability(decision.interval)[1] >= task.target - 1e-9
        assert task.is_shape_known or not task.is_safety
