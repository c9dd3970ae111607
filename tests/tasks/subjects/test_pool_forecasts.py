from dataclasses import replace
from datetime import date, timedelta
from functools import cache

import numpy as np
import polars as pl
import pytest

from tests.support import AS_OF, reference
from tests.tasks.derive.pools.simulated_pool import Operator, Part, exported, plan_of, removals, simulated
from tests.workbench import Workbench

OPERATORS = (Operator("OWL", 12, 400), Operator("JAY", 8, 150))
SEAT = Part("SEAT", 1.0, 15_000, 30)
NEXT_YEAR = AS_OF + timedelta(days=365)
STAYS = simulated(OPERATORS, [SEAT])
# 360 and 240 positions, each flying its hours of a year, at one removal in 15,000.
A_YEAR = {"OWL": 360 * 4800 / 15_000, "JAY": 240 * 1800 / 15_000}


def forecast_of(stays=STAYS, plan=None):
    plan = plan_of(OPERATORS) if plan is None else plan
    return Workbench(components=exported(stays), fleet_plan=plan).analyse("removals")


@cache
def tidy():
    return forecast_of().analyse("operator_rates")


def by_operator(bench, figure="expected_removals"):
    return dict(bench.rows(f"SELECT operator, {figure} FROM results.operator_forecasts WHERE horizon_days = 365"))


def test_each_operator_is_forecast_by_its_own_flying():
    assert by_operator(tidy()) == pytest.approx(A_YEAR, rel=0.12)


def test_the_operators_forecasts_add_up_to_the_parts():
    whole = tidy().value("SELECT expected_removals FROM results.removal_forecasts WHERE horizon_days = 365")
    assert sum(by_operator(tidy()).values()) == pytest.approx(whole)


def test_each_operator_is_backtested():
    assert by_operator(tidy(), "backtests") == {"OWL": 4, "JAY": 4}
    assert sum(by_operator(tidy(), "backtests_held").values()) >= 6


def test_an_operators_spares_cover_a_turnaround():
    random = np.random.default_rng(0)
    for operator, spares in by_operator(tidy(), "spares").items():
        assert abs(spares - np.quantile(random.poisson(A_YEAR[operator] * 30 / 365, 100_000), 0.95)) <= 2


def test_each_operator_has_last_years_rate():
    rates = tidy().frame("FROM results.operator_reliability WHERE window_years = 1 AND clock = 'hours'")
    assert set(rates["operator"]) == {"OWL", "JAY"}
    for rate in rates.to_dicts():
        own = STAYS.filter(operator=rate["operator"])
        assert rate["unscheduled_removals"] == pytest.approx(removals(own, AS_OF - timedelta(days=365)), abs=1)
        assert rate["unit_time"] == pytest.approx(own["last_year"].sum(), rel=0.04)


@pytest.mark.parametrize(
    ("change", "share"),
    [({"hours_per_month": 200}, 0.75), ({"aircraft": 24}, 1.5), ({"aircraft": 6}, 0.75), ({"aircraft": 0}, 0.5)],
)
def test_a_change_of_plan_in_half_a_year_moves_that_operators_forecast(change, share):
    plan = plan_of(OPERATORS)
    later = plan.head(1).with_columns(**change, starts_on=AS_OF + timedelta(days=183))
    changed, base = by_operator(forecast_of(plan=pl.concat([plan, later], how="diagonal_relaxed"))), by_operator(tidy())
    # The fitted shape is not exactly 1, so new units add a little more or less than their share.
    assert changed["OWL"] / base["OWL"] - 1 == pytest.approx(share - 1, rel=0.12)
    assert changed["JAY"] / base["JAY"] == pytest.approx(1, abs=0.04)


def test_an_operator_is_forecast_until_its_contract_ends():
    plan = plan_of(OPERATORS).with_columns(ends_on=pl.Series([AS_OF + timedelta(days=91), date(2040, 1, 1)]))
    assert by_operator(forecast_of(plan=plan))["OWL"] / by_operator(tidy())["OWL"] == pytest.approx(0.25, abs=0.02)


def test_a_plan_that_looks_no_further_is_no_end_of_flying():
    plan = plan_of(OPERATORS).with_columns(starts_on=date(2010, 1, 1), ends_on=AS_OF + timedelta(days=91))
    assert by_operator(forecast_of(plan=plan)) == pytest.approx(by_operator(tidy()), rel=0.02)


