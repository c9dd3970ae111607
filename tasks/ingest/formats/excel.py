"""Excel workbooks, new and old. Cells become the text that a careful CSV export would hold."""

import io
import re
import warnings
from collections.abc import Iterator
from datetime import date, time, timedelta
from typing import Any

import openpyxl
import xlrd

from tasks.ingest import limits
from tasks.ingest.formats.text_table import Row, number_text

_ELAPSED = re.compile(r"\[h+\]", re.IGNORECASE)
_ZERO_PADDED = re.compile(r"0{2,}")


def xlsx_sheets(data: bytes) -> Iterator[tuple[str, Iterator[Row]]]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns about styling that it does not keep
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    for sheet in book.worksheets:
        yield sheet.title, _xlsx_rows(sheet)


def _xlsx_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # exporters state wrong ones, and rows beyond them would be dropped
    for line, cells in enumerate(sheet.iter_rows(), 1):
        limits.check_cells(line * 100)
        yield _row(line, [_text(cell.value, cell.number_format) if cell.value is not None else None for cell in cells])


def xls_sheets(data: bytes) -> Iterator[tuple[str, Iterator[Row]]]:
    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO(), ragged_rows=True)
    for sheet in book.sheets():
        yield sheet.name, _xls_rows(book, sheet)


def _xls_rows(book: Any, sheet: Any) -> Iterator[Row]:
    for index in range(sheet.nrows):
        yield _row(index + 1, [_xls_text(book, cell) for cell in sheet.row(index)])


def _xls_text(book: Any, cell: Any) -> str | None:
    if cell.ctype in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
        return None
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(cell.value, "#ERROR"))
    shown_as = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
    value = cell.value
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        value = bool(value)
    elif cell.ctype != xlrd.XL_CELL_TEXT and _ELAPSED.search(shown_as):
        value = timedelta(days=value)
    elif cell.ctype == xlrd.XL_CELL_DATE:
        value = timedelta(days=value) if value < 1 else xlrd.xldate_as_datetime(value, book.datemode)
    return _text(value, shown_as)


def _row(line: int, cells: list[str | None]) -> Row:
    while cells and cells[-1] is None:
        cells.pop()
    return Row(line, cells)


def _text(value: object, shown_as: str) -> str:
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool):
        # A serial number typed as 00123 is stored as 123, with its zeros in the format.
        return number_text(value).zfill(len(shown_as) if _ZERO_PADDED.fullmatch(shown_as) else 0)
    return str(value)
