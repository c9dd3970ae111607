"""Component results through a night: the published altimeter, a case worked by hand, and the simulator's truth."""

import json
import math
import shutil
from datetime import date, timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

from onwing.simulation import truth
from tasks.modelling import life_data
from tests.support import ALTIMETER, AS_OF, Near, as_csv, playground, sdr_rows
from tests.workbench import Workbench

WEIBULL = "distribution = 'weibull' AND clock = 'hours'"


def test_the_altimeter_gives_the_published_values(demo):
    fits = f"SELECT * FROM results.life_fits WHERE part_number = 'ELECTRIC-ALTIMETER' AND {WEIBULL} AND method = "
    ranked, likeliest = demo.one(fits + "'rank_regression'"), demo.one(fits + "'mle'")
    assert [ranked[name] for name in ("shape", "scale", "correlation")] == pytest.approx(
        [0.683836, 9029.57, 0.99463], rel=5e-6
    )
    assert [likeliest["shape"], likeliest["scale"]] == pytest.approx([0.696393, 9067.30], rel=1e-6)
    assert likeliest["log_likelihood"] == pytest.approx(-409.01249, abs=1e-5)
    for fit in (ranked, likeliest):
        assert (fit["evidence"], fit["failures"], fit["suspensions"]) == ("failures_only", 40, 0)
    assert likeliest["shape_lower"] < likeliest["shape"] < likeliest["shape_upper"] < 1
    assert "scheduled replacement would make things worse" in likeliest["meaning"]
    assert {value for name, value in ranked.items() if name.endswith(("_lower", "_upper"))} == {None}
    assert "no bounds of its own" in ranked["meaning"]
    at_1000 = demo.rows(
        "SELECT reliability, hazard, reliability_lower FROM results.life_curves "
        "WHERE part_number = 'ELECTRIC-ALTIMETER' AND method = 'rank_regression' AND age = 1000"
    )
    assert at_1000 == [(pytest.approx(0.80086, rel=5e-5), pytest.approx(1.5186e-4, rel=5e-5), None)]


@pytest.fixture(scope="module")
def by_hand(tmp_path_factory):
    """Part A: 25 removals at 5,000 h and one survivor bring the unit hours to the altimeter paper's 249,641.73."""
    project = playground(tmp_path_factory.mktemp("by-hand"))
    stays = [["pn", "sn", "installed_on", "removed_on", "removal_type", "hours"]]
    stays += [["A", serial, "2023-01-01", "2025-06-01", "U", 5000] for serial in range(25)]
    stays += [["A", "on", "2000-01-01", "", "", 124641.73], ["QUIET", 1, "2025-01-01", "", "", 2000]]
    stays += [["B", 1, "2025-01-01", "2025-01-01", "U", 0], ["B", 2, "2024-01-01", "2025-12-31", "S", 7300]]
    stays += [["B", 3, f"2025-0{month}-01", f"2025-0{month}-11", "U", 100] for month in (2, 4, 6)]
    findings = [["pn", "sn", "removed_on", "finding", "confirmed"]]
    findings += [["A", serial, "2025-06-01", "Worn", "yes"] for serial in range(25)]
    findings += [
        ["B", 3, "2025-02-11", "NFF", "no"],
        ["B", 3, "2025-04-11", "Cracked", "yes"],
        ["B", 3, "2025-06-11", "", ""],
    ]
    project.put("stays.csv", as_csv(stays)).put("findings.csv", as_csv(findings)).put("altimeter.csv", ALTIMETER)
    project.configure("""
        [parts.A]
        pooled = [{unit_hours = 194429, failures = 7}, {unit_hours = 283458, failures = 39}, {unit_hours = 125868}]
        [parts.ELECTRIC-ALTIMETER]
        planned_cost = 1000
        failure_cost = 9000
    """).run()
    return project


def rates(project, part, window="NULL"):
    return project.one(
        f"SELECT * FROM results.part_reliability WHERE part_number = '{part}' AND clock = 'hours' "
        f"AND window_years IS NOT DISTINCT FROM {window}"
    )


def test_mtbf_and_its_pooled_benchmark_match_the_paper(by_hand):
    found = rates(by_hand, "A")
    assert (round(found["mtbf"]), round(found["benchmark"]), found["against_benchmark"]) == (9986, 10389, "consistent")
    exact = [2 * 249_641.73 / stats.chi2.ppf(level, degrees) for level, degrees in ((0.975, 52), (0.025, 50))]
    assert [found["mtbf_lower"], found["mtbf_upper"]] == pytest.approx(exact)


