"""Single cells, as clerks and spreadsheets write them."""

from datetime import date, timedelta

import pytest

from tests.support import as_csv, read, values_of

STAYS = "part_number,serial_number,installed_on,removed_on,removal_type,hours\n"


@pytest.mark.parametrize(
    ("cell", "day"),
    [
        ("13-Okt-25", date(2025, 10, 13)),
        ("13 janv. 2025", date(2025, 1, 13)),
        ("13-ene-25", date(2025, 1, 13)),
        ("13. März 2025", date(2025, 3, 13)),
        ("2025-03-13 23:30 CET", date(2025, 3, 13)),
        ("2025-03-13 2330Z", date(2025, 3, 13)),
    ],
)
def test_dates(cell, day):
    assert values_of(f"tail,date,ata\nN1,{cell},32\n", "date") == [(day,)]


@pytest.mark.parametrize("cell", ["32-Landing gear", "32-10-00-001", "ATA-32", "324", "3240", "32.40"])
def test_chapters(cell):
    assert values_of(f"tail,date,ata\nN1,2025-03-13,{cell}\n", "ata") == [("32",)]


def test_a_clock_total_with_thousands():
    assert values_of('tail,date,total_hours\nN1,2025-03-13,"35,427:30"\n', "total_hours") == [(35427.5,)]


def test_digits_are_a_fleet_number_unless_their_neighbours_are_registrations():
    assert values_of("tail,date,ata\n301,2025-03-13,32\n", "tail") == [("301",)]
    assert values_of("tail,date,ata\n301,2025-03-13,32\n801SY,2025-03-13,32\n", "tail") == [("N301",), ("N801SY",)]


@pytest.mark.parametrize("serial", ["#REF!", "#NAME?", "1E+11", "1.23457E+11"])
def test_a_serial_that_a_spreadsheet_destroyed_is_quarantined(serial):
    (outcome,) = read(f"part_number,serial_number,hours\nP,1E11,5\nP,{serial},5\n")
    assert outcome.validated.rows["serial_number"].to_list() == ["1E11"]
    assert serial in outcome.validated.quarantine["reason"].item()


def test_a_pending_finding_is_not_yet_confirmed_or_denied():
    content = "part_number,serial_number,removed_on,finding,confirmed\nP,A1,2025-03-13,,pending\n"
    assert values_of(content, "confirmed") == [(None,)]


@pytest.mark.parametrize("never", ["9999-12-31", "12/31/9999", "0000-00-00"])
def test_a_date_that_means_never_leaves_the_unit_on_wing(never):
    assert values_of(f"{STAYS}P,1,2024-01-15,{never},,5\n", "removed_on") == [(None,)]


def removals(days):
    return STAYS + as_csv([["P", f"S{number}", "2020-01-01", day, "U", 500] for number, day in enumerate(days)])


SPREAD = [date(2020, 2, 1) + timedelta(30 * number) for number in range(20)]
EXTRACT_DAY = date(2023, 9, 30)


@pytest.mark.parametrize("named", [EXTRACT_DAY, "latest"])
def test_a_named_placeholder_leaves_the_units_on_wing(named):
    content = removals(SPREAD + [EXTRACT_DAY] * 20)
    found = values_of(content, "removed_on", "is_removed", placeholder_dates=[named])
    assert found == [(day, True) for day in SPREAD] + [(None, False)] * 20
