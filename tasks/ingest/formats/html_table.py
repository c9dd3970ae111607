"""The FAA query's export: an HTML table named .xls.

Its cells are not escaped. Narratives hold raw `<` and tag fragments, which an HTML parser would drop, so only row
and cell tags count as markup here.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

from tasks.errors import RefusedError
from tasks.ingest.formats.text_table import HeaderScore, Row, TextTable, below_header

_START = re.compile(r"\s*(?:<!doctype html|<html|<table|<head|<body|<meta|<div)", re.IGNORECASE)
_ROW_OPEN = re.compile(r"<tr\b[^<>]*>\s*<t[dh]\b[^<>]*>", re.IGNORECASE)
_ROW_CLOSE = re.compile(r"</t[dh]>\s*</tr>", re.IGNORECASE)
_BETWEEN_CELLS = re.compile(r"</t[dh]>\s*<t[dh]\b[^<>]*>", re.IGNORECASE)
_TABLE_CLOSE = re.compile(r"</table\s*>", re.IGNORECASE)
_CUT_OFF = "it is cut off: its table never closes; download it again"


def is_html(text: str) -> bool:
    return _START.match(text) is not None


def read_html(text: str, score: HeaderScore) -> TextTable:
    rows = list(_rows(text))
    width = len(max(rows, key=lambda row: len(row.cells) * (row.line <= rows[0].line + 10)).cells)
    return below_header((_checked(row, width) for row in rows), score)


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
