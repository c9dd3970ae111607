"""Engine lives on two clocks, and the shop visits that follow from them."""

import math
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from scipy import stats
from scipy.optimize import minimize

from onwing.simulation.airline import simulate_airline
from onwing.simulation.truth import Scenario
from tasks.subjects.engines.strata import Strata
from tests.support import AS_OF, Near, playground
from tests.workbench import Workbench

SIZES = {"1A": 327, "1B": 101, "2A": 380, "2B": 61, "2C": 36, "3A": 19}
TAU = 0.7389


def runs(model, hours, cycles, **more):
    serials = [f"{model}-{index}" for index in range(len(hours))]
    frame = pl.DataFrame(
        {"engine_serial": serials, "hours": np.round(hours, 1).astype(float), "cycles": np.round(cycles).astype(int)}
    )
    return frame.with_columns(model=pl.lit(model), **({"family": pl.lit(model), "removed_on": date(2025, 6, 1)} | more))


@pytest.fixture(scope="module")
def families(tmp_path_factory):
    """The paper's fleet sizes with its dependence, from a Gumbel copula by Marshall and Olkin's construction."""
    random, phi, frames = np.random.default_rng(1), 1 / (1 - TAU), []
    for model, size in SIZES.items():
        stable = stats.levy_stable.rvs(1 / phi, 1, scale=np.cos(np.pi / 2 / phi) ** phi, size=size, random_state=random)
        hazards = (random.exponential(size=(2, size)) / stable) ** (1 / phi)
        frames.append(runs(model, 20_000 * hazards[0] ** 0.55, 1 + 6000 * hazards[1] ** 0.6, family=pl.lit(model[0])))
    lives, on_wing = 15_000 * random.weibull(3, 40), {"removed_on": pl.lit(None, pl.Date)}
    frames += [
        runs("CONSTANT", 2 * np.round(lives), np.round(lives)),
        runs("CONSTANT", [9000], [4500], **on_wing),
        runs("NEGATIVE", lives, 30_000 - lives),
        runs("TIES", [5000] * 6, [2000] * 6),
        runs("SOME-TIES", np.round(lives, -3) + 1000, np.round(lives / 3, -3) + 1000),
        runs("NO-FAILURES", [100, 0], [50, 0], **on_wing),
        runs("SINGLE", [4000], [900]),
    ]
    project = playground(tmp_path_factory.mktemp("engines")).put("runs.csv", pl.concat(frames))
    project.run()
    return project


def test_every_model_has_seven_candidates_and_its_dependence_back(families):
    for model, size in SIZES.items():
        rows = families.frame(f"SELECT * FROM results.engine_models WHERE model = '{model}'")
        assert (rows.height, rows["runs"][0]) == (7, size)
        assert rows.filter("is_selected")["r_squared"].to_list() == [rows["r_squared"].max()]
        assert rows.filter(copula="independence")["r_squared"].item() == rows["r_squared"].min()
        gumbel = rows.filter(copula="gumbel", estimator="kendall_tau").row(0, named=True)
        assert gumbel["kendall_tau_lower"] < TAU < gumbel["kendall_tau_upper"]
        assert gumbel["phi"] == pytest.approx(1 / (1 - gumbel["kendall_tau"]))
    for table, name in (("engine_models", "kendall_tau"), ("engine_fits", "shape")):
        width = dict(families.rows(f"SELECT model, {name}_upper - {name}_lower FROM results.{table} WHERE is_selected"))
        assert width["3A"] > 2.5 * width["1A"]


def test_a_family_shares_all_but_location(families):
    shared = "SELECT count(DISTINCT (distribution, round(sigma, 9), round(xi, 9))), count(DISTINCT mu) FROM results.engine_marginals"
    assert families.rows(f"{shared} WHERE family = '2' AND is_selected GROUP BY clock") == [(1, 3)] * 2
    assert families.value("SELECT count(*) FROM results.engine_marginals WHERE model = '2A'") == 8


def test_the_surface_falls_along_both_clocks_in_real_units(families):
    for _, surface in families.frame("SELECT * FROM results.engine_surface").group_by("model", "method"):
        grid = surface.sort("cycles", "hours")["airworthiness"].to_numpy().reshape(31, 31)
        assert max(np.diff(grid, axis=0).max(), np.diff(grid, axis=1).max()) < 1e-9
        assert 0 <= grid.min() < grid.max() <= 1
        assert surface["hours"].max() > 10_000