BETTER = Part("LAMP-9", 1.0, 12_000, 40)
WORN = Part("BULB", 1.0, 3000, 60, successor=BETTER, replaced_from=AS_OF - timedelta(days=240))


@cache
def in_transition():
    """The successor has positions of its own too, which have shown its life."""
    stays = simulated(OPERATORS, [WORN, BETTER, replace(SEAT, positions=10)], seed=3)
    return stays, forecast_of(stays).analyse("part_comparisons")


@pytest.mark.parametrize("part", ["BULB", "LAMP-9"])
def test_a_position_that_changes_number_is_forecast_with_the_new_life(part):
    stays, bench = in_transition()
    forecast = bench.one(f"FROM results.removal_forecasts WHERE horizon_days = 365 AND part_number = '{part}'")
    on_wing = exported(stays).filter(pl.col("removed_on").is_null(), part_number="BULB")["operator"].to_list()
    old = sum(on_wing.count(one.name) * -np.expm1(-12 * one.hours_per_month / WORN.scale) for one in OPERATORS)
    hours = sum(12 * one.hours_per_month * one.aircraft * (WORN.positions + BETTER.positions) for one in OPERATORS)
    truth = {"BULB": old, "LAMP-9": (hours - old * WORN.scale) / BETTER.scale}[part]
    assert forecast["expected_removals"] == pytest.approx(truth, rel=0.15)
    came = removals(stays, AS_OF, NEXT_YEAR, part_number=part)
    assert forecast["expected_removals_lower"] <= came <= forecast["expected_removals_upper"]


def test_the_spares_to_hold_are_the_successors():
    stays, bench = in_transition()
    spares = dict(bench.rows("SELECT DISTINCT part_number, spares FROM results.removal_forecasts"))
    needed = removals(stays.filter(pl.col("part_number") != "SEAT"), AS_OF, AS_OF + timedelta(days=30))
    assert spares["BULB"] <= 2
    assert needed <= spares["LAMP-9"] <= 1.8 * needed


def test_the_two_numbers_are_compared_without_being_declared():
    change = in_transition()[1].one("FROM results.part_modifications")
    assert (change["part_number"], change["superseded_by"], change["verdict"]) == ("BULB", "LAMP-9", "helped")
    assert change["hazard_ratio_lower"] < 0.25 < change["hazard_ratio_upper"]


def test_parts_that_keep_their_positions_succeed_no_other():
    parts = [replace(SEAT, name=f"SEAT-{dash}", positions=4) for dash in range(8)]
    bench = Workbench(components=exported(simulated(OPERATORS, parts)), fleet_plan=plan_of(OPERATORS))
    assert bench.analyse("part_comparisons").rows("FROM results.part_modifications") == []


@pytest.mark.slow
def test_the_airbus_pool_with_no_settings(project):
    project.put("pool-2020.xlsx", reference("airbus-fhs/pool-2020.xlsx")).run(as_of=date(2020, 10, 13))
    assert project.rows("FROM audit.files WHERE status <> 'loaded'") == []
    fits = "FROM results.life_fits WHERE distribution = 'weibull' AND method = 'mle' AND clock = 'hours'"
    assert dict(project.rows(f"SELECT part_number, status {fits}")) == dict.fromkeys(("A", "B", "C", "C-new"), "ok")
    assert project.rows("SELECT part_number, superseded_by, verdict FROM results.part_modifications") == [
        ("C", "C-new", "helped")
    ]
    grounding = project.one("FROM core.books WHERE feed = 'fleet_plan' AND operator = '3' AND outcome = 'repaired'")
    assert date(2020, 3, 1) <= grounding["first_day"] <= date(2020, 4, 30)
    assert project.rows("SELECT DISTINCT status FROM results.removal_forecasts") == [("unreconciled",)]


def test_a_past_forecast_does_not_know_of_a_grounding_that_the_plan_has_since_been_given():
    first, last = date(2025, 2, 1), date(2025, 10, 31)
    stays = simulated([replace(one, shares=[(first, last, 0.1)]) for one in OPERATORS], [SEAT])
    slow = plan_of(OPERATORS).with_columns(pl.col("hours_per_month") * 0.1, starts_on=first, ends_on=last)
    plan = pl.concat([plan_of(OPERATORS), slow], how="diagonal_relaxed")
    bench = Workbench(as_of=date(2024, 12, 31), components=exported(stays), fleet_plan=plan).analyse("removals")
    assert by_operator(bench) == pytest.approx(A_YEAR, rel=0.2)
