"""Units followed from stay to stay, worked by hand. Every tail flies 10 hours a day."""

from datetime import date

import pytest

from tests.support import as_csv, flying, playground, values_of

JANUARY, APRIL, JULY, END = "2025-01-01", "2025-04-11", "2025-07-20", "2025-12-31"
HEADER = ("pn", "sn", "tail", "installed_on", "removed_on", "removal_type", "reason", "hours", "TSI")


def moved(part, removal_type, *, reason="", back_on=APRIL, to="N2", hours=("", ""), tsi=("", ""), new_part=None):
    """A unit flies 1,000 hours on N1, and then until it fails on 20 July."""
    return [
        (part, part, "N1", JANUARY, APRIL, removal_type, reason, hours[0], tsi[0]),
        (new_part or part, part, to, back_on, JULY, "U", "", hours[1], tsi[1]),
    ]


CARRIED, RESET = (1000, 2000, 1000), (None, 1000, 1000)
# The second stay's entry age, age and time since installation; how the first ended; and whether that was a failure.
UNITS = {
    "SWAP": (moved("SWAP", "S"), CARRIED, "swap", False),
    "UNTYPED": (moved("UNTYPED", ""), CARRIED, "swap", False),
    "MISCODED": (moved("MISCODED", "U"), CARRIED, "swap", False),
    "TSR": (moved("TSR", "S", hours=(1000, 2000)), CARRIED, "swap", False),
    "TSI": (moved("TSI", "S", tsi=(1000, 1000)), CARRIED, "swap", False),
    "PLAIN": (moved("PLAIN", "S", hours=(1000, 1000)), CARRIED, "swap", False),
    "BOTH": (moved("BOTH", "S", hours=(4000, 5000), tsi=(1000, 1000)), (4000, 5000, 1000), "swap", False),
    "ROBBED": (moved("ROBBED", "Robbery", back_on="2025-05-31"), (1000, 1500, 500), "swap", False),
    "DONOR": (moved("DONOR", "U", reason="Robbed for N2 AOG", back_on="2025-05-31"), (1000, 1500, 500), "swap", False),
    "LEAK": (
        moved("LEAK", "U", reason="Leaks, swapped with robbed unit", back_on="2025-05-31"),
        (None, 500, 500),
        None,
        True,
    ),
    "OVERHAUL": (moved("OVERHAUL", "S", back_on="2025-05-31"), (None, 500, 500), None, False),
    "SOUND": (moved("SOUND", "U", back_on="2025-05-31"), (1000, 1500, 500), "no_fault_found", True),
    "BROKEN": (moved("BROKEN", "U"), RESET, None, True),
    "IN PLACE": (moved("IN PLACE", "U", to="N1"), RESET, None, True),
    "USED": (moved("USED", "U", back_on="2025-05-31", hours=(1000, 7500)), (7000, 7500, 500), None, True),
    "310-7": (moved("310-7", "S", new_part="310-9"), CARRIED, "renumbering", False),
    "44A": (moved("44A", "", to="N1", new_part="X9000"), CARRIED, "renumbering", False),
}


@pytest.fixture(scope="module")
def units(tmp_path_factory):
    project = playground(tmp_path_factory.mktemp("units"))
    project.put("flying.csv", flying(date(2024, 12, 1), date(2025, 12, 31), ("N1", "N2")))
    twins = [(part, "7", tail, JANUARY, JULY, "U", "", "", "") for part, tail in (("510-1", "N1"), ("510-2", "N2"))]
    project.put("stays.csv", as_csv([HEADER, *twins, *(stay for stays, *_ in UNITS.values() for stay in stays)]))
    project.put(
        "shop.csv",
        f"pn,sn,removed_on,finding,confirmed\nSOUND,SOUND,{APRIL},NFF,no\nBROKEN,BROKEN,{APRIL},Cracked,yes\n",
    )
    project.put(
        "moves.csv",
        "pn,sn,tail,transaction_type,transaction_date,removal_type\n"
        f"900-1,T,N1,install,{JANUARY},\n900-2,T,N1,remove,{APRIL},U\n",
    )
    return project.load(analyses=["part_rates"])


@pytest.mark.parametrize("serial", UNITS)
def test_age_carries_on_until_a_repair(units, serial):
    first, second = units.frame(
        f"FROM core.components WHERE serial_number = '{serial}' ORDER BY installed_on"
    ).to_dicts()
    ages = tuple(second[name] for name in ("entry_hours", "hours", "hours_since_installation"))
    assert (ages, first["left_by"], first["is_failure"]) == UNITS[serial][1:]


def test_hours_brought_along_are_never_exposure(units):
    rates = "SELECT unit_time, unscheduled_removals FROM results.part_reliability WHERE clock = 'hours' AND window_years IS NULL"
    for part in ("SWAP", "TSR", "TSI", "PLAIN", "BOTH", "MISCODED"):
        assert units.rows(f"{rates} AND part_number = '{part}'") == [(2000, 1)]
    assert units.rows(f"{rates} AND part_number = 'USED'") == [(1500, 2)]
    assert "MISCODED" in units.warnings("refitted_at_once")[0][2]


def test_a_unit_that_comes_off_under_a_new_number_is_one_stay_and_twins_are_two_units(units):
    stays = "SELECT part_number, hours, left_by FROM core.components WHERE serial_number ="
    assert units.rows(f"{stays} 'T'") == [("900-2", 1000, None)]
    assert units.rows(f"{stays} '7' ORDER BY 1") == [("510-1", 2000, None), ("510-2", 2000, None)]


def test_quick_repairs_can_be_declared_and_block_hours_are_no_head_start(project):
    in_block_hours = [("B", serial, "N1", JANUARY, END, "U", "", 1.15 * 3640, "") for serial in range(12)]
    project.put("stays.csv", as_csv([HEADER, *moved("P", "U"), *in_block_hours]))
    project.put("flying.csv", flying(date(2024, 12, 1), date(2025, 12, 31), ("N1", "N2")))
    project.configure("[components]\nshortest_repair_days = 0").load()
    assert project.rows("SELECT DISTINCT is_failure, left_by, entry_hours FROM core.components") == [(True, None, None)]


def test_hours_on_an_install_are_those_that_the_unit_came_with():
    moves = "PN,SN,TRANSACTION_TYPE,TRANSACTION_DATE,HOURS_INSTALLED\n"
    moves += f"P,1,INSTALL,{JANUARY},700\nP,2,INSTALL,{JANUARY},0\nP,1,REMOVE,{APRIL},1000\n"
    assert values_of(moves, "entry_hours", "hours", "hours_since_installation") == [
        (700, None, None),
        (None,) * 3,
        (None, None, 1000),
    ]
