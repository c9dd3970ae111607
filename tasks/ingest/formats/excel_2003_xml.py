"""Excel 2003's XML workbooks, which report writers often save as .xls."""

from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element

from openpyxl.styles.numbers import is_date_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from tasks.ingest import limits
from tasks.ingest.formats.excel import Span, cell_text, is_duration, with_merged_values
from tasks.ingest.formats.text_table import UNCALCULATED, Row

_SS = "{urn:schemas-microsoft-com:office:spreadsheet}"
_NAMED_FORMATS = {"Short Time": "h:mm", "Medium Time": "h:mm", "Long Time": "h:mm:ss", "Standard": "", "Fixed": ""}
# Excel counts a 29 February in 1900, so its days before that are one fewer than the calendar's.
_FALSE_LEAP_DAY, _ITS_SERIAL = "1900-02-29", 60


def xml_sheets(book: Element) -> Iterator[tuple[str, Iterator[Row]]]:
    formats = {
        style.get(f"{_SS}ID"): _NAMED_FORMATS.get(shown_as, shown_as)
        for style in book.iter(f"{_SS}Style")
        for number in style.iter(f"{_SS}NumberFormat")
        if (shown_as := _attribute(number, "Format"))
    }
    epoch = WINDOWS_EPOCH if book.find("{*}ExcelWorkbook/{*}Date1904") is None else MAC_EPOCH
    for number, sheet in enumerate(book.iterfind(f"{_SS}Worksheet"), 1):
        yield _attribute(sheet, "Name") or f"Sheet{number}", _rows(sheet, formats, epoch)


def _attribute(element: Element, name: str) -> str | None:
    return element.get(_SS + name, element.get(name))


def _placed(parent: Element, path: str, span: str) -> Iterator[tuple[int, Element]]:
    """Rows, columns or cells with their numbers, from 1. Empty ones are left out of the file."""
    number = 1
    for element in parent.iterfind(path):
        number = max(number, int(_attribute(element, "Index") or 0))
        yield number, element
        number += 1 + int(_attribute(element, span) or 0)


def _rows(sheet: Element, formats: Mapping[str | None, str], epoch: datetime) -> Iterator[Row]:
    column_styles = {
        number + offset: _attribute(column, "StyleID")
        for number, column in _placed(sheet, f"{_SS}Table/{_SS}Column", "Span")
        for offset in range(min(int(_attribute(column, "Span") or 0), limits.MAX_COLUMNS) + 1)
    }
    rows: dict[int, list[str | None]] = {}
    spans: list[Span] = []
    for line, row in _placed(sheet, f"{_SS}Table/{_SS}Row", "Span"):
        texts: list[str | None] = []
        for column, cell in _placed(row, f"{_SS}Cell", "MergeAcross"):
            style = _attribute(cell, "StyleID") or _attribute(row, "StyleID") or column_styles.get(column)
            if (text := _text(cell, formats.get(style, ""), epoch)) is None:
                continue
            limits.check_columns(column)
            texts += [*[None] * (column - 1 - len(texts)), text]
            if down := int(_attribute(cell, "MergeDown") or 0):
                spans.append((line, line + down, column))
        rows[line] = texts
    yield from with_merged_values(rows.items(), spans)


def _text(cell: Element, shown_as: str, epoch: datetime) -> str | None:
    data = cell.find(f"{_SS}Data")
    if data is None:
        return UNCALCULATED if _attribute(cell, "Formula") else None
    text, kind = "".join(data.itertext()), _attribute(data, "Type")
    try:
        if kind == "Boolean":
            return str(bool(int(text)))
        if kind not in ("Number", "DateTime"):
            return text
        number = float(text) if kind == "Number" else _serial(text.strip(), epoch)
        if is_duration(number, shown_as) or (kind == "DateTime" and 0 <= number < 1):
            return cell_text(timedelta(days=number), shown_as)
        is_date = kind == "DateTime" or is_date_format(shown_as)
        return cell_text(from_excel(number, epoch) if is_date else number, shown_as)
    except (ValueError, OverflowError):
        return text  # typed wrongly by its writer, and judged with the rest of its column


def _serial(moment: str, epoch: datetime) -> float:
    """Durations too are written as moments: 30:15 hours is 1900-01-01T06:15."""
    written = datetime.fromisoformat(moment.replace(_FALSE_LEAP_DAY, "1900-02-28")).replace(tzinfo=None)
    days = (written - epoch) / timedelta(days=1)
    is_before_leap_day = epoch == WINDOWS_EPOCH and 1 <= days < _ITS_SERIAL + 1 and _FALSE_LEAP_DAY not in moment
    return days - is_before_leap_day