def test_awkward_fleets_get_a_result_or_a_status(families):
    statuses = "SELECT DISTINCT model, status FROM results.engine_models WHERE length(model) > 2"
    assert dict(families.rows(f"{statuses} AND (is_selected OR copula IS NULL)")) == {
        "NEGATIVE": "ok",
        "SOME-TIES": "ok",
        "TIES": "no_spread",
        "NO-FAILURES": "no_failures",
        "SINGLE": "too_few_failures",
    }
    assert families.value("SELECT bool_and(isfinite(r_squared)) FROM results.engine_models WHERE status = 'ok'")
    risks = "SELECT DISTINCT model, status, driving_clock, shop_visit_probability > 0, is_utilisation_assumed "
    risks += "FROM results.engine_risk ORDER BY 1"
    assert families.rows(risks) == [
        ("CONSTANT", "pace_assumed", "undetermined", True, True),
        ("NO-FAILURES", "no_failures", None, None, True),
    ]


def test_copulas_at_the_edge_are_not_ok_and_give_no_index(families):
    copulas = "SELECT DISTINCT status FROM results.engine_models WHERE model = 'CONSTANT' AND phi IS NOT NULL"
    assert families.rows(copulas) == [("at_edge_of_range",)]
    assert families.value("SELECT count(airworthiness_index) FROM results.engine_risk WHERE model = 'CONSTANT'") == 0


def test_only_what_is_ok_is_selected_as_published(families):
    for table in ("engine_models", "engine_marginals"):
        assert families.rows(f"SELECT DISTINCT status FROM results.{table} WHERE is_selected") == [("ok",)]


def test_nothing_that_rests_on_all_but_tied_lives_is_ok():
    random, frames = np.random.default_rng(1), []
    for model, spread in {"TIED": 0, "NEARLY": 40}.items():
        cycles = np.append(random.normal(20_000, spread, 12), random.uniform(100, 19_000, 10))
        removed_on = pl.Series([date(2025, 6, 1)] * 12 + [None] * 10)
        frames.append(runs(model, cycles * random.uniform(1.2, 2.5, 22), cycles, removed_on=removed_on))
    bench = Workbench(shop_visits=pl.concat(frames)).analyse("engines")
    for rows in ("engine_fits WHERE is_selected", "engine_risk", "engine_forecast"):
        assert bench.rows(f"SELECT DISTINCT status FROM results.{rows}") == [("at_edge_of_range",)]


@pytest.mark.slow
def test_twelve_month_forecasts_are_calibrated_and_two_clocks_beat_one():
    feed = simulate_airline(Scenario(900, 1, 2, 0, date(2025, 12, 31))).feeds["shop_visits"]
    assert (feed["planned"] != "no").fill_null(True).mean() >= 0.4
    bench = Workbench(shop_visits=feed).analyse("engines")
    totals = bench.frame(
        "SELECT model, sum(predicted) AS predicted, sum(actual) AS actual, avg(score) AS score, avg(baseline_score) AS naive "
        "FROM results.forecast_scores WHERE subject = 'SE-56' GROUP BY model"
    ).rows_by_key("model", named=True, unique=True)
    chosen = totals["selected"]
    assert abs(chosen["predicted"] - float(chosen["actual"])) < 1.96 * math.sqrt(chosen["actual"])
    assert chosen["score"] < min(totals["hours"]["score"], totals["cycles"]["score"], chosen["naive"])

    fit = bench.one("SELECT * FROM results.engine_fits WHERE model = 'SE-56A' AND is_selected")
    assert fit["life_model"] == "copula"
    for name, true in {"shape": 4, "scale": 21_000, "cycles_shape": 3.5, "cycles_scale": 10_000, "phi": 2}.items():
        assert fit[f"{name}_lower"] < true < fit[f"{name}_upper"], name
    drivers = "SELECT mode(driving_clock) FROM results.engine_risk WHERE model = 'SE-56A' AND hours_per_cycle"
    assert (bench.value(f"{drivers} < 1.2"), bench.value(f"{drivers} > 2.9")) == ("cycles", "hours")

    quarters = bench.frame("SELECT * FROM results.engine_forecast")
    first = bench.value("SELECT sum(probability_before_planned) FROM results.engine_risk WHERE horizon_months = 3")
    assert quarters.filter(quarter=1)["unplanned_visits"].sum() == pytest.approx(first, rel=0.05)
    assert quarters.select(
        pl.col("unplanned_visits").is_between("unplanned_visits_lower", "unplanned_visits_upper").all()
    ).item()


