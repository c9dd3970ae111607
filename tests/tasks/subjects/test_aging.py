"""Aging, against the simulator's truth, the real SDRs and made-up fleets."""

import json
from datetime import date, timedelta
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from analytics.recurrent.power_law import SHAPE_RANGE
from analytics.recurrent.same_date import SameDateFit
from onwing.simulation import truth
from tasks.subjects.aging.trends import FleetTrend, trend_row
from tests.support import as_csv, assert_same_tables, playground, reference, sdr_rows
from tests.workbench import Workbench

LANDINGS = "FROM results.aging_models WHERE event = 'unscheduled_landing'"


def test_the_simulated_fleets_are_told_apart(airline):
    patterns = dict(airline.rows(f"SELECT model, pattern {LANDINGS} AND method = 'power_law'"))
    assert (patterns["SIM-200"], patterns["SIM-300"]) == ("aging", "undetermined")
    checks = airline.one(f"SELECT * {LANDINGS} AND method = 'kijima_2' AND model = 'SIM-200'")
    assert checks["shape_lower"] < truth.MODELS[0].landing_shape < checks["shape_upper"]
    assert checks["restoration_lower"] < truth.MODELS[0].check_restores < checks["restoration_upper"]
    assert airline.value(f"SELECT status {LANDINGS} AND method = 'kijima_2' AND model = 'SIM-300'") == "not_identified"
    assert airline.rows("SELECT DISTINCT source FROM results.aging_checks") == [("recorded",)]
    assert airline.value("SELECT count(*) FROM results.aging_regression WHERE term LIKE 'h%' AND verdict IS NULL") == 0
    assert airline.value("SELECT count(DISTINCT event) FROM results.aging_models WHERE event LIKE 'ata_%'") >= len(
        truth.DEFECT_RATES
    )


def test_a_landing_in_both_feeds_counts_once(airline):
    logged = "SELECT count(DISTINCT (tail, date)) FROM core.logbook WHERE interruption IN ('turn_back', 'diversion')"
    assert airline.value(f"SELECT sum(events) {LANDINGS} AND method = 'power_law'") == airline.value(logged)


def test_the_planted_frail_tails_rank_near_the_top(airline):
    frailty = json.loads((airline.root / "truth.json").read_text())["frailty"]
    ranks = dict(airline.rows("SELECT tail, rank FROM results.tail_frailty WHERE event = 'unscheduled_landing'"))
    planted = [ranks[tail] for tail, factor in frailty.items() if factor == truth.FRAIL_FACTOR]
    assert len(planted) == 5
    assert max(planted) <= 3
    scores = airline.one(
        "SELECT avg(score) AS ours, avg(baseline_score) AS naive FROM results.forecast_scores WHERE analysis = 'aging'"
    )
    assert scores["ours"] < scores["naive"]


@pytest.mark.parametrize(("checks", "source"), [("N1,D,2025-03-01,2025-04-15\n", "recorded"), ("", "inferred")])
def test_what_counts_as_an_event_and_as_a_check(checks, source):
    days = [date(2025, 1, 1) + timedelta(day) for day in range(200)]
    standing = [("N1", day) for day in days[59:105]]
    flying = [(tail, day, 0 if (tail, day) in standing else 10) for tail in ("N1", "N2") for day in days]
    entries = [
        ("N1", "2025-01-10", 21, "diversion"),
        ("N1", "2025-01-10", 36, "diversion"),
        ("N1", "2025-03-20", 53, "none"),
    ]
    landing = {"tail": "1", "precautionary_procedure_a": "A", "jasc_code": "2100"}
    bench = Workbench(
        utilization=as_csv([("tail", "date", "flight_hours"), *flying]),
        aircraft="tail,model,joined_on,hours_at_join\nN1,M,2025-01-01,1000\nN2,M,2025-01-01,40000\n",
        heavy_checks="tail,check_type,started_on,ended_on\nN1,A,2025-01-10,2025-01-10\n" + checks,
        logbook=as_csv([("tail", "date", "ata", "interruption"), *entries]),
        sdr=as_csv(sdr_rows(*[landing | {"difficulty_date": day} for day in ("2025-01-11", "2025-06-01")])),
    ).analyse("aging")
    found = bench.rows("SELECT event, events, tails, flight_hours, status FROM results.aging_models ORDER BY event")
    assert found == [
        ("in_service_defect", 3, 2, 3540, "too_few_events"),
        ("unscheduled_landing", 2, 2, 3540, "too_few_events"),
    ]
    assert bench.rows("SELECT tail, source, age FROM results.aging_checks WHERE tail = 'N1'") == [("N1", source, 1590)]
    assert bench.value("SELECT source FROM results.aging_checks WHERE tail = 'N2'") == "default_cycle"


