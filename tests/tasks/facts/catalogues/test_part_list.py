"""The parts feed, joined to the settings."""

import pytest

from tasks.facts.catalogues.part_list import load_part_list
from tasks.runtime.project import Project
from tasks.warehouse.database import open_published
from tests.support import as_csv, read, values_of


def part_list(project):
    with open_published(project.root / "warehouse.duckdb") as db:
        return load_part_list(db, Project.at(project.root).settings())


def test_the_settings_win_one_by_one_and_pools_run_both_ways(project):
    project.put("stays.csv", "part_number,serial_number,hours\nB-1,1,5\nC-1,2,5\n0042,3,5\n")
    project.put(
        "parts.csv",
        "part_number,qpa,tat,hard_time_hours,interchangeable_with,pooled_unit_hours,pooled_failures\n"
        "42,2,20,0,,5000,0\nA-1,,,9000,b-1,,\nC-1,4,,7000,A-1,,\n",
    )
    found = part_list(project.configure('[parts."0042"]\nturnaround_days = 45\n').load())
    own, pool = found.settings.part("0042"), found.settings.part("B-1")
    assert (own.quantity_per_aircraft, own.turnaround_days, own.hard_time_hours) == (2, 45, None)
    assert [(source.unit_hours, source.failures) for source in own.pooled] == [(5000, 0)]
    assert found.pools == dict.fromkeys(["A-1", "B-1", "C-1"], "B-1")
    assert (pool.quantity_per_aircraft, pool.hard_time_hours) == (4, 7000)
    assert project.rows("SELECT part_number, pool FROM core.components ORDER BY 1") == [
        ("0042", None),
        ("B-1", "B-1"),
        ("C-1", "B-1"),
    ]


def test_a_corrected_list_replaces_the_earlier_one(project):
    project.put("parts.csv", "part_number,hard_time_hours\nP,9000\nQ,-5\nR,1\n").load()
    assert project.rows("SELECT line FROM audit.quarantine") == [(3,)]
    project.put("parts.csv", "part_number,hard_time_hours\nP,12000\nQ,5\nR,1\n").load()
    assert part_list(project).settings.part("P").hard_time_hours == 12_000


@pytest.mark.parametrize(
    ("header", "feed"),
    [
        ("P/N,Description,ATA,QPA", "parts"),
        ("P/N,Description,ATA,QPA,TBO,TAT,Planned cost,S/N,TSR", "components"),
    ],
)
def test_a_list_of_units_is_no_list_of_parts(header, feed):
    (outcome,) = read(f"{header}\nP,Pump,29{',2' * (header.count(',') - 2)}\n")
    assert outcome.recognition.feed.name == feed


@pytest.mark.parametrize("costs", [("$4,000.50", "$21,000.00"), ("4.000,50 €", "21 000,00 €"), ("USD 4000.5", "21000")])
def test_costs_may_carry_their_currency(costs):
    assert values_of(as_csv([("part_number", "planned_cost"), *zip("AB", costs, strict=True)]), "planned_cost") == [
        (4000.5,),
        (21_000,),
    ]


def test_costs_in_two_currencies_are_not_taken_for_one():
    (outcome,) = read("part_number,planned_cost\nA,$4000\nB,€900\nC,5\nD,6\n")
    assert ["keep the column in one currency" in reason for reason in outcome.validated.quarantine["reason"]] == [
        True,
        True,
    ]
