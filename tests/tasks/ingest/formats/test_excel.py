"""Workbooks laid out for people, or saved by a script."""

import io
import re
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import openpyxl
import pytest
from openpyxl.reader.excel import ExcelReader

from tasks.ingest.formats.excel import xlsx_sheets
from tests.support import refusal, values_of, xlsx

DAY = date(2025, 3, 13)
STAY = ["part_number", "serial_number", "installed_on", "removed_on", "removal_type"]


def test_a_merged_value_holds_for_every_row_that_it_spans():
    rows = [STAY, ["P", "1", "2024-01-15", DAY, "S"], ["P", "2", "2024-01-15"], ["P", "3", "2024-01-15"]]
    assert values_of(xlsx(rows, merged=["D2:D3", "E2:E3"]), "removed_on", "removal_type") == [
        (DAY, "scheduled"),
        (DAY, "scheduled"),
        (None, None),
    ]


def test_a_merged_title_is_no_header():
    rows = [["Hours"], ["tail", "date", "flight_hours"], ["N1", DAY, 5], [None, date(2025, 3, 14), 6]]
    assert values_of(xlsx(rows, merged=["A1:C1", "A3:A4"]), "tail", "flight_hours") == [("N1", 5), ("N1", 6)]


@pytest.mark.parametrize("merged", [["C1:D1"], ["A1:A2", "B1:B2", "C1:D1"], []])
def test_hours_and_minutes_under_one_heading(merged):
    rows = [["tail", "date", "Flight time"], [None, None, "h", "min"], ["N1", DAY, 2, 45], ["N2", DAY, 1, 30]]
    assert values_of(xlsx(rows, merged=merged), "flight_hours") == [(2.75,), (1.5,)]


def test_a_heading_over_several_columns_qualifies_each():
    rows = [
        ["tail", "date", "Daily", None, "Total"],
        [None, None, "Hours", "Cycles", "Hours", "Cycles"],
        ["N1", DAY, 5, 2, 35000, 12000],
    ]
    book = xlsx(rows, merged=["C1:D1", "E1:F1"])
    assert values_of(book, "flight_hours", "cycles", "total_hours", "total_cycles") == [(5, 2, 35000, 12000)]


def test_a_formula_without_its_result_is_not_read_as_empty():
    said = refusal(xlsx([STAY, ["P", "1", "2024-01-15", "=DATE(2025,3,13)", "U"]]))
    assert "line 2" in said
    assert "save it again" in said


def test_such_a_formula_does_no_harm_in_a_column_that_is_not_loaded():
    book = xlsx([[*STAY, "days on wing"], ["P", "1", "2024-01-15", DAY, "U", "=D2-C2"]])
    assert values_of(book, "removed_on") == [(DAY,)]


def test_a_web_page_named_xls_has_its_entities_read():
    cells = ["N1", "2025-03-13", "32", "R&amp;R brake &lt;2 mm", "&nbsp;"]
    rows = [["tail", "date", "ata", "discrepancy", "part_number"], cells]
    page = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    assert values_of(f"<html><table>{page}</table></html>", "discrepancy", "part_number") == [("R&R brake <2 mm", None)]


def with_what_openpyxl_warns_of(book):
    """No default style, as report writers leave it, and a drop-down list as Excel saves one."""
    lists = b'<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}"/></extLst></worksheet>'
    with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(changed := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(
                name, re.sub(rb"<cellStyles.*</cellStyles>", b"", old.read(name)).replace(b"</worksheet>", lists)
            )
    return changed.getvalue()


def test_what_saving_would_lose_is_no_reason_to_warn():
    book = with_what_openpyxl_warns_of(xlsx([STAY, ["P", "1", "2024-01-15", DAY, "U"]]))
    with pytest.warns(UserWarning, match="no default style|extension is not supported") as heard:
        openpyxl.load_workbook(io.BytesIO(book))
    assert len(heard) == 2
    assert values_of(book, "removed_on") == [(DAY,)]


def test_another_threads_warning_is_heard_while_a_workbook_opens(monkeypatch):
    load, heard = ExcelReader.read, []

    def load_beside_a_warning(*arguments, **options):
        with ThreadPoolExecutor(1) as pool:
            heard.append(pool.submit(warnings.warn, "from another thread").exception())
        return load(*arguments, **options)

    monkeypatch.setattr(ExcelReader, "read", load_beside_a_warning)
    list(xlsx_sheets(xlsx([STAY])))
    assert [str(warning) for warning in heard] == ["from another thread"]


def test_workbooks_read_side_by_side_add_only_a_filter_for_openpyxl():
    book, before = xlsx([STAY]), list(warnings.filters)
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(lambda data: len(list(xlsx_sheets(data))), [book, book])) == [1, 1]
    assert warnings.filters[-len(before) :] == before
    assert {module.pattern for *_, module, _ in warnings.filters[: -len(before)]} == {r"openpyxl\."}