def test_pending_findings_and_age_zero(by_hand):
    found = rates(by_hand, "B")
    assert [found[name] for name in ("unscheduled_removals", "mtbur", "mtbf", "no_fault_found_rate")] == [
        4,
        1900,
        3800,
        0.5,
    ]
    assert found["no_fault_found_rate_upper"] == pytest.approx(stats.binomtest(1, 2).proportion_ci().high)
    fit = f"SELECT failures, suspensions, excluded FROM results.life_fits WHERE part_number = 'B' AND {WEIBULL} AND method = 'mle'"
    assert by_hand.rows(fit) == [(3, 1, 1)]
    assert by_hand.rows("SELECT serial_number, removals, no_fault_found FROM results.rogue_units") == [("3", 3, 1)]


def test_a_windows_start_is_late_entry(by_hand):
    assert rates(by_hand, "B", 1)["unit_time"] == 300 + 3650


def test_a_part_without_removals_gets_bounds_and_no_estimate(by_hand):
    found = rates(by_hand, "QUIET")
    assert (found["status"], found["mtbur"]) == ("no_removals", None)
    assert found["mtbur_lower"] == pytest.approx(2 * 2000 / stats.chi2.ppf(0.95, 2))
    forecast = by_hand.one("SELECT * FROM results.removal_forecasts WHERE part_number = 'QUIET' AND horizon_days = 365")
    assert forecast["status"] == "no_removals"
    assert forecast["expected_removals"] is None
    assert forecast["expected_removals_upper"] > 0


def test_the_life_table_by_hand(by_hand):
    bands = by_hand.rows(
        "SELECT age_to, unit_time, unscheduled_removals, confirmed_failures, cumulative_failed FROM results.life_table "
        "WHERE part_number = 'B' AND clock = 'hours' AND window_years IS NULL ORDER BY age_to"
    )
    assert bands[0] == (1000, 1300, 4, 1, pytest.approx(1 - math.exp(-1000 / 1300)))
    assert (len(bands), sum(band[1] for band in bands)) == (8, 7600)


def test_run_to_failure_has_a_finite_cost(by_hand):
    found = by_hand.one("SELECT * FROM results.replacement_ages WHERE clock = 'hours'")
    assert (found["decision"], found["replacement_age"]) == ("run_to_failure", None)
    assert found["cost_rate"] == pytest.approx(9000 / stats.weibull_min(0.696393, scale=9067.30).mean(), rel=1e-5)


@pytest.mark.slow
def test_a_late_finding_and_a_past_date_restate_results(project):
    head = "pn,sn,installed_on,removed_on,removal_type,hours\n"
    project.put("a.csv", head + "P,1,2025-01-01,2025-04-11,U,1000\nP,2,2025-01-01,2025-01-21,U,200\n").run(
        date(2025, 2, 10)
    )
    assert [rates(project, "P")[name] for name in ("unit_time", "unscheduled_removals", "mtbf")] == [600, 1, None]
    project.put("b.csv", "pn,sn,removed_on,finding,confirmed\nP,1,2025-04-11,Worn,yes\nP,2,2025-01-21,NFF,no\n").run()
    assert [rates(project, "P")[name] for name in ("unit_time", "unscheduled_removals", "mtbf")] == [1200, 2, 1200]


def test_part_hours_in_sdrs_are_fitted_as_failures_only():
    ages = [120, 900, 2500, 4100]
    reports = [{"part_number": "V-1", "part_hours": age, "tail": f"{age}"} for age in ages]
    unnumbered = [report | {"part_number": "UNKNOWN"} for report in reports]
    bench = Workbench(sdr=as_csv(sdr_rows(*reports, *unnumbered))).analyse("life_fits")
    found = bench.one(f"SELECT * FROM results.life_fits WHERE {WEIBULL} AND method = 'mle'")
    assert (found["part_number"], found["source"], found["evidence"]) == ("V-1", "sdr", "failures_only")
    assert found["shape"] == pytest.approx(stats.weibull_min.fit(ages, floc=0)[0], rel=1e-4)


def test_the_simulated_parts_are_recovered(airline):
    true = pl.DataFrame(json.loads((airline.root / "truth.json").read_text())["parts"], strict=False)
    for table, only in (("life_fits", "method = 'mle'"), ("life_windows", "window_years = 5")):
        fits = airline.frame(f"SELECT * FROM results.{table} WHERE {WEIBULL} AND {only} AND failures >= 10")
        both = fits.join(true.select("part_number", "shape", "scale"), on="part_number")
        assert both.height > 25
        for name in ("shape", "scale"):
            assert (
                both.select(pl.col(f"{name}_right").is_between(f"{name}_lower", f"{name}_upper").mean()).item() > 0.85
            )
    patterns = dict(
        airline.rows(f"SELECT part_number, pattern FROM results.life_fits WHERE {WEIBULL} AND method = 'mle'")
    )
    assert [patterns[f"SIM-{name}"] for name in ("ADC", "BRAKE", "BLEED-VALVE")] == [
        "infant_mortality",
        "wear_out",
        "undetermined",
    ]
    assert airline.rows("SELECT serial_number FROM results.rogue_units") == [(truth.ROGUE_SERIAL,)]


