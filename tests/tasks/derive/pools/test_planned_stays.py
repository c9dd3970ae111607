from dataclasses import replace
from datetime import date, timedelta
from functools import cache

import polars as pl
import pytest

from tests.support import AS_OF
from tests.tasks.derive.pools.simulated_pool import (
    RECORDS_BEGIN,
    Operator,
    Part,
    exported,
    plan_of,
    removals,
    simulated,
)
from tests.workbench import Workbench

OPERATORS = (Operator("OWL", 12, 350), Operator("JAY", 8, 200, records_begin=date(2021, 7, 1)))
SEAT, PUMP = Part("SEAT", 1.0, 15_000, 30), Part("PUMP", 3.0, 12_000, 8)
A_YEAR_AGO = AS_OF - timedelta(days=365)
STAYS = simulated(OPERATORS, [SEAT, PUMP])
WEIBULL = "FROM results.life_fits WHERE distribution = 'weibull' AND method = 'mle' AND clock = 'hours'"
OF_THE_PLAN = "FROM core.books WHERE feed = 'fleet_plan' AND outcome <> 'balanced'"


def bench_of(stays=STAYS, plan=None, **others):
    return Workbench(components=exported(stays), fleet_plan=plan_of(OPERATORS) if plan is None else plan, **others)


@cache
def tidy():
    return bench_of().analyse("life_fits", "part_rates")


def last_years_hours(bench, part="SEAT"):
    where = f"part_number = '{part}' AND clock = 'hours' AND window_years = 1"
    return bench.value(f"SELECT unit_time FROM results.part_reliability WHERE {where}")


def true_hours(stays, part="SEAT"):
    return stays.filter(part_number=part)["last_year"].sum()


@pytest.mark.parametrize("part", [SEAT, PUMP], ids=lambda part: part.name)
def test_a_life_is_right_although_the_records_begin_late(part):
    fit = tidy().one(f"{WEIBULL} AND part_number = '{part.name}'")
    assert fit["status"] == "ok"
    assert fit["shape"] == pytest.approx(part.shape, rel=0.1)
    assert fit["scale"] == pytest.approx(part.scale, rel=0.08)


def test_each_operators_records_begin_on_its_own_day():
    begins = dict(
        tidy().rows("SELECT DISTINCT operator, records_begin FROM core.components WHERE part_number = 'SEAT'")
    )
    assert abs(begins["OWL"] - RECORDS_BEGIN).days < 20
    assert abs(begins["JAY"] - date(2021, 7, 1)).days < 20


def test_last_year_has_its_removals_and_its_hours():
    where = "part_number = 'SEAT' AND clock = 'hours' AND window_years = 1"
    counted = tidy().value(f"SELECT unscheduled_removals FROM results.part_reliability WHERE {where}")
    assert counted == pytest.approx(removals(STAYS, A_YEAR_AGO, part_number="SEAT"), abs=2)
    assert last_years_hours(tidy()) == pytest.approx(true_hours(STAYS), rel=0.03)


def test_installations_are_dated_by_the_plan():
    laid = tidy().frame("SELECT serial_number, installed_on AS estimate FROM core.components WHERE is_date_estimated")
    days = STAYS.join(laid, on="serial_number").select((pl.col("estimate") - pl.col("installed_on")).dt.total_days())
    assert laid.height == exported(STAYS).height
    assert days.to_series().abs().median() < 25


def test_a_plan_that_held_is_left_alone():
    assert tidy().rows(OF_THE_PLAN) == []


@pytest.mark.parametrize("factor", [0.6, 1.5])
def test_a_pace_that_was_never_true_gives_way_to_the_ages(factor):
    bench = bench_of(plan=plan_of(OPERATORS).with_columns(pl.col("hours_per_month") * factor)).analyse("part_rates")
    assert last_years_hours(bench) == pytest.approx(true_hours(STAYS), rel=0.06)
    assert set(bench.frame(OF_THE_PLAN)["outcome"]) == {"repaired"}


def grounded(first, last, share):
    return simulated([replace(one, shares=[(first, last, share)]) for one in OPERATORS], [SEAT, PUMP], seed=1)


def test_a_grounding_that_goes_on_is_taken_out_of_the_flying_and_leaves_no_forecast_ok():
    stays = grounded(AS_OF - timedelta(days=200), date.max, 0.15)
    bench = bench_of(stays).analyse("part_rates", "removals")
    assert last_years_hours(bench) == pytest.approx(true_hours(stays), rel=0.1)
    assert set(bench.frame("FROM results.removal_forecasts")["status"]) == {"unreconciled"}


def test_a_grounding_that_is_over_is_repaired_and_leaves_no_doubt():
    entries = bench_of(grounded(date(2022, 4, 1), date(2023, 3, 31), 0.2)).frame(f"{OF_THE_PLAN} AND operator = 'OWL'")
    (entry,) = entries.to_dicts()
    assert entry["outcome"] == "repaired"
    assert abs(entry["first_day"] - date(2022, 4, 1)).days < 62
    assert entry["observed"] / entry["expected"] == pytest.approx(0.2, abs=0.1)