def test_real_sdrs_give_bounds_or_a_reason_and_one_slip_moves_nothing(real_sdrs, tmp_path):
    large = real_sdrs.frame(f"SELECT * {LANDINGS} AND method = 'power_law' AND tails >= 50").to_dicts()
    assert len(large) >= 6
    assert any(row["status"] == "ok" for row in large)
    for row in large:
        assert row["is_estimated"]
        if row["status"] == "ok":
            assert row["shape_lower"] < row["shape"] < row["shape_upper"]
            assert "tails with no reports are invisible" in row["verdict"]
        else:
            assert row["shape"] is None

    mended = playground(tmp_path)
    for path in reference("sdr").iterdir():
        mended.put(path.name, path.read_bytes().replace(b"730731", b"73731"))
    mended.load(analyses=["aging"])
    assert mended.value("SELECT count(*) FROM core.sdr WHERE airframe_hours = 730731") == 0
    with_slip, without = (
        {name: rows for name, rows in found.tables("results").items() if "aging" in name or "frailty" in name}
        for found in (real_sdrs, mended)
    )
    assert_same_tables(with_slip, without)


def made_up_fleet(name, seed, *, ages, rate, tails=20, stage="CR"):
    """SDRs of five years at 8 hours a day. `rate(age, years)` is a tail's reports a day, every one a landing."""
    random, days, reports = np.random.default_rng(seed), np.arange(1826), []
    for number, first_age in enumerate(np.linspace(*ages, tails)):
        age = first_age + 8 * days
        for day in np.flatnonzero(random.random(len(days)) < rate(age, days / 365.25)):
            reports.append(
                {
                    "tail": f"{name}{number}",
                    "model": name,
                    "difficulty_date": date(2021, 1, 1) + timedelta(int(day)),
                    "submitted_at": "",
                    "airframe_hours": round(age[day]),
                    "stage_of_operation_code": stage,
                    "precautionary_procedure_a": "A" if stage == "CR" else "K",
                    "jasc_code": "2100",
                }
            )
    return reports


@pytest.fixture(scope="module")
def made_up(tmp_path_factory):
    mixed, alike = (2_000, 50_000), (3_000, 3_500)
    fleets = [
        made_up_fleet("AGING", 1, ages=mixed, rate=lambda age, years: age / 2e6),
        made_up_fleet("GROWING", 2, ages=mixed, rate=lambda age, years: 0.01 * 1.3**years),
        made_up_fleet("VINTAGE", 3, ages=alike, rate=lambda age, years: 0.01 * 1.3**years),
        made_up_fleet("FALLING", 4, ages=(20_000, 50_000), rate=lambda age, years: 0.04 * (age / 20_000) ** -3),
        made_up_fleet("NEW", 5, ages=(0, 0), rate=lambda age, years: age / 1e6),
        made_up_fleet("VAGUE", 6, ages=mixed, rate=lambda age, years: 0.002 + 0 * age, stage="NR"),
        made_up_fleet("VAGUE", 7, ages=mixed, rate=lambda age, years: 0.001 + 0 * age, stage="TX"),
    ]
    project = playground(tmp_path_factory.mktemp("made-up"))
    project.summary = project.put("sdr.csv", as_csv(sdr_rows(*[report for fleet in fleets for report in fleet]))).run()
    return project


def landings_of(project, model):
    return project.one(f"{LANDINGS} AND method = 'power_law' AND model = '{model}'")


@pytest.mark.slow
def test_age_is_told_from_the_calendar_where_vintages_differ(made_up):
    aging, growing = landings_of(made_up, "AGING"), landings_of(made_up, "GROWING")
    assert aging["pattern"] == "aging"
    assert aging["shape_lower"] < 2 < aging["shape_upper"]
    assert aging["calendar_change_lower"] < 0 < aging["calendar_change_upper"]
    assert growing["pattern"] == "undetermined"
    assert growing["shape_lower"] < 1 < growing["shape_upper"]
    assert growing["calendar_change_lower"] < 0.3 < growing["calendar_change_upper"]
    assert growing["shape_ignoring_date"] > growing["shape_upper"]
    assert "may be the reporting" in growing["verdict"]


@pytest.mark.slow
def test_one_vintage_is_said_to_be_so(made_up):
    found = landings_of(made_up, "VINTAGE")
    assert found["pattern"] == "undetermined"
    assert found["is_apart_from_date"] is False
    assert found["shape_lower"] <= 1
    assert "more often as time goes by" in found["verdict"]
    assert "age and date cannot be told apart" in found["verdict"]