def test_unit_risks_follow_the_true_law(airline):
    units = airline.frame("SELECT * FROM results.unit_risk WHERE part_number = 'SIM-HYD-PUMP' AND horizon_days = 90")
    law = stats.weibull_min(2.8, scale=9000)
    true = 1 - law.sf(units["age"] + 90 * units["usage_per_day"]) / law.sf(units["age"])
    assert units.height == 2 * airline.value("SELECT count(*) FROM core.aircraft WHERE retired_on IS NULL")
    assert abs(units["removal_probability"].to_numpy() - true).mean() < 0.015


def test_the_backtest_is_calibrated_and_beats_mtbur_on_parts_that_wear(airline):
    scores = airline.frame("SELECT * FROM results.forecast_scores WHERE analysis = 'removals'")
    assert scores.select(pl.col("actual").is_between("predicted_lower", "predicted_upper").mean()).item() >= 0.87
    assert abs(scores["predicted"].sum() - scores["actual"].sum()) < 3 * math.sqrt(scores["actual"].sum())
    brakes = scores.filter(subject="SIM-BRAKE")
    assert brakes["score"].sum() < brakes["baseline_score"].sum()


def test_parts_fitted_in_batches_get_the_fits_they_get_together(demo, tmp_path, monkeypatch):
    monkeypatch.setattr(life_data, "_BATCH_ROWS", 1000)
    batches = life_data.in_batches(demo.frame("SELECT part_number FROM core.components"))
    assert len(batches) > 2
    assert sum(batch["part_number"].n_unique() for batch in batches) == pl.concat(batches)["part_number"].n_unique()
    again = playground(shutil.copytree(demo.root, tmp_path / "again"))
    again.load(demo.value("SELECT max(as_of) FROM audit.runs"), ["life_fits", "removals"])
    batched, together = again.tables("results"), demo.tables("results")
    for name in ("results.life_fits", "results.life_windows", "results.unit_risk"):
        assert_frame_equal(batched[name], together[name], rel_tol=1e-6)


def test_ages_in_sdrs_keep_to_one_clock_and_give_no_advice():
    ages = [2900, 3300, 3900, 4100, 4400, 5200]
    overhauled = [{"part_hours": 30_000, "part_hours_since": age, "part_since_code": "O"} for age in ages]
    strangers = [{"part_hours": 30_012, "part_since_code": "O"}, {"part_hours": 28_000}]
    reports = [report | {"part_number": "SLIDE-9"} for report in (*overhauled, *strangers)]
    reports += [{"part_number": "V-1", "part_hours": age} for age in ages] + [overhauled[0] | {"part_number": "V-1"}]
    on_own_tails = [report | {"tail": f"{number}AB"} for number, report in enumerate(reports, 1)]
    bench = Workbench(sdr=as_csv(sdr_rows(*on_own_tails))).analyse("life_fits")
    shape = pytest.approx(stats.weibull_min.fit(ages, floc=0)[0], rel=1e-4)
    fits = f"FROM results.life_fits WHERE {WEIBULL} AND method = 'mle'"
    assert bench.rows(f"SELECT age_since, shape, excluded, pattern {fits} ORDER BY part_number") == [
        ("overhaul", shape, 2, "wear_out"),
        ("new", shape, 1, "wear_out"),
    ]
    assert bench.value("SELECT count(*) FROM results.life_fits WHERE meaning LIKE '%replacement%'") == 0


def test_a_slow_shops_recent_rulings_are_no_sample():
    """A removal every two days. Two in five have no fault, which is known in 10 days; a failure takes 120."""
    days = [AS_OF - timedelta(back) for back in range(0, 1000, 2)]
    stays = [("P", serial, day - timedelta(100), day, "U", 1000) for serial, day in enumerate(days)]
    findings = [
        ("P", serial, day, "seen", "no" if serial % 5 < 2 else "yes")
        for serial, day in enumerate(days)
        if (AS_OF - day).days >= (10 if serial % 5 < 2 else 120)
    ]
    bench = Workbench(
        components=as_csv([("pn", "sn", "installed_on", "removed_on", "removal_type", "hours"), *stays]),
        shop_findings=as_csv([("pn", "sn", "removed_on", "finding", "confirmed"), *findings]),
    ).analyse("part_rates")
    found = rates(bench, "P", 1)
    assert found["ruled_until"] == Near(AS_OF - timedelta(120), 2)
    assert (found["no_fault_found_rate"], found["mtbur"] / found["mtbf"]) == pytest.approx((0.4, 0.6), abs=0.01)