def test_a_plan_that_tells_of_the_grounding_needs_no_repair():
    stays = grounded(date(2024, 4, 1), date(2024, 9, 30), 0.2)
    slow = plan_of(OPERATORS).with_columns(
        pl.col("hours_per_month") * 0.2, starts_on=date(2024, 4, 1), ends_on=date(2024, 9, 30)
    )
    bench = bench_of(stays, pl.concat([plan_of(OPERATORS), slow], how="diagonal_relaxed")).analyse("part_rates")
    assert bench.rows(OF_THE_PLAN) == []
    assert last_years_hours(bench) == pytest.approx(true_hours(stays), rel=0.04)


def test_a_cure_is_no_grounding():
    stays = simulated(OPERATORS, [replace(SEAT, cured_from=AS_OF - timedelta(days=240))], seed=2)
    assert bench_of(stays).rows(OF_THE_PLAN) == []


def test_a_named_scenario_is_not_what_was_flown():
    doubled = plan_of(OPERATORS).with_columns(pl.col("hours_per_month") * 2, scenario=pl.lit("growth"))
    bench = bench_of(plan=pl.concat([plan_of(OPERATORS), doubled], how="diagonal_relaxed"))
    assert bench.rows("FROM core.planned_flying ORDER BY ALL") == tidy().rows("FROM core.planned_flying ORDER BY ALL")


def test_the_units_of_an_operator_that_has_left_are_not_forecast():
    left = AS_OF - timedelta(days=500)
    stays = simulated([OPERATORS[0], replace(OPERATORS[1], shares=[(left, date.max, 0)])], [SEAT])
    plan = plan_of(OPERATORS).with_columns(ends_on=pl.Series([None, left]))
    bench = bench_of(stays, plan).analyse("removals")
    assert bench.value("SELECT max(units_on_wing) FROM results.removal_forecasts") == 12 * SEAT.positions


def test_removals_without_an_age_still_shorten_the_life():
    is_blank = (pl.col("removed_on") <= AS_OF) & (pl.row_index() % 4 == 0)
    bench = bench_of(STAYS.with_columns(pl.when(~is_blank.fill_null(False)).then(pl.col("tsi", "tsn")))).analyse(
        "life_fits"
    )
    fit, whole = (one.one(f"{WEIBULL} AND part_number = 'PUMP'") for one in (bench, tidy()))
    assert fit["status"] == "ok"
    assert fit["scale"] == pytest.approx(whole["scale"], rel=0.03)


@pytest.mark.parametrize(("life", "verdict"), [(0.5, "shorter"), (1.0, "not_shown")])
def test_time_since_new_tells_repaired_units_from_new_ones(life, verdict):
    bench = bench_of(simulated(OPERATORS, [replace(PUMP, repaired_life=life)])).analyse("part_comparisons")
    effect = bench.one("FROM results.repair_effects")
    assert effect["verdict"] == verdict
    assert effect["life_ratio_lower"] < life < effect["life_ratio_upper"]


def test_a_tail_without_flying_is_aged_by_the_plan_of_its_model():
    bench = Workbench(
        aircraft="tail,model\nN101,A320\nN102,A330",
        fleet_plan="model,aircraft,hours_per_month\nA320,1,200\nA330,1,400",
        components="part_number,serial_number,tail,installed_on,removed_on\nP,1,N101,2023-01-01,2024-01-01\n"
        "P,2,N102,2023-01-01,2024-01-01",
    )
    stays = bench.frame("FROM core.components WHERE is_removed ORDER BY tail")
    assert stays["hours"].to_list() == pytest.approx([2400, 4800], rel=0.01)
    assert set(stays["age_source"]) == {"estimated"}


IS_REMOVED, IS_A_THIRD = pl.col("removed_on").is_not_null(), pl.row_index() % 3 == 0


@pytest.mark.parametrize(
    "damage",
    [
        lambda stays: stays.filter(~(IS_REMOVED & IS_A_THIRD)),
        lambda stays: stays.filter(IS_REMOVED | ~IS_A_THIRD),
        lambda stays: stays.filter(IS_REMOVED | (pl.col("operator") == "OWL")),
        lambda stays: stays.with_columns(pl.col("operator").replace("JAY", "JAYS")),
        lambda stays: stays.with_columns(csi=pl.col("tsi").cast(pl.Int64)).drop("tsi", "tsn"),
    ],
    ids=["removals lost", "survivors lost", "an operator's list lost", "an operator not in the plan", "another clock"],
)
def test_a_pool_that_does_not_balance_has_no_life_that_is_ok(damage):
    bench = Workbench(components=damage(exported(STAYS)), fleet_plan=plan_of(OPERATORS)).analyse("life_fits")
    statuses = bench.frame("FROM results.life_fits WHERE part_number = 'SEAT' AND failures > 0")["status"]
    assert "unreconciled" in statuses
    assert "ok" not in statuses


def test_a_tidy_pool_balances():
    assert tidy().rows("FROM core.books WHERE outcome <> 'balanced'") == []


def test_a_standstill_with_no_removal_at_all_is_no_missing_file():
    bench = bench_of(grounded(date(2023, 4, 1), date(2023, 10, 31), 0))
    assert bench.rows("FROM core.books WHERE outcome = 'unexplained'") == []


def test_a_number_that_is_phased_out_for_one_that_is_not_listed_balances():
    old = replace(SEAT, successor=replace(SEAT, name="OTHER"), replaced_from=date(2024, 6, 1))
    bench = bench_of(simulated(OPERATORS, [old]).filter(part_number="SEAT"))
    assert bench.rows("FROM core.books WHERE outcome <> 'balanced'") == []
