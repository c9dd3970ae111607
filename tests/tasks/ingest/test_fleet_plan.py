import pytest

from tests.workbench import Workbench


@pytest.mark.parametrize(
    "text",
    [
        "Company,Number of aircraft,FH per aircraft per month,End of contract\nOWL,12,350,2030-12-01",
        "Airline,Fleet size,Monthly utilisation (FH)\nOWL,12,350",
        "Customer,A/C Type,No. of A/C,Avg daily FH\nOWL,A330,12,11.5",
        "Operator,Aircraft Qty,Annual FH per A/C\nOWL,12,4200",
        "Operator,Fleet,Aircraft,Total FH per month\nOWL,A320,12,4200",
    ],
)
def test_a_pace_is_stored_for_one_aircraft_and_one_month(project, text):
    project.put("plan.csv", text).load()
    plan = project.one("FROM core.fleet_plan")
    assert (plan["operator"], plan["aircraft"]) == ("OWL", 12)
    assert plan["hours_per_month"] == pytest.approx(350, abs=0.1)


def test_a_fleets_hours_are_not_taken_for_one_aircrafts():
    with pytest.raises(AssertionError, match="line 2: hours_per_month is more than a month has"):
        Workbench(fleet_plan="operator,aircraft,hours_per_month\nOWL,12,4200")


def test_a_roster_that_gives_each_tails_pace_is_still_a_roster(project):
    rows = "".join(f"G-ABC{letter},A320,OWL,300\n" for letter in "DEFGHI")
    project.put("fleet.csv", f"Aircraft,Type,Operator,Avg monthly hours\n{rows}").load()
    assert project.value("SELECT count(*) FROM core.aircraft") == 6


def test_months_flown_by_fleet_numbers_are_still_utilization(project):
    rows = "".join(f"{number},2024-01,250,OWL,A320\n" for number in range(301, 307))
    project.put("flying.csv", f"Aircraft,Month,Monthly Hours,Operator,Type\n{rows}").load()
    assert project.value("SELECT count(*) FROM core.utilization") == 6
