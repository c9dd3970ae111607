"""Aging through a night."""

import json
from datetime import date, timedelta

import pytest

from onwing.simulation import truth
from tests.support import as_csv, assert_same_tables, playground, reference, sdr_rows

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
    assert (len(planted), max(planted) <= 3) == (5, True)
    scores = airline.one(
        "SELECT avg(score) AS ours, avg(baseline_score) AS naive FROM results.forecast_scores WHERE analysis = 'aging'"
    )
    assert scores["ours"] < scores["naive"]


@pytest.mark.parametrize(("checks", "source"), [("N1,D,2025-03-01,2025-04-15\n", "recorded"), ("", "inferred")])
@pytest.mark.slow
def test_what_counts_as_an_event_and_as_a_check(project, checks, source):
    days = [date(2025, 1, 1) + timedelta(day) for day in range(200)]
    standing = [("N1", day) for day in days[59:105]]
    flying = [(tail, day, 0 if (tail, day) in standing else 10) for tail in ("N1", "N2") for day in days]
    project.put("flying.csv", as_csv([("tail", "date", "flight_hours"), *flying]))
    project.put("roster.csv", "tail,model,joined_on,hours_at_join\nN1,M,2025-01-01,1000\nN2,M,2025-01-01,40000\n")
    project.put("checks.csv", "tail,check_type,started_on,ended_on\nN1,A,2025-01-10,2025-01-10\n" + checks)
    entries = [
        ("N1", "2025-01-10", 21, "diversion"),
        ("N1", "2025-01-10", 36, "diversion"),
        ("N1", "2025-03-20", 53, "none"),
    ]
    project.put("log.csv", as_csv([("tail", "date", "ata", "interruption"), *entries]))
    landing = {"tail": "1", "precautionary_procedure_a": "A", "jasc_code": "2100"}
    project.put(
        "sdr.csv", as_csv(sdr_rows(*[landing | {"difficulty_date": day} for day in ("2025-01-11", "2025-06-01")]))
    ).run()
    found = project.rows("SELECT event, events, tails, flight_hours, status FROM results.aging_models ORDER BY event")
    assert found == [
        ("in_service_defect", 3 if checks else 4, 2, 3540, "too_few_events"),
        ("unscheduled_landing", 2, 2, 3540, "too_few_events"),
    ]
    assert project.rows("SELECT tail, source, age FROM results.aging_checks WHERE tail = 'N1'") == [
        ("N1", source, 1590)
    ]
    assert project.value("SELECT source FROM results.aging_checks WHERE tail = 'N2'") == "default_cycle"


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
    mended.run()
    assert mended.value("SELECT count(*) FROM core.sdr WHERE airframe_hours = 730731") == 0
    with_slip, without = (
        {name: rows for name, rows in found.tables("results").items() if "aging" in name or "frailty" in name}
        for found in (real_sdrs, mended)
    )
    assert_same_tables(with_slip, without)
