"""The results as a workbook."""

import openpyxl

from tests.support import as_csv, cli


def test_the_workbook_keeps_text_as_text(project):
    names = ["=1+1", "+SUM(A1)", "http://example.invalid", "0042", "<r><t>x</t></r>"]
    project.put("a.csv", as_csv([("pn", "sn", "hours"), *[(name, 1, 5) for name in names]])).configure(
        "[output]\nexcel_rows = 3"
    ).run()
    assert "Only 3 of 5 rows" in openpyxl.load_workbook(project.root / "results.xlsx")["part_exposure"]["A5"].value
    assert cli("export", project.root).exit_code == 0
    cells = openpyxl.load_workbook(project.root / "results-full.xlsx")["part_exposure"]["A"][1:]
    assert {(cell.value.strip(), cell.data_type, cell.hyperlink) for cell in cells} == {
        (name, "s", None) for name in names
    }
