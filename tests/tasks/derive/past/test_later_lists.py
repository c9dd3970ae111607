"""Lists of units on wing, and removals, from after the as-of date."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from tasks.facts.stay_history import load_stays
from tests.support import as_csv, flying, reference, renewed, weibull_life
from tests.workbench import Workbench

DAY = date(2024, 7, 1)
UNDATED = ("part_number", "serial_number", "tail", "removed_on", "removal_type", "hours")
DATED = ("part_number", "serial_number", "tail", "installed_on", "removed_on", "removal_type", "hours")
ON_WING = "SELECT serial_number, hours FROM core.components WHERE NOT is_removed ORDER BY 1"


def removals(days, hours=700, tail=None):
    return [("P", f"F{day}", tail, DAY + timedelta(day), "unscheduled", hours) for day in days]


def survivors(ages, tail=None):
    return [("P", f"G{age}", tail, None, None, age) for age in ages]


def fit(bench):
    query = "FROM results.life_fits WHERE distribution = 'weibull' AND method = 'mle' AND clock = 'hours'"
    return bench.analyse("life_fits").one(query)


def without_a_pace(later_days, ages=range(300, 1500, 30)):
    earlier = [row for number in range(10) for row in removals([20 * number - 182], 200 + 100 * number)]
    rows = [UNDATED, *earlier, *removals(later_days), *survivors(ages)]
    return Workbench(as_of=DAY, components=as_csv(rows))


@pytest.mark.parametrize("later_days", [[36], [36, 400], [10, 20, 36], [7000]])
def test_a_few_later_dates_hide_no_undated_survivor(later_days):
    found = fit(without_a_pace(later_days))
    assert (found["failures"], found["suspensions"], found["status"]) == (10, 40, "ok")
    assert found["shape"] == pytest.approx(1.76, abs=0.005)


def test_a_much_later_list_that_nothing_winds_back_is_not_ok():
    assert fit(without_a_pace(range(20, 300, 20), range(1000, 1040)))["status"] == "unreconciled"


def test_with_no_flying_a_later_list_is_wound_back_by_the_pace_that_fills_its_positions():
    stays = renewed("P", weibull_life(1.5, 6000), np.random.default_rng(1))
    true = stays.filter(pl.col("installed_on") < DAY, (pl.col("removed_on") > DAY).fill_null(True))
    found = Workbench(as_of=DAY, components=stays.drop("tail", "installed_on")).frame(ON_WING)
    assert found.height == pytest.approx(true.height, abs=2)
    assert found["hours"].sum() == pytest.approx(9 * (DAY - true["installed_on"]).dt.total_days().sum(), rel=0.05)


def test_a_later_list_is_wound_back_by_its_tails_flying():
    rows = [UNDATED, *removals([-50, 30, 60], 500, "N1"), *removals([100], 900, "N1"), *survivors([400, 1500], "N1")]
    bench = Workbench(as_of=DAY, components=as_csv(rows), utilization=flying(date(2024, 1, 1), DAY + timedelta(100)))
    assert bench.rows(ON_WING) == [("F30", 200), ("G1500", 500)]


def test_a_later_list_is_wound_back_by_its_fleet_plan():
    rows = [UNDATED, *removals([-50, 30, 60], 500), *removals([100], 900), *survivors([400, 1500])]
    plan = f"aircraft,hours_per_month\n2,{10 * 365.25 / 12:.4f}\n"
    assert Workbench(as_of=DAY, components=as_csv(rows), fleet_plan=plan).rows(ON_WING) == [
        ("F30", 200),
        ("G1500", 500),
    ]


def test_a_mistyped_year_does_not_date_the_list():
    rows = [UNDATED, *removals([-90, -60, -30, 10, 20, 30, 730], 250, "N1"), *survivors([1500], "N1")]
    bench = Workbench(as_of=DAY, components=as_csv(rows), utilization=flying(date(2024, 1, 1), DAY + timedelta(30)))
    assert bench.rows(ON_WING) == [("F10", 150), ("F20", 50), ("G1500", 1200)]


def test_one_date_beyond_the_flying_does_not_date_the_list():
    rows = [UNDATED, *removals([-90, -60, -30, 36], 250, "N1"), *survivors([100], "N1")]
    bench = Workbench(as_of=DAY, components=as_csv(rows), utilization=flying(date(2024, 1, 1), DAY + timedelta(3)))
    assert bench.rows(ON_WING) == [("G100", 70)]


def test_a_unit_that_went_on_in_a_removal_has_no_age_from_its_own_later_one():
    rows = "part_number,serial_number,serial_number_on,tail,removed_on,removal_type,hours\n"
    rows += f"P,A,B,N1,{DAY - timedelta(20)},U,900\nP,B,C,N1,{DAY + timedelta(30)},U,500\n"
    bench = Workbench(as_of=DAY, components=rows, utilization=flying(date(2024, 1, 1), DAY + timedelta(30)))
    assert bench.rows(ON_WING) == [("B", 200)]


def test_later_removals_make_no_survivors_where_none_are_listed():
    rows = [UNDATED, *removals([-50, 10, 20, 30], 900, "N1")]
    bench = Workbench(as_of=DAY, components=as_csv(rows), utilization=flying(date(2024, 1, 1), DAY + timedelta(30)))
    assert bench.rows(ON_WING) == []


def test_reopened_removals_are_no_fair_list_of_survivors():
    rows = [
        ("P", n, None, DAY + timedelta(10 * n - 700), DAY + timedelta(10 * n - 300), "U", 3000 + n) for n in range(36)
    ]
    assert fit(Workbench(as_of=DAY, components=as_csv([DATED, *rows])))["status"] == "unreconciled"


def dated(survivors_hours, *later, as_of=DAY):
    start = DAY - timedelta(600)
    failed = [("P", f"F{days}", f"N{days}", start, start + timedelta(days), "U", 10 * days) for days in (300, 400, 500)]
    lasting = [("P", f"G{number}", f"N{number}", start, None, None, survivors_hours) for number in (1, 2, 3)]
    last = ("P", "X", "N7", start, DAY, "U", 6000)
    return Workbench(as_of=as_of, components=as_csv([DATED, *failed, *lasting, last, *later]))


@pytest.mark.parametrize("hours", [6000, 7500], ids=["ages of that day", "ages of the last record"])
def test_later_installations_make_neither_a_swap_nor_a_missing_removal(hours):
    later = [
        ("P", unit, tail, DAY + timedelta(days), None, None, None)
        for unit, tail, days in (("X", "N8", 1), ("G1", "N9", 150))
    ]
    query = "FROM core.components ORDER BY record_key"
    assert dated(hours, *later).rows(query) == dated(6000).rows(query)


def test_a_backtest_knows_of_no_later_swap_or_missing_removal():
    later = [
        ("P", "X", "N8", DAY + timedelta(1), None, None, 1490),
        ("P", "G1", "N9", DAY + timedelta(150), None, None, 0),
    ]
    with dated(7500, *later, as_of=DAY + timedelta(150)).inputs() as inputs:
        history = load_stays(inputs)
    assert history.now["is_failure"].sum() == 3
    assert history.at(DAY)["is_failure"].sum() == 4
    assert history.at(DAY).filter(~pl.col("is_removed"))["hours"].to_list() == [6000] * 3


def test_a_list_that_was_there_by_the_day_keeps_its_ages(project):
    project.put("flying.csv", flying(date(2024, 1, 1), DAY)).put("list.csv", as_csv([UNDATED, *survivors([900], "N1")]))
    project.put("off.csv", as_csv([UNDATED, *removals([-9], 300, "N1")])).load(DAY)
    project.put("flying.csv", flying(date(2024, 1, 1), DAY + timedelta(60)))
    project.put("off.csv", as_csv([UNDATED, *removals([-9, 20, 40, 60], 150, "N1")])).load(DAY)
    assert project.rows(ON_WING) == [("G900", 900)]


def test_an_engine_that_came_off_later_has_its_cycles_of_the_day_left():
    runs = "engine_serial,model,tail,run_started_on,removed_on,hours,cycles,cycles_remaining\n"
    runs += f"701,M1,N1,{DAY - timedelta(100)},{DAY + timedelta(50)},1500,600,1000\n"
    bench = Workbench(as_of=DAY, shop_visits=runs, utilization=flying(date(2024, 1, 1), DAY + timedelta(50)))
    assert bench.rows("SELECT is_removed, hours, cycles, cycle_limit FROM core.engine_runs") == [
        (False, 1000, 400, 1600)
    ]


@pytest.mark.slow
def test_the_real_pool_of_2020_gives_back_the_list_of_2018(project):
    project.put("pool.xlsx", reference("airbus-fhs/pool-2020.xlsx")).load(date(2018, 12, 31), ["removals"])
    stays = project.frame("FROM core.components WHERE part_number = 'C'")
    assert stays["is_removed"].sum() == 1274
    assert stays.filter(~pl.col("is_removed")).height == pytest.approx(2067, rel=0.01)
    forecast = project.one("FROM results.removal_forecasts WHERE part_number = 'C' AND horizon_days = 365")
    assert (forecast["status"], forecast["expected_removals"]) == ("ok", pytest.approx(278, rel=0.15))
