"""Units without serial numbers, lists without dates, and every line that a stay came from."""

from datetime import date, timedelta

import pytest
from numpy.random import default_rng

from tests.support import as_csv, renewed, weibull_life

HEAD = ["part_number", "serial_number", "tail", "position", "installed_on", "removed_on", "removal_type"]
LINES = """
    SELECT serial_number, list(file || ':' || line ORDER BY file, line) FROM core.components
    JOIN audit.stay_lines USING (record_key) JOIN audit.files USING (file_id) GROUP BY ALL ORDER BY 1
"""


def brakes(serial, *, is_placed=True):
    return [
        ["BRAKE", serial, "N1", place if is_placed else "", "2025-01-13", f"2025-0{4 + place}-14", "U"]
        for place in (1, 2, 3, 4)
    ]


@pytest.mark.parametrize("is_placed", [True, False])
@pytest.mark.parametrize("serial", ["BATCH77", "NSN", "UNK", "4711", ""])
def test_four_brakes_under_one_number_are_four_stays_of_no_one_unit(project, serial, is_placed):
    project.put("c.csv", as_csv([HEAD, *brakes(serial, is_placed=is_placed)])).load()
    assert project.rows("SELECT serial_number, count(*), count(problem) FROM core.components GROUP BY 1") == [
        (None, 4, 0)
    ]
    assert project.warnings("serial_in_two_places") + project.warnings("conflicting_versions") == []


@pytest.mark.parametrize("cells", [7, 5], ids=["removed", "on wing"])
def test_a_batch_that_is_sent_a_brake_at_a_time_is_four_stays_too(project, cells):
    for row in brakes("4711"):
        project.put(f"c_{row[5]}.csv", as_csv([HEAD[:cells], row[:cells]]))
    assert project.load().value("SELECT count(*) FROM core.components") == 4


def test_one_of_a_batch_comes_off_and_the_others_stay_on(project):
    on_wing = [[*row[:5], "", ""] for row in brakes("4711")]
    project.put("c_2025-02-01.csv", as_csv([HEAD, *on_wing])).load()
    project.put("c_2025-07-01.csv", as_csv([HEAD, brakes("4711")[1]])).load()
    assert project.rows("SELECT position, is_removed FROM core.components ORDER BY 1") == [
        ("1", False),
        ("2", True),
        ("3", False),
        ("4", False),
    ]


@pytest.mark.parametrize(("header", "stays"), [("Station", 2), ("Row ID", 1)])
def test_a_cell_that_is_not_loaded_tells_units_apart_unless_it_is_about_the_row(project, header, stays):
    row = brakes("4711", is_placed=False)[0]
    project.put("c.csv", as_csv([[*HEAD, header], [*row, 1], [*row, 2]])).load()
    assert project.value("SELECT count(*) FROM core.components") == stays


def test_a_stay_and_its_later_state_in_one_file_are_one_whatever_their_status(project):
    row = brakes("4711", is_placed=False)[0]
    project.put("c.csv", as_csv([[*HEAD, "State"], [*row[:5], "", "", "on wing"], [*row, "in shop"]])).load()
    assert project.rows("SELECT serial_number, is_removed FROM core.components") == [("4711", True)]


def test_a_list_of_recent_changes_loses_no_unit_on_wing(project):
    """Each day one unit of 2020 comes off, and another goes on."""
    for night in range(4):
        days = [(number, date(2025, 3, 1) + timedelta(number)) for number in range(night, night + 20)]
        off = [["P", f"OLD{number}", "N1", number, "2020-01-13", day, "U"] for number, day in days]
        on = [["P", f"NEW{number}", "N1", number, day, "", ""] for number, day in days]
        project.put(f"changes_2025-03-2{night}.csv", as_csv([HEAD, *off, *on]))
    assert project.load().rows("SELECT count(*), count(removed_on) FROM core.components") == [(46, 23)]


def test_transactions_without_serial_numbers_are_paired_by_position(project):
    moves = [(1, "install", "01-13"), (2, "install", "01-14"), (1, "remove", "05-14"), (1, "install", "05-14")]
    rows = [["TYRE", "N1", place, kind, f"2025-{day}"] for place, kind, day in moves]
    project.put(
        "c.csv", as_csv([["part_number", "tail", "position", "transaction_type", "transaction_date"], *rows])
    ).load()
    assert project.rows(
        "SELECT position, month(installed_on), month(removed_on) FROM core.components ORDER BY ALL"
    ) == [("1", 1, 5), ("1", 5, None), ("2", 1, None)]


