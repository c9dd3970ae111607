"""A record is known by its content: what tells two apart keeps both, and a correction replaces only its own."""

import pytest

LEGS = "tail,date,flight_hours,cycles\n"
NUMBERED = "tail,date,entry_id,ata,discrepancy\n"
STAYS = "part_number,serial_number,tail,installed_on,removed_on,removal_type,hours\n"
FLOWN = "SELECT count(*), sum(flight_hours) FROM core.utilization"
DEFECTS = "SELECT discrepancy FROM core.logbook ORDER BY ALL"


@pytest.mark.parametrize("times", [("06:00", "13:00", "22:00"), ("", "", "")], ids=["timed", "untimed"])
def test_a_late_leg_adds_to_its_day(project, times):
    project.put("legs.csv", f"{LEGS}N1,2025-04-13 {times[0]},5,1\nN1,2025-04-13 {times[1]},4,1\n").load()
    project.put("legs.csv", f"{LEGS}N1,2025-04-13 {times[2]},1,1\n").load()
    assert project.rows(FLOWN) == [(3, 10)]
    assert project.value("SELECT max(hours) FROM core.odometers") == 10


def test_a_leg_sent_again_with_other_hours_replaces_itself(project):
    project.put("legs_0413.csv", LEGS + "N1,2025-04-13 06:00,5,1\nN1,2025-04-13 13:00,4,1\n")
    project.put("legs_0414.csv", LEGS + "N1,2025-04-13 13:00,4.5,1\n").load()
    assert project.rows(FLOWN) == [(2, 9.5)]


def test_legs_in_another_order_are_the_same_legs(project):
    rows = ["N1,2025-04-13,1.5,1\n", "N1,2025-04-13,1.2,1\n", "N1,2025-04-13,1.5,1\n"]
    project.put("a.csv", LEGS + "".join(rows)).put("b.csv", LEGS + "".join(sorted(rows))).load()
    assert project.rows(FLOWN) == [(3, pytest.approx(4.2))]


def test_the_same_fault_twice_in_a_day_is_two_defects(project):
    by_flight = (
        "tail,date,ata,flight,discrepancy,delay_minutes\nN1,2025-04-13,21,XX1,Pack,95\nN1,2025-04-13,21,XX4,Pack,0\n"
    )
    by_time = "tail,date,ata,discrepancy\nN2,2025-04-13 06:10,21,Pack\nN2,2025-04-13 19:45,21,Pack\n"
    by_delay = "tail,date,ata,discrepancy,delay_minutes\nN3,2025-04-13,21,Pack,20\nN3,2025-04-13,21,Pack,40\n"
    project.put("flights.csv", by_flight).put("times.csv", by_time).put("delays.csv", by_delay).load()
    assert project.rows("SELECT tail, count(*), sum(delay_minutes) FROM core.logbook GROUP BY 1 ORDER BY 1") == [
        ("N1", 2, 95),
        ("N2", 2, None),
        ("N3", 2, 60),
    ]


@pytest.mark.parametrize("number", ["1", "WO-100234", "1.23457E+11"])
def test_a_reused_or_rounded_entry_number_replaces_no_other_defect(project, number):
    project.put("log.csv", f"{NUMBERED}N1,2025-04-13,{number},32,Brake worn\n").load()
    project.put("log.csv", f"{NUMBERED}N1,2025-04-14,{number},21,Pack fault\n").load()
    assert project.rows(DEFECTS) == [("Brake worn",), ("Pack fault",)]


def test_an_entry_whose_text_is_amended_stays_one_defect(project):
    project.put("log_0413.csv", NUMBERED + "N1,2025-04-13,7,32,Brake\n")
    project.put("log_0414.csv", NUMBERED + "N1,2025-04-13,7,32,Brake 2 worn\n").load()
    assert project.rows(DEFECTS) == [("Brake 2 worn",)]


def test_a_unit_fitted_twice_in_a_day_has_two_stays(project):
    project.put("c.csv", STAYS + "P,1,N1,2025-03-13,2025-03-13,U,2\nP,1,N1,2025-03-13,,,40\n").load()
    assert project.rows("SELECT is_removed, hours FROM core.components ORDER BY 2") == [(True, 2), (False, 40)]


def test_one_removal_from_two_systems_counts_once_with_the_best_of_both(project):
    one = [
        "P,00123,N1,2024-01-15,2025-03-13,U,900",
        "Q,ab7,N1,2024-01-15,2025-03-13,U,900",
        "R,1,N1,2024-01-15,2025-03-13,U,900",
        "S,1,N1,2024-01-15,2025-03-13,,",
        "T,1,N1,2024-01-15,2025-03-13,U,900",
    ]
    other = [
        "P,123,N1,2024-01-15,2025-03-13,U,900",
        "Q,AB7,N1,2024-01-15,2025-03-13,U,900",
        "R,1,N1,,2025-03-14,U,900",
        "S,1,N1,,2025-03-13,S,900",
        "T,1,,2024-01-15,2025-03-13,U,900",
    ]
    project.put("a.csv", STAYS + "\n".join(one) + "\n").put("b.csv", STAYS + "\n".join(other) + "\n").load()
    found = project.rows(
        "SELECT part_number, tail, year(installed_on), removal_type, hours FROM core.components ORDER BY 1"
    )
    assert found == [(part, "N1", 2024, "scheduled" if part == "S" else "unscheduled", 900) for part in "PQRST"]


def test_two_removals_of_one_unit_weeks_apart_stay_two(project):
    project.put("a.csv", STAYS + "P,1,N1,,2025-03-13,U,900\n").put("b.csv", STAYS + "P,01,N1,,2025-04-13,U,200\n")
    assert project.load().value("SELECT count(*) FROM core.components WHERE is_removed") == 2
