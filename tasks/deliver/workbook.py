"""The result tables as an Excel workbook. XlsxWriter lays it out, and the rows are then filled in."""

import io
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import polars as pl
import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell

from schemas.results.result import Result
from schemas.table import columns_of, description_of
from tasks.catalogue import RESULTS
from tasks.deliver.sheet_rows import rows_as_xml
from tasks.warehouse.database import Connection, quoted, row_counts

EXCEL_ROWS = 1_048_574  # a sheet's limit, less the header and a closing note
_LAST_COLUMNS = ("status", "as_of", "run_id")
_ROWS_AT_A_TIME = 10_000


@dataclass(frozen=True)
class _Sheet:
    """A table that has `total` rows, of which the first are `shown`."""

    table: type[Result]
    total: int
    shown: int

    @property
    def name(self) -> str:
        return self.table.__table__.removeprefix("results.")

    @property
    def columns(self) -> list[str]:
        return [*(name for name in columns_of(self.table) if name not in _LAST_COLUMNS), *_LAST_COLUMNS]


def write_workbook(db: Connection, path: Path, most_rows: int) -> None:
    totals = row_counts(db, RESULTS)
    sheets = [_Sheet(table, totals[table], min(totals[table], most_rows)) for table in RESULTS]
    layout, date_style = _laid_out(sheets)
    # The contents are the first sheet.
    by_part = {f"xl/worksheets/sheet{number}.xml": sheet for number, sheet in enumerate(_with_rows(sheets), 2)}
    with layout, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=2) as book:
        for name in layout.namelist():
            sheet = by_part.get(name)
            with book.open(name, "w", force_zip64=sheet is not None and sheet.shown > 100_000) as part:
                if sheet:
                    _fill(part, layout.read(name), sheet, db, date_style)
                else:
                    part.write(layout.read(name))


def _with_rows(sheets: list[_Sheet]) -> list[_Sheet]:
    return [sheet for sheet in sheets if sheet.total]


def _laid_out(sheets: list[_Sheet]) -> tuple[zipfile.ZipFile, int]:
    """The workbook with its contents and headers alone, and the place of the dates' format in it."""
    with xlsxwriter.Workbook(layout := io.BytesIO(), {"in_memory": True}) as book:
        bold, day = book.add_format({"bold": True}), book.add_format({"num_format": "yyyy-mm-dd"})
        contents = book.add_worksheet("contents")
        contents.write_row(0, 0, ["table", "rows", "rows here", "what it holds"], bold)
        contents.set_column(0, 2, 22)
        for line, sheet in enumerate(sheets, 1):
            contents.write_row(line, 0, [sheet.name, sheet.total, sheet.shown, description_of(sheet.table)])
        for sheet in _with_rows(sheets):
            page, declared = book.add_worksheet(sheet.name), columns_of(sheet.table)
            for place, name in enumerate(sheet.columns):
                page.set_column(place, place, 16, day if declared[name].dtype in (pl.Date, pl.Datetime) else None)
                page.write_string(0, place, name, bold)
            page.freeze_panes(1, 0)
            page.autofilter(0, 0, sheet.shown, len(declared) - 1)
    return zipfile.ZipFile(layout), day.xf_index


def _fill(part: IO[bytes], header_only: bytes, sheet: _Sheet, db: Connection, date_style: int) -> None:
    is_cut = sheet.total > sheet.shown
    before, end_of_rows, after = header_only.partition(b"</sheetData>")
    last_cell = xl_rowcol_to_cell(sheet.shown + is_cut, len(sheet.columns) - 1)
    part.write(re.sub(rb'<dimension ref=".*?"', f'<dimension ref="A1:{last_cell}"'.encode(), before, count=1))
    limit = f"LIMIT {sheet.shown}" if is_cut else ""  # planning a limit takes longer than reading a small table
    answer, line = db.execute(f"SELECT {quoted(sheet.columns)} FROM {sheet.table.__table__} {limit}"), 2
    while rows := answer.fetchmany(_ROWS_AT_A_TIME):
        part.write(rows_as_xml(rows, line, date_style))
        line += len(rows)
    if is_cut:
        note = f"Only {sheet.shown:,} of {sheet.total:,} rows; `onwing export` writes all."
        part.write(rows_as_xml([[note]], line, date_style))
    part.write(end_of_rows + after)
