"""Columns that are not loaded, and could change what their rows mean."""

from datetime import date, timedelta

import pytest

from tests.support import as_csv, read, refusal, rows_of


def doubted(header, values):
    """How many of 60 entries are in doubt, where the column goes round these values."""
    rows = [
        (f"N{1 + row % 7}AA", date(2025, 1, 13) + timedelta(row), "21", "Pack trips", values[row % len(values)])
        for row in range(60)
    ]
    (outcome,) = read(as_csv([("tail", "date", "ata", "discrepancy", header), *rows]))
    return sum(note.records for note in outcome.validated.notes if note.kind == "column_not_understood")


@pytest.mark.parametrize(
    ("header", "values", "records"),
    [
        ("Status", ["Z1", "Z1", "Z9"], 20),
        ("ROW_STATE", ["10", "20"], 30),
        ("Flag", ["", "", "", "*"], 15),
        ("Status", ["Closed", "Closed", "Open", "Scrubbed"], 15),
        ("Tila", ["voimassa", "voimassa", "voimassa", "poistettu"], 15),
        ("Superseded", ["N", "N", "Y"], 20),
        ("REC_TYPE", ["10", "10", "20"], 20),
        ("LOEKZ", ["", "", "", "", "X"], 12),
    ],
)
def test_a_status_type_or_flag_in_unknown_words_puts_its_unusual_rows_in_doubt(header, values, records):
    assert doubted(header, values) == records


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("Station", ["DUB", "DUB", "DUB", "ORK"]),
        ("Base", ["DUB", "DUB", "DUB", "ORK"]),
        ("Vendor", ["Acme", "Acme", "Corvane"]),
        ("Mechanic", ["Ann", "Ann", "Bo"]),
        ("Remarks", ["", "", "see WO"]),
        ("Work Order", ["W1", "W1", "W2"]),
        ("Work Order Status", ["Z1", "Z1", "Z9"]),
        ("Extended", ["N", "N", "Y"]),
        ("Defect Type", ["Technical", "Technical", "Cabin"]),
        ("Priority", ["Low", "Low", "High"]),
        ("Warranty Flag", ["N", "N", "Y"]),
        ("Status", ["Closed", "Closed", "Open", "Deferred", ""]),
        ("Status", ["Z1"]),
        ("Vuoro", ["aamu", "ilta", "yö"]),
        ("Type", ["Z1"] * 5 + ["Z9"] * 2),  # it goes by the tail
    ],
)
def test_other_columns_put_nothing_in_doubt(header, values):
    assert doubted(header, values) == 0


@pytest.mark.parametrize(("header", "text"), [("Bulletin", "Reinforce the frame"), ("Station", "SB 53-1042 frame")])
def test_a_list_of_bulletins_is_no_logbook_unless_the_settings_say_so(header, text):
    rows = [(f"N{row + 1}AA", "2025-01-13", "53", text, "A") for row in range(6)]
    content = as_csv([("tail", "date", "ata", "description", header), *rows])
    assert "list of bulletins" in refusal(content)
    assert rows_of(content, feed="logbook").height == 6
