"""Flying, ages and stays, against cases worked by hand and against the simulator's truth."""

import json
from datetime import date, timedelta

import polars as pl
import pytest

from onwing.simulation.airline import simulate_airline
from onwing.simulation.truth import Scenario
from tests.support import as_csv, playground, sdr_rows
from tests.workbench import Workbench

DAYS = [date(2025, 1, 1) + timedelta(days) for days in range(90)]
ROSTER = "tail,model,joined_on,hours_at_join,cycles_at_join\nN1,M,2025-01-01,1000,500\n"
MONTHLY = "SELECT month(month), flight_hours, cycles, age_hours, is_estimated FROM results.exposure ORDER BY 1"


def daily(tails=("N1",), days=DAYS):
    return "tail,date,flight_hours,cycles\n" + "".join(f"{tail},{day},10,2\n" for tail in tails for day in days)


@pytest.mark.parametrize(
    "flying",
    [
        daily(),
        "tail,date,flight_hours,cycles\n" + "".join(f"N1,{day},5,1\n" * 2 for day in DAYS),
        "tail,month,flight_hours,cycles\nN1,2025-01,310,62\nN1,Feb-25,280,56\nN1,03/2025,310,62\n",
        "tail,date,flight_hours,cycles\nN1,2025-01-01,310,62\nN1,2025-02-01,280,56\nN1,2025-03-01,310,62\n",
        "AC,FLIGHT_DATE,TOTAL_AC_FLIGHT_HOURS,TOTAL_AC_CYCLES\nN1,2024-12-31,1000,500\nN1,2025-01-20,1200,540\n"
        "N1,2025-02-01,132,564\nN1,2025-02-14,1450,590\nN1,2025-03-31,1900,680\n",
    ],
    ids=["days", "flights", "months", "months by first day", "totals with a slip"],
)
def test_every_way_to_give_flying_gives_the_same_exposure(project, flying):
    project.put("roster.csv", ROSTER).put("flying.csv", flying).load(analyses=["exposure"])
    assert project.rows(MONTHLY) == [(1, 310, 62, 1310, False), (2, 280, 56, 1590, False), (3, 310, 62, 1900, False)]
    assert project.rows("SELECT hours, cycles FROM age_on('N1', '2025-02-10')") == [(1410, 582)]
    assert [line for _, line, _ in project.warnings("odometer_slip")] == ([4] if "TOTAL" in flying else [])


def test_flying_given_twice_counts_once(project):
    project.put("days.csv", daily()).put("months.csv", "tail,date,flight_hours\nN1,2025-02,281\n").load(
        analyses=["exposure"]
    )
    assert [row[1] for row in project.rows(MONTHLY)] == [310, 281, 310]
    assert project.warnings("covered_twice")


def test_a_missing_month_is_bridged_and_marked(project):
    project.put("a.csv", daily(("N1", "N2", "N3"), [day for day in DAYS if day.month != 2])).load(
        analyses=["exposure", "data_quality"]
    )
    assert set(project.rows(MONTHLY)) == {
        (1, 310, 62, None, False),
        (2, 280, 56, None, True),
        (3, 310, 62, None, False),
    }
    assert "from 2025-02-01 to 2025-02-28" in project.warnings("gap")[0][2]
    assert project.one("SELECT gap_days, age_days, status FROM results.data_quality WHERE feed = 'utilization'") == {
        "gap_days": 28,
        "age_days": 275,
        "status": "out_of_date",
    }


@pytest.mark.slow
def test_exposure_stops_at_the_as_of_date(project):
    project.put("a.csv", daily()).run(date(2025, 2, 10))
    assert [row[1] for row in project.rows(MONTHLY)] == [310, 100]
    assert project.warnings("after_as_of")[0][1] == 43
    project.run()
    assert (len(project.rows(MONTHLY)), project.warnings("after_as_of")) == (3, [])


def test_sdr_exposure_spans_the_data_and_not_each_tails_reports():
    def report(tail, day):
        return {"tail": tail, "difficulty_date": DAYS[day], "airframe_hours": 5000 + 8 * day}

    reports = [report("1A", 0), report("1A", 89), report("2A", 40), report("3A", 20), report("3A", 50)]
    bench = Workbench(sdr=as_csv(sdr_rows(*reports))).analyse("exposure")
    assert (
        bench.rows("SELECT sum(flight_hours), bool_and(is_estimated) FROM results.exposure GROUP BY tail")
        == [(720, True)] * 3
    )


STAYS = "SELECT serial_number, tail, installed_on::VARCHAR, removed_on::VARCHAR, hours, age_source FROM core.components ORDER BY ALL"


