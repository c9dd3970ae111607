"""Excel workbooks, new and old. Cells become the text that a careful CSV export would hold."""

import io
import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, time, timedelta
from typing import Any

import openpyxl
import xlrd
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

from tasks.ingest import limits
from tasks.ingest.formats.text_table import UNCALCULATED, Row, number_text

_ELAPSED = re.compile(r"\[h+\]", re.IGNORECASE)
_ZERO_PADDED = re.compile(r"0{2,}")
# openpyxl's streaming reader tells neither merged cells nor formulas from values, so these are found in the XML.
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"')
_FORMULA = re.compile(rb"<c\b([^>]*)>\s*<f\b[^>]*?(?:/>|>[^<]*</f>)\s*(?:<v\s*/>|<v>([^<]*)</v>)?")
_CELL_NAME = re.compile(rb'\br="([A-Z]+\d+)"')

# The first and last row of a merged range, and its first column, all from 1.
Span = tuple[int, int, int]


def xlsx_sheets(data: bytes) -> Iterator[tuple[str, Iterator[Row]]]:
    # openpyxl warns of styles and extensions that saving would lose, and nothing is saved here. The filter stays:
    # filters belong to the whole process, so putting them back would undo what other threads have set.
    warnings.filterwarnings("ignore", category=UserWarning, module=r"openpyxl\.")
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    for sheet in book.worksheets:
        yield sheet.title, _xlsx_rows(sheet, is_uncalculated=bool(book.calculation and book.calculation.fullCalcOnLoad))


def _xlsx_rows(sheet: Any, *, is_uncalculated: bool) -> Iterator[Row]:
    with sheet._get_source() as stream:
        xml = stream.read()
    bounds = [range_boundaries(merged.decode()) for merged in _MERGED.findall(xml)]
    spans = [(top, bottom, left) for left, top, _, bottom in bounds if left and top and bottom]
    without_result = _formulas_without_result(xml, is_uncalculated=is_uncalculated)
    del xml
    sheet.reset_dimensions()  # exporters state wrong ones, and rows beyond them would be dropped

    def rows() -> Iterator[list[str | None]]:
        for line, cells in enumerate(sheet.iter_rows(), 1):
            limits.check_cells(line * 100)
            texts = [None if cell.value is None else _text(cell.value, cell.number_format) for cell in cells]
            for column in without_result.get(line, ()):
                _place(texts, column, UNCALCULATED)
            yield texts

    yield from _with_merged_values(rows(), spans)


def _formulas_without_result(xml: bytes, *, is_uncalculated: bool) -> dict[int, list[int]]:
    """Their columns, by row. Scripts store no result, or 0 for every formula and a request to calculate on opening."""
    formulas = _FORMULA.findall(xml) if b"<f" in xml else []
    are_all_zero = is_uncalculated and all(result in (b"", b"0") for _, result in formulas)
    columns = defaultdict(list)
    for attributes, result in formulas:
        is_empty_text = b't="str"' in attributes and not result
        if (are_all_zero or not result) and not is_empty_text and (name := _CELL_NAME.search(attributes)):
            row, column = coordinate_to_tuple(name[1].decode())
            columns[row].append(column)
    return columns


def _with_merged_values(rows: Iterable[list[str | None]], spans: Iterable[Span]) -> Iterator[Row]:
    """A merged cell's value is stored in its first row, and holds for every row with content that it spans."""
    starting = defaultdict(list)
    for top, bottom, column in spans:
        if bottom > top:
            starting[top].append((bottom, column))
    carried: list[tuple[int, int, str | None]] = []
    for line, cells in enumerate(rows, 1):
        carried = [span for span in carried if span[0] >= line]
        merged = frozenset(column - 1 for _, column, _ in carried if any(cells))
        for _, column, value in carried if merged else ():
            _place(cells, column, value)
        carried += [
            (bottom, column, cells[column - 1]) for bottom, column in starting.get(line, ()) if column <= len(cells)
        ]
        yield _row(line, cells, merged)


def _place(cells: list[str | None], column: int, value: str | None) -> None:
    cells.extend([None] * (column - len(cells)))
    cells[column - 1] = value


def xls_sheets(data: bytes) -> Iterator[tuple[str, Iterator[Row]]]:
    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO(), ragged_rows=True)
    for sheet in book.sheets():
        yield sheet.name, _xls_rows(book, sheet)


def _xls_rows(book: Any, sheet: Any) -> Iterator[Row]:
    rows = ([_xls_text(book, cell) for cell in sheet.row(index)] for index in range(sheet.nrows))
    return _with_merged_values(rows, [(top + 1, end, left + 1) for top, end, left, _ in sheet.merged_cells])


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


def _row(line: int, cells: list[str | None], merged: frozenset[int]) -> Row:
    while cells and cells[-1] is None:
        cells.pop()
    return Row(line, cells, merged=merged)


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