@pytest.mark.slow
def test_units_without_serials_get_forecasts_and_are_no_rogues(project):
    stays = renewed("P", weibull_life(2, 4000), default_rng(1), positions=20)
    named = (
        project.put("c.csv", stays)
        .load(analyses=["removals"])
        .rows(
            forecast
            := "SELECT units_on_wing, round(expected_removals) FROM results.removal_forecasts ORDER BY horizon_days"
        )
    )
    (project.root / "warehouse.duckdb").unlink()
    project.put("c.csv", stays.with_columns(serial_number=stays["serial_number"].str.replace(".*", "NSN")))
    project.run()
    assert project.rows(forecast) == named
    assert project.value("SELECT count(*) FROM results.unit_risk WHERE horizon_days = 90") == 20
    assert project.value("SELECT count(*) FROM results.rogue_units") == 0


def removals_and_list(project, list_name):
    removals = "".join(f"FAN,F{unit},2024-0{unit + 1}-15,U,{2000 + 100 * unit}\n" for unit in range(3))
    project.put("removals.csv", "pn,sn,removed_on,removal_type,TSI\n" + removals)
    project.put(list_name, "pn,sn,TSI\nFAN,F0,1500\nFAN,F1,1400\nFAN,F2,1300\n").load(date(2024, 7, 1))
    return project.rows(
        "SELECT count(*) FILTER (is_removed), count(*) FILTER (NOT is_removed), sum(hours) FROM core.components"
    )


def test_a_repaired_unit_on_an_undated_list_is_not_its_own_earlier_removal(project):
    assert removals_and_list(project, "on_wing.csv") == [(3, 3, 10_500)]


def test_a_removal_after_the_day_in_a_lists_name_ends_its_stay(project):
    assert removals_and_list(project, "on_wing_2024-03-01.csv") == [(3, 2, 9_200)]


def test_a_removal_after_the_night_that_read_a_list_ends_its_stay(project):
    project.put("on_wing.csv", "pn,sn,TSI\nFAN,F0,1500\n").run(date(2024, 7, 1))
    project.put("removals.csv", "pn,sn,removed_on,removal_type,TSI\nFAN,F0,2024-08-15,U,1800\n").load(date(2024, 9, 1))
    assert project.rows("SELECT is_removed, hours FROM core.components") == [(True, 1800)]


def test_a_unit_that_leaves_a_nightly_list_keeps_its_installation_date(project):
    listed = [["P", f"S{unit}", "N1", f"2024-01-1{unit}"] for unit in range(3, 8)]
    project.put("on_wing.csv", as_csv([head := ["pn", "sn", "tail", "installed_on"], *listed])).load()
    project.put("on_wing.csv", as_csv([head, *listed[:2], *listed[3:]]))
    project.put("removals.csv", "pn,sn,tail,removed_on,removal_type\nP,S5,N1,2025-03-13,U\n").load()
    assert project.rows("SELECT installed_on::VARCHAR FROM core.components WHERE is_removed") == [("2024-01-15",)]
    assert project.value("SELECT count(*) FROM core.components") == 5


def test_a_unit_that_went_on_in_a_removal_and_is_listed_as_installed_is_one_stay_of_that_unit(project):
    swaps = "P/N Off,S/N Off,P/N On,S/N On,Tail,Position,Removal Date\nP,A,P,B,N1,1,2025-01-13\n"
    project.put("swaps.csv", swaps).put(
        "list.csv", "pn,sn,tail,position,installed_on,TSI\nP,B,N1,1,2025-01-13,90\n"
    ).load()
    assert project.rows(LINES) == [("A", ["swaps.csv:2"]), ("B", ["list.csv:2", "swaps.csv:2"])]


def test_a_stay_shows_every_line_that_it_came_from(project):
    swaps = "P/N Off,S/N Off,P/N On,S/N On,Tail,Removal Date\nP,A,P,B,N1,2025-01-13\nP,B,P,C,N1,2025-03-13\n"
    project.put("swaps.csv", swaps).put("shop.csv", "pn,sn,removed_on,hours\nP,00A,2025-01-14,900\n").load()
    assert project.rows(LINES) == [
        ("00A", ["shop.csv:2", "swaps.csv:2"]),
        ("B", ["shop.csv:2", "swaps.csv:2", "swaps.csv:3"]),
        ("C", ["swaps.csv:3"]),
    ]
