"""Every line of a file is accounted for, however many headers it has."""

from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import as_csv, cli, notes_on, read, values_of, xlsx

HEAD = ["tail", "date", "flight_hours"]
FLOWN = [("N1", date(2025, 4, 13), 5), ("N1", date(2025, 4, 14), 6), ("N1", date(2025, 4, 15), 7)]
FILES = {
    "a second header with another column": [HEAD, *FLOWN[:2], [*HEAD, "cycles"], [*FLOWN[2], 2]],
    "a second header with fewer": [[*HEAD, "cycles"], [*FLOWN[0], 2], HEAD, *FLOWN[1:]],
    "a header that changes order": [HEAD, FLOWN[0], HEAD[::-1], *(row[::-1] for row in FLOWN[1:])],
    "a header in other words": [HEAD, FLOWN[0], ["Reg", "Flight Date", "FH"], *FLOWN[1:]],
    "rows sorted above their header": [*FLOWN[:2], HEAD, FLOWN[2]],
    "fifty lines of titles": [*[["Title"]] * 51, HEAD, *FLOWN],
    "pages of a printed report": [["Page 1"], HEAD, FLOWN[0], [], ["Page 2"], HEAD, *FLOWN[1:]],
    "a totals row with its date filled": [HEAD, *FLOWN, ["TOTAL", "2025-04-15", 18]],
    "a fleet total": [HEAD, *FLOWN, ["Fleet total", "2025-04-15", 18]],
    "a subtotal in the middle": [HEAD, *FLOWN[:2], ["Subtotal", "", 11], FLOWN[2]],
    "a tail given once for its group": [HEAD, FLOWN[0], *(["", *row[1:]] for row in FLOWN[1:])],
    "ditto marks": [HEAD, FLOWN[0], ['"', *FLOWN[1][1:]], ["do.", *FLOWN[2][1:]]],
}


@pytest.mark.parametrize("save", [as_csv, xlsx])
@pytest.mark.parametrize("name", FILES)
def test_no_row_is_lost_or_added(name, save):
    assert sorted(values_of(save(FILES[name]), *HEAD)) == FLOWN


def test_a_monthly_totals_row_is_no_aircraft():
    months = "tail,month,flight_hours,cycles\nN1,2025-03,250,100\nN2,2025-03,250,100\nTOTAL,2025-03,500,200\n"
    assert values_of(months, "tail") == [("N1",), ("N2",)]
    assert "totals row" in notes_on(months)["not_a_record"]


def test_a_totals_row_that_sums_the_serial_numbers_is_no_part():
    removals = "part_number,serial_number,removed_on,hours\nP1,1,2025-03-01,250\nP1,2,2025-03-02,300\n"
    assert values_of(removals + "Total,3,,550\n", "part_number") == [("P1",), ("P1",)]
    assert "totals row" in notes_on(removals + "Total,3,,550\n")["not_a_record"]
    assert values_of(removals + "TOTAL,3,2025-03-03,550\n", "part_number") == [("P1",), ("P1",), ("TOTAL",)]


def test_a_sheet_without_a_header_continues_the_one_before():
    book = xlsx([HEAD, FLOWN[0]], FLOWN[1:])
    assert values_of(book, *HEAD) == FLOWN
    assert "header_carried_over" in notes_on(book)


def test_a_headerless_sheet_of_another_shape_is_refused_not_ignored():
    outcomes = read(xlsx([HEAD, FLOWN[0]], [["Brake", "P-1", 17, date(2025, 4, 14), "N1"]] * 2))
    assert [outcome.status for outcome in outcomes] == ["loaded", "refused"]


@pytest.mark.slow
@settings(max_examples=25)
@given(st.lists(st.tuples(st.permutations(range(4)), st.integers(1, 3)), min_size=1, max_size=3))
def test_exports_appended_in_any_column_order_all_load(exports):
    names, lines, written = [*HEAD, "cycles"], [], []
    for order, rows in exports:
        lines.append([names[index] for index in order])
        for _ in range(rows):
            written.append(("N1", date(2025, 4, 13 + len(written)), 7.5, 3))
            lines.append([written[-1][index] for index in order])
    assert values_of(as_csv(lines), *names) == written


@pytest.mark.slow
def test_strays_are_noted_once_and_fail_no_night(project):
    project.put("README.txt", "Exports from our system.\n").put("manual.pdf", "%PDF-1.4\n%%EOF\n")
    project.put("u.xlsx", xlsx([HEAD, *FLOWN], [["Tail", "Hours"], ["N1", 18]], titles=["Flying", "Summary"]))
    first = cli("run", project.root)
    assert (first.exit_code, "manual.pdf" in first.output) == (0, True)
    second = cli("run", project.root)
    assert (second.exit_code, "manual.pdf" in second.output) == (0, False)
    ignored = "SELECT file, part FROM audit.files WHERE status = 'ignored' ORDER BY ALL"
    assert project.rows(ignored) == [("README.txt", None), ("manual.pdf", None), ("u.xlsx", "Summary")]