def test_a_later_removal_ends_a_run_listed_without_dates(project):
    head = "engine_serial,model,hours,cycles,removed_on\n"
    project.put("a.csv", head + "1,M,900,300,\n2,M,800,300,\n3,M,5000,900,2025-01-10\n").put(
        "b.csv", head + "1,M,1500,500,2025-06-01\n"
    ).load(analyses=["engines"])
    assert project.rows("SELECT DISTINCT engine_serial FROM results.engine_risk") == [("2",)]


def runs_since(start, family, seed):
    """120 positions that have flown 8 hours a day for 20 years. Lives are Weibull in hours, of shape 2 and scale 18,000."""
    random, rows = np.random.default_rng(seed), []
    for position in range(120):
        on, ratio = date(2005, 1, 1) + timedelta(position), random.uniform(1.5, 2.5)
        while on:
            off = on + timedelta(1 + int(18_000 * random.weibull(2) / 8))
            hours, off = 8 * (min(off, AS_OF) - on).days, off if off <= AS_OF else None
            rows.append((f"{family}{len(rows)}", family, on, off, off and "no", hours, max(round(hours / ratio), 1)))
            on = off
    names = ["esn", "model", "run_started_on", "removed_on", "planned", "hours", "cycles"]
    return pl.DataFrame(rows, schema=names, orient="row").filter((pl.col("removed_on") >= start).fill_null(True))


@pytest.mark.slow
def test_runs_begun_before_the_records_are_late_entries_in_every_model():
    start = date(2022, 1, 1)
    late = runs_since(start, "LATE", 1)
    removed = runs_since(date.min, "REMOVED", 3).drop_nulls("removed_on")
    bench = Workbench(shop_visits=pl.concat([late, runs_since(date.min, "WHOLE", 2), removed])).analyse("engines")
    fits = {row["model"]: row for row in bench.frame("FROM results.engine_fits WHERE life_model = 'hours'").to_dicts()}
    assert [(row["evidence"], row["records_begin"]) for row in fits.values()] == [
        ("censored", Near(start, 60)),
        ("failures_only", None),
        ("censored", None),
    ]
    entry = (
        (8 * (fits["LATE"]["records_begin"] - timedelta(1) - late["run_started_on"]).dt.total_days()).clip(0).to_numpy()
    )
    hours, failed = late["hours"].to_numpy(), late["removed_on"].is_not_null().to_numpy()

    def deviance(theta):
        law = stats.weibull_min(theta[0], scale=10_000 * theta[1])
        return law.logsf(entry).sum() - law.logpdf(hours[failed]).sum() - law.logsf(hours[~failed]).sum()

    shape, scale = minimize(deviance, [2, 2], method="Nelder-Mead").x
    assert (fits["LATE"]["shape"], fits["LATE"]["scale"]) == pytest.approx((shape, 10_000 * scale), rel=0.005)
    assert fits["LATE"]["late_entries"] == (entry > 0).sum()
    # Without late entry, any of the four would be lower by over fifty.
    likelihoods = dict(bench.rows("SELECT life_model, log_likelihood FROM results.engine_fits WHERE model = 'LATE'"))
    assert list(likelihoods.values()) == pytest.approx([-deviance([shape, scale])] * 4, abs=6)
    assert bench.value("SELECT count(*) FROM results.forecast_scores WHERE subject = 'REMOVED'") == 0


@pytest.mark.parametrize(
    ("settings", "begins"),
    [
        ("[components]\nrecords_begin = 2023-01-01", date(2023, 1, 1)),
        ("[components]\nrecords_begin = 2023-01-01\n[engines]\nrecords_begin = 2024-01-01", date(2024, 1, 1)),
    ],
)
def test_records_begin_is_a_setting_for_engines_too(settings, begins):
    bench = Workbench(settings, shop_visits=runs_since(date(2022, 1, 1), "E", 1))
    assert bench.rows("SELECT records_begin, basis FROM core.unit_coverage") == [(begins, "setting")]
    watched = (
        f"SELECT max(abs(hours - entry_hours - 8 * (aged_on - DATE '{begins}' + 1))), min(removed_on) >= '{begins}'"
    )
    assert bench.rows(f"{watched} FROM core.engine_runs WHERE entry_hours > 0 AND is_removed") == [
        (pytest.approx(0, abs=1e-3), True)
    ]