@pytest.mark.slow
def test_a_steeply_falling_rate_is_described_as_such(made_up):
    found = landings_of(made_up, "FALLING")
    assert (found["status"], found["pattern"], found["shape"]) == ("falls_too_fast", "improving", None)
    assert found["trend_statistic"] < 0
    assert found["trend_p_value"] < 0.05
    assert (
        "falls with age faster than the model allows; the trend test gives"
        in (made_up.root / "report.html").read_text()
    )


@pytest.mark.slow
def test_events_of_unknown_stage_are_counted_wherever_they_are_left_out(made_up):
    unknown = made_up.value("SELECT count(*) FROM core.sdr_events WHERE kind = 'unknown'")
    recent = made_up.value("SELECT count(*) FROM core.sdr_events WHERE kind = 'unknown' AND year(date) > 2022")
    counts = "SELECT model, sum(events_of_unknown_stage)::INT AS n FROM results.{} GROUP BY ALL HAVING n > 0".format
    assert made_up.rows(counts("sdr_monthly")) == [("VAGUE", unknown)]
    assert made_up.rows(counts("aging_models WHERE event = 'in_service_defect' AND method = 'power_law'")) == [
        ("VAGUE", unknown)
    ]
    assert made_up.rows(counts("operational_risk")) == [("VAGUE", recent)]
    assert any(f"leave out {unknown} events" in finding.text for finding in made_up.summary.findings)
    assert "Events left out for an unknown stage" in (made_up.root / "report.html").read_text()


@pytest.mark.slow
def test_the_cohort_its_boxes_and_the_papers_test_against_scipy(made_up):
    firsts = made_up.frame(
        "SELECT min(date) + 1 - (SELECT min(first_day) FROM core.coverage) AS days "
        "FROM core.sdr_events WHERE model = 'NEW' GROUP BY tail"
    )
    days = np.sort(firsts["days"].to_numpy().astype(float))
    cohort = "FROM results.aging_cohort_gaps WHERE clock = 'days' AND failure_order = 1 AND method ="
    found, sound = made_up.one(f"{cohort} 'completed_gaps'"), made_up.one(f"{cohort} 'censored_gaps'")
    assert found["model"] == "NEW"
    assert found["tails"] == 20
    assert found["mean_gap"] == pytest.approx(days.mean())
    boxes = [found[f"gap_{name}"] for name in ("min", "q1", "median", "q3", "max")]
    assert boxes == pytest.approx(np.quantile(days, [0, 0.25, 0.5, 0.75, 1]))
    line = stats.linregress(np.log(days), np.log(-np.log(1 - (np.arange(1, 21) - 0.3) / 20.4)))
    statistic = (line.slope - 1) / line.stderr
    assert (found["shape_statistic"], found["shape_p_value"]) == pytest.approx((statistic, stats.t(18).sf(statistic)))
    weibull = stats.weibull_min(*stats.weibull_min.fit(days, floc=0))
    gain = weibull.logpdf(days).sum() - stats.expon(scale=days.mean()).logpdf(days).sum()
    assert sound["shape_p_value"] == pytest.approx(stats.chi2(1).sf(2 * gain) / 2, rel=1e-3)
    assert "Gaps between landings" in (made_up.root / "report.html").read_text()


def test_no_steady_chapter_of_the_simulated_airline_is_said_to_age(airline):
    """Landings, which do age, fall in six chapters."""
    steady = "event LIKE 'ata_%' AND event[5:] NOT IN ('21', '27', '29', '32', '36', '72')"
    assert airline.rows(f"SELECT DISTINCT pattern FROM results.aging_models WHERE {steady}") == [("undetermined",)]


@pytest.mark.parametrize(("is_clear", "opening"), [(False, "No clear trend"), (True, "The rate falls with age faster")])
def test_a_shape_at_its_floor_is_called_a_fall_only_on_evidence(is_clear, opening):
    floor = SHAPE_RANGE[0]
    by_date = SameDateFit(floor, -0.5, 2.0, 0.14, 0.5, 0.0, 0.1, np.array([]))
    trend = FleetTrend(None, by_date, floor, (0.0, 1.5), -1.5, 0.14, 0.14)
    case = SimpleNamespace(records="logbook", periods=SimpleNamespace(years=[0, 1]))
    row = trend_row(case, trend, is_clear=is_clear)
    assert row["verdict"].startswith(opening)
    assert row["status"] == ("falls_too_fast" if is_clear else "ok")
