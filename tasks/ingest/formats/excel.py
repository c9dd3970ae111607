"""Excel workbooks, new and old. Cells become the text that a careful CSV export would hold."""

import io
import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, time, timedelta
from functools import lru_cache
from typing import Any, cast

import xlrd
from defusedxml.ElementTree import iterparse
from openpyxl.cell.text import Text
from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries
from openpyxl.utils.datetime import from_excel
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS

from tasks.ingest import limits
from tasks.ingest.formats.escapes import unescaped
from tasks.ingest.formats.text_table import UNCALCULATED, Row, number_text

_ELAPSED = re.compile(r"\[h+\]", re.IGNORECASE)
_LITERALS = re.compile(r'"[^"]*"|\[[^\]]*\]|\\.|AM/PM', re.IGNORECASE)
# Shown as h:mm, fewer days than this are hours (up to 263,016), and more are a moment since 1930.
_LONGEST_DURATION_DAYS = 10_959
_ZERO_PADDED = re.compile(r"0{2,}")
# openpyxl's streaming reader tells neither merged cells nor formulas from values, so these are found in the XML.
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"')
_FORMULA = re.compile(rb"<c\b([^>]*)>\s*<f\b[^>]*?(?:/>|>[^<]*</f>)\s*(?:<v\s*/>|<v>([^<]*)</v>)?")
_CELL_NAME = re.compile(rb'\br="([A-Z]+\d+)"')

# The first and last row of a merged range, and its first column, all from 1.
Span = tuple[int, int, int]


class _XlsxReader(ExcelReader):
    def read_strings(self) -> None:
        """As they are written. openpyxl half undoes their escapes, after which `_x000D_` could mean two things."""
        part = next((part for part in self.package.Override if part.ContentType == SHARED_STRINGS), None)
        if part is None:
            return
        with self.archive.open(part.PartName[1:]) as stream:
            for _, node in iterparse(stream):
                if node.tag == f"{{{SHEET_MAIN_NS}}}si":
                    self.shared_strings.append(cast(Text, Text.from_tree(node)).content)
                    node.clear()


@lru_cache(maxsize=256)
def _shows_only_a_time(shown_as: str) -> bool:
    letters = set(_LITERALS.sub("", shown_as).lower())
    return "h" in letters and not letters & {"d", "y"}


def is_duration(days: float, shown_as: str) -> bool:
    """A cell shown as h:mm hides its whole days, but still holds them."""
    return bool(_ELAPSED.search(shown_as)) or (_shows_only_a_time(shown_as) and days < _LONGEST_DURATION_DAYS)


def xlsx_sheets(data: bytes) -> Iterator[tuple[str, Iterator[Row]]]:
    # openpyxl warns of styles and extensions that saving would lose, and nothing is saved here. The filter stays:
    # filters belong to the whole process, so putting them back would undo what other threads have set.
    warnings.filterwarnings("ignore", category=UserWarning, module=r"openpyxl\.")
    reader = _XlsxReader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    reader.read()
    book: Any = reader.wb
    # Read as dates, days 59 and 60 would both become 28 February 1900.
    formats = BUILTIN_FORMATS | dict(enumerate(book._number_formats, BUILTIN_FORMATS_MAX_SIZE))
    times = {
        index for index, style in enumerate(book._cell_styles) if _shows_only_a_time(formats.get(style.numFmtId, ""))
    }
    book._timedelta_formats = {*book._timedelta_formats, *times}
    for sheet in book.worksheets:
        yield (
            unescaped(sheet.title),
            _xlsx_rows(sheet, is_uncalculated=bool(book.calculation and book.calculation.fullCalcOnLoad)),
        )


def _xlsx_rows(sheet: Any, *, is_uncalculated: bool) -> Iterator[Row]:
    with sheet._get_source() as stream:
        xml = stream.read()
    bounds = [range_boundaries(merged.decode()) for merged in _MERGED.findall(xml)]
    spans = [(top, bottom, left) for left, top, _, bottom in bounds if left and top and bottom]
    without_result = _formulas_without_result(xml, is_uncalculated=is_uncalculated)
    del xml
    sheet.reset_dimensions()  # exporters state wrong ones, and rows beyond them would be dropped

    def rows() -> Iterator[tuple[int, list[str | None]]]:
        for line, cells in enumerate(sheet.iter_rows(), 1):
            limits.check_cells(line * 100)
            texts = [None if cell.value is None else _xlsx_text(cell, sheet) for cell in cells]
            for column in without_result.get(line, ()):
                _place(texts, column, UNCALCULATED)
            yield line, texts

    yield from with_merged_values(rows(), spans)


def _xlsx_text(cell: Any, sheet: Any) -> str:
    value = cell.value
    if isinstance(value, str):
        return unescaped(value)
    if isinstance(value, timedelta) and not is_duration(days := value / timedelta(days=1), cell.number_format):
        value = from_excel(days, sheet.parent.epoch) if days >= _LONGEST_DURATION_DAYS else value
    return cell_text(value, cell.number_format)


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


def with_merged_values(rows: Iterable[tuple[int, list[str | None]]], spans: Iterable[Span]) -> Iterator[Row]:
    """A merged cell's value is stored in its first row, and holds for every row with content that it spans."""
    starting = defaultdict(list)
    for top, bottom, column in spans:
        if bottom > top:
            starting[top].append((bottom, column))
    carried: list[tuple[int, int, str | None]] = []
    for line, cells in rows:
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
    return with_merged_values(
        enumerate(rows, 1), [(top + 1, end, left + 1) for top, end, left, _ in sheet.merged_cells]
    )


def _xls_text(book: Any, cell: Any) -> str | None:
    if cell.ctype in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
        return None
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(cell.value, "#ERROR"))
    shown_as = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
    value = cell.value
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        value = bool(value)
    elif cell.ctype != xlrd.XL_CELL_TEXT and is_duration(value, shown_as):
        value = timedelta(days=value)
    elif cell.ctype == xlrd.XL_CELL_DATE:
        value = timedelta(days=value) if value < 1 else xlrd.xldate_as_datetime(value, book.datemode)
    return cell_text(value, shown_as)


def _row(line: int, cells: list[str | None], merged: frozenset[int]) -> Row:
    while cells and cells[-1] is None:
        cells.pop()
    return Row(line, cells, merged=merged)


def cell_text(value: object, shown_as: str) -> str:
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
