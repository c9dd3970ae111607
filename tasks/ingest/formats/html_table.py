"""An HTML table, often named .xls, as the FAA's query and many maintenance systems export it.

The FAA's cells are not escaped. Narratives hold raw `<` and tag fragments, which an HTML parser would drop, so only row
and cell tags count as markup there. In other tables, entities and tags within a cell mean what they do in HTML.
"""

import html
import re
from collections.abc import Iterator
from dataclasses import replace

from tasks.ingest.formats.faa_text import FAA_KEY_HEADER
from tasks.ingest.formats.sections import HeaderJudge, tables_in
from tasks.ingest.formats.text_table import Row, TextTable
from tasks.runtime.errors import RefusedError

_START = re.compile(
    r"\s*(?:<!--[^>]*>\s*)*(?:(?:<\?xml[^>]*>\s*)?(?:<!doctype html|<html)|<table|<head|<body|<meta|<div)\b",
    re.IGNORECASE,
)
_ROW_OPEN = re.compile(r"<tr\b[^<>]*>\s*<t[dh]\b[^<>]*>", re.IGNORECASE)
_ROW_CLOSE = re.compile(r"</t[dh]>\s*</tr>", re.IGNORECASE)
_BETWEEN_CELLS = re.compile(r"</t[dh]>\s*<t[dh]\b[^<>]*>", re.IGNORECASE)
_TABLE_CLOSE = re.compile(r"</table\s*>", re.IGNORECASE)
_LINE_BREAK = re.compile(r"<br\s*/?>", re.IGNORECASE)
_INLINE_TAG = re.compile(r"</?(?:a|b|i|u|p|em|div|font|nobr|span|strong)\b[^<>]*>", re.IGNORECASE)
_CUT_OFF = "it is cut off: its table never closes; download it again"


def is_html(text: str) -> bool:
    return _START.match(text) is not None


def read_html(text: str, judge: HeaderJudge) -> list[TextTable]:
    rows = list(_rows(text))
    top = [row for row in rows if row.line <= rows[0].line + 10]
    width = max(len(row.cells) for row in top)
    if not any(FAA_KEY_HEADER in row.cells for row in top):
        rows = [replace(row, cells=[_as_shown(cell or "") for cell in row.cells]) for row in rows]
    # Rows are told apart by their line, so a table written on one line has its rows counted instead.
    if len({row.line for row in rows}) < len(rows):
        rows = [replace(row, line=number) for number, row in enumerate(rows, 1)]
    return tables_in((_checked(row, width) for row in rows), judge)


def _as_shown(cell: str) -> str:
    return html.unescape(_INLINE_TAG.sub("", _LINE_BREAK.sub("\n", cell))).replace("\xa0", " ")


def _rows(text: str) -> Iterator[Row]:
    position, line = 0, 1
    counted = 0
    while opened := _ROW_OPEN.search(text, position):
        closed = _ROW_CLOSE.search(text, opened.end())
        if closed is None:
            raise RefusedError(_CUT_OFF)
        line += text.count("\n", counted, opened.end())
        counted, position = opened.end(), closed.end()
        yield Row(line, _BETWEEN_CELLS.split(text[opened.end() : closed.start()]))
    if position == 0:
        raise RefusedError("it is a web page with no table; download the export again")
    if not _TABLE_CLOSE.search(text, position):
        raise RefusedError(_CUT_OFF)


def _checked(row: Row, width: int) -> Row:
    if len(row.cells) == width:
        return row
    problem = f"it has {len(row.cells)} cells where the header has {width}; download the export again"
    return replace(row, cells=[" | ".join(cell or "" for cell in row.cells)], problem=problem)