def test_each_clock_has_one_marginal_over_all_families(families):
    marginals = families.frame("FROM results.engine_marginals")
    for _, of_clock in marginals.group_by("clock"):
        of_largest = (
            of_clock.filter(pl.len().over("model") == 4).group_by("distribution").agg(pl.col("r_squared").sum())
        )
        assert set(of_clock.filter("is_selected")["distribution"]) == {of_largest.sort("r_squared")["distribution"][-1]}


@pytest.mark.slow
def test_limits_end_runs_and_spares_do_not_fly(project):
    runs = runs_since(date.min, "E", 1).with_columns(tail=pl.format("N{}AB", 1 + pl.int_range(pl.len())))
    on_wing = runs.filter(pl.col("removed_on").is_null()).sort("cycles")
    own_limit, spare, short = on_wing["esn"][60], on_wing["esn"][61], on_wing["esn"][62]
    runs = runs.with_columns(
        tail=pl.when(pl.col("esn") != spare).then("tail"), llp_cycles_remaining=pl.when(esn=short).then(100)
    )
    limits = f"[engines.cycle_limits]\nE = 30000\n{own_limit} = {on_wing['cycles'][60] - 1}\nTYPO = 5"
    project.put("runs.csv", runs).configure(limits).load(analyses=["engines"])
    risks = project.frame("FROM results.engine_risk WHERE horizon_months = 3")
    assert risks.filter(
        pl.col("remaining_cycles") > (pl.col("cycle_limit") - pl.col("cycles")).clip(0) + 1e-6
    ).is_empty()
    engines = risks.rows_by_key("engine_serial", named=True, unique=True)
    assert [engines[own_limit][name] for name in ("remaining_hours", "any_visit_probability", "due_on")] == [
        0,
        1,
        engines[own_limit]["forecast_from"],
    ]
    assert engines[short]["remaining_cycles"] == pytest.approx(100)
    assert engines[short]["any_visit_probability"] == 1
    assert engines[spare]["is_spare"] is True
    assert engines[spare]["shop_visit_probability"] == 0
    quarter = project.one("FROM results.engine_forecast WHERE quarter = 1")
    assert quarter["engines_on_wing"] == 119
    assert quarter["due_visits"] == pytest.approx(2, abs=0.1)
    assert quarter["backtests"] == 4
    assert quarter["all_visits"] == pytest.approx(quarter["unplanned_visits"] + quarter["due_visits"])
    assert [len(project.warnings(kind)) for kind in ("limit_matches_nothing", "past_cycle_limit")] == [1, 1]


def test_a_run_is_first_or_mature_by_whatever_the_records_tell(project):
    project.put("fleet.csv", "tail,model,delivered_on,region\nN1,A,2015-01-01,Desert \nN2,A,2015-01-01,\n").put(
        "runs.csv",
        "esn,model,tail,run_started_on,removed_on,hours,cycles,run_number\n"
        "1,M,N1,2015-01-10,2020-01-01,9,9,\n1,M,N9,2021-01-01,,9,9,\n2,M,N1,2020-01-01,,9,9,\n"
        "3,M,N2,2019-01-01,,9,9,1\n4,M,N2,2019-01-01,,9,9,\n5,M,N8,2019-01-01,,9,9,\n",
    ).load()
    assert project.rows("SELECT run, region FROM core.engine_runs ORDER BY engine_serial, installed_on") == [
        ("first", "desert"),
        ("mature", None),
        ("mature", "desert"),
        ("first", None),
        ("mature", None),
        (None, None),
    ]


def test_a_region_known_only_for_engines_on_wing_is_no_cause():
    runs = pl.DataFrame({"is_removed": [True] * 6 + [False] * 4, "region": [None] * 6 + ["hot", "cold"] * 2})
    runs = runs.with_columns(model=pl.lit("M"), run=pl.lit("first"), is_failure="is_removed", is_spare=False)
    assert Strata.of(runs).levels["factor"].to_list() == ["model"]
    assert "region" in Strata.of(runs.with_columns(pl.col("region").fill_null("hot"))).levels["factor"]
