"""The result tables as an Excel workbook. XlsxWriter lays it out, and the rows are then filled in."""

import io
import math
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from schemas.results.result import Result
from schemas.table import columns_of, description_of
from tasks.catalogue import RESULTS
from tasks.warehouse.database import Connection, quoted, row_counts

EXCEL_ROWS = 1_048_574  # a sheet's limit, less the header and a closing note
_LAST_COLUMNS = ("status", "as_of", "run_id")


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
    with new_workbook(path) as book:
        bold = book.add_format({"bold": True})
        _write_contents(book.add_worksheet("contents"), sheets, bold)
        for sheet in sheets:
            if sheet.total:
                _write_table(book.add_worksheet(sheet.name), sheet, db, bold)


@contextmanager
def new_workbook(path: Path) -> Iterator[xlsxwriter.Workbook]:
    """Saved when the block ends. Each sheet's rows must be written in order."""
    with TemporaryDirectory(prefix=".", dir=path.parent) as scratch:
        book = xlsxwriter.Workbook(
            packed := io.BytesIO(),
            {"constant_memory": True, "tmpdir": scratch, "use_zip64": True, "default_date_format": "yyyy-mm-dd"},
        )
        yield book
        try:
            book.close()
        except FileCreateError as error:
            cause: OSError = error.args[0]  # by which a full disk is known
            traceback.clear_frames(cause.__traceback__)  # closes the half-made zip, which would print an error later
            raise cause from None
    path.write_bytes(packed.getbuffer())


def _write_contents(page: Worksheet, sheets: list[_Sheet], bold: Format) -> None:
    page.set_column(0, 2, 22)
    page.write_row(0, 0, ["table", "rows", "rows here", "what it holds"], bold)
    for line, sheet in enumerate(sheets, 1):
        page.write_row(line, 0, [sheet.name, sheet.total, sheet.shown, description_of(sheet.table)])


def _write_table(page: Worksheet, sheet: _Sheet, db: Connection, bold: Format) -> None:
    columns = sheet.columns
    page.set_column(0, len(columns) - 1, 16)
    page.freeze_panes(1, 0)
    page.autofilter(0, 0, sheet.shown, len(columns) - 1)
    page.write_row(0, 0, columns, bold)
    answer = db.execute(f"SELECT {quoted(columns)} FROM {sheet.table.__table__} LIMIT {sheet.shown}")
    for line, row in enumerate(iter(answer.fetchone, None), 1):
        for place, value in enumerate(row):
            if value is not None:
                write_cell(page, line, place, value)
    if sheet.total > sheet.shown:
        note = f"Only {sheet.shown:,} of {sheet.total:,} rows; `onwing export` writes all."
        page.write_string(sheet.shown + 1, 0, note)


def write_cell(page: Worksheet, line: int, place: int, value: object, style: Format | None = None) -> None:
    """By type, since `write` would make a formula or a link of a user's text."""
    if isinstance(value, bool):
        page.write_boolean(line, place, value, style)
    elif isinstance(value, int | float) and math.isfinite(value):
        page.write_number(line, place, value, style)
    elif isinstance(value, date):
        page.write_datetime(line, place, value, style)
    else:
        page.write_string(line, place, str(value), style)
