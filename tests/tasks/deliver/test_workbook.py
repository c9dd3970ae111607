"""The results as a workbook."""

import errno
import gc

import duckdb
import openpyxl
import polars as pl
import pytest
from openpyxl.utils.escape import unescape
from xlsxwriter.packager import Packager

from tasks.deliver.workbook import write_workbook
from tests.support import as_csv, cli


@pytest.mark.slow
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


@pytest.mark.slow
def test_every_kind_of_value_reads_back_as_it_was_stored(project):
    names = ["A & B <C>", "bell\x07", "_x0041_", "  Zürich 機"]
    rows = [(name, serial, "2025-03-04", 10.5 * serial) for name in names for serial in range(1, 8)]
    project.put("a.csv", as_csv([("pn", "sn", "removed_on", "hours"), *rows])).run()
    book = openpyxl.load_workbook(project.root / "results.xlsx", read_only=True)
    header, *cells = book["life_fits"].iter_rows(values_only=True)
    book.close()
    stored = project.frame("FROM results.life_fits").select(header).with_columns(pl.col(pl.Date).cast(pl.Datetime))
    assert {pl.Boolean, pl.Float64, pl.Int64, pl.String} < {dtype.base_type() for dtype in stored.dtypes}
    for read, row in zip(cells, stored.rows(), strict=True):
        for cell, value in zip(read, row, strict=True):
            if isinstance(value, float):
                assert cell == pytest.approx(value, rel=1e-15)
            else:
                assert (unescape(cell) if isinstance(cell, str) else cell) == value
                assert isinstance(cell, bool) == isinstance(value, bool)


def test_a_full_disk_is_told_as_such_and_leaves_nothing(project, tmp_path, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    project.put("a.csv", "pn,sn,hours\nA,1,5\n").load()
    monkeypatch.setattr(Packager, "_write_styles_file", fail)
    (folder := tmp_path / "out").mkdir()
    with (
        duckdb.connect(project.root / "warehouse.duckdb", read_only=True) as db,
        pytest.raises(OSError, match="No space"),
    ):
        write_workbook(db, folder / "results.xlsx", 10)
    assert list(folder.iterdir()) == []
    gc.collect()  # whatever was left open would warn now