def test_transactions_pair_into_stays_across_files(project):
    head = "AC,PN,SN,TRANSACTION_TYPE,TRANSACTION_DATE,SCHEDULE_CATEGORY\n"
    project.put("flying.csv", daily(("N1", "N2")))
    project.put(
        "a.csv", head + "N1,P,1,INSTALL,2025-01-10,\nN1,P,2,INSTALL,2025-01-20,\nN1,P,9,REMOVE,2025-01-10,U\n"
    ).load(analyses=["exposure"])
    assert project.value("SELECT units_on_wing FROM results.part_exposure") == 2
    project.put(
        "b.csv", head + "N2,P,1,INSTALL,2025-01-20,\nN1,P,1,REMOVE,2025-01-20,S\nN2,P,1,REMOVE,2025-03-01,U\n"
    ).load(analyses=["exposure"])
    assert project.rows(STAYS) == [
        ("1", "N1", "2025-01-10", "2025-01-20", 100, "derived"),
        ("1", "N2", "2025-01-20", "2025-03-01", 500, "derived"),
        ("2", "N1", "2025-01-20", None, 700, "derived"),
        ("9", "N1", None, "2025-01-10", None, "unknown"),
    ]
    assert project.rows("SELECT unit_hours, units_on_wing, stays_without_hours FROM results.part_exposure") == [
        (1200, 1, 1)
    ]


def test_a_later_removal_closes_an_undated_open_stay_but_an_earlier_one_does_not(project):
    head = "pn,sn,removed_on,removal_type,hours\n"
    project.put("a.csv", head + "P,1,,,100\nP,2,2025-01-05,U,900\nP,2,,,50\n").put(
        "b.csv", head + "P,1,2025-03-01,U,400\n"
    ).load()
    assert [(row[0], row[4]) for row in project.rows(STAYS)] == [("1", 400), ("2", 900), ("2", 50)]


def test_checks_across_rows_name_the_line(project):
    stays = "pn,sn,tail,installed_on,removed_on,removal_type,hours\n"
    stays += "P,1,N1,2025-01-01,2025-03-01,U,5\nP,1,N7,2025-02-01,,,5\nP,2,N1,2025-01-01,,,5\nP,2,N1,2025-02-01,2025-02-09,,5\n"
    flights = "tail,date,flight_hours,cycles\nN1,2025-01-01,14,1\nN1,2025-01-01,13,1\n"
    project.put("roster.csv", ROSTER).put("stays.csv", stays).put("flights.csv", flights).load(analyses=["exposure"])
    assert [line for _, line, _ in project.warnings("serial_in_two_places")] == [2, 4]
    assert [found[:2] for found in project.warnings("tail_not_in_roster")] == [("stays.csv", 3)]
    assert [found[:2] for found in project.warnings("removal_type_missing")] == [("stays.csv", 5)]
    assert [found[:2] for found in project.warnings("over_24_hours")] == [("flights.csv", 2)]
    assert project.value("SELECT stays FROM results.part_exposure") == 3


def test_records_begin_makes_earlier_installs_late_entries():
    stay = "pn,sn,installed_on,removed_on,removal_type,hours\nP,1,2024-12-21,2025-01-30,U,400\n"
    bench = Workbench("[components]\nrecords_begin = 2025-01-01", components=stay)
    assert bench.value("SELECT entry_hours FROM core.components") == 100


def test_derived_ages_match_the_simulators_truth(airline):
    true = pl.read_csv(
        airline.root / "true-component-ages.csv", try_parse_dates=True, schema_overrides={"serial_number": pl.String}
    )
    both = airline.frame("SELECT * FROM core.components").join(
        true, on=["part_number", "serial_number", "installed_on"]
    )
    assert both.height == true.height
    assert both.filter(age_source="derived").height > 0.3 * true.height
    assert (both["hours"] - both["hours_right"]).abs().max() < 1e-4
    assert (both["cycles"] == both["cycles_right"]).all()


def test_the_simulated_feeds_agree_with_each_other(airline):
    assert airline.value("SELECT count(*) FROM results.data_quality WHERE records > 0 AND status = 'ok'") == 9
    assert airline.rows("SELECT DISTINCT kind FROM audit.warnings") == [("odometer_slip",)]
    assert airline.value("SELECT count(*) FROM audit.quarantine") == 2
    drift = "SELECT max(abs(airframe_hours - hours)), count(*) FROM core.task_results JOIN core.odometers USING (tail, date)"
    assert airline.rows(drift) == [
        (pytest.approx(0, abs=1e-4), airline.value("SELECT count(*) FROM core.task_results"))
    ]
    assert "Simulated" in json.loads((airline.root / "truth.json").read_text())["note"]


@pytest.mark.slow
def test_the_simulator_is_seeded_and_copes_with_one_aircraft(tmp_path):
    one, again, other = (simulate_airline(Scenario(1, 1, seed, 0, date(2025, 12, 31))) for seed in (1, 1, 2))
    assert all(one.feeds[name].equals(again.feeds[name]) for name in one.feeds)
    assert not one.feeds["logbook"].equals(other.feeds["logbook"])
    small = playground(tmp_path)
    for name, frame in one.feeds.items():
        small.put(f"{name}.csv", frame)
    assert small.run().exit_code == 0
