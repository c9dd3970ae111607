"""Rows of a worksheet as XML. XlsxWriter takes ten times as long over them, which was most of publishing.

Every cell is written by type, so no text becomes a formula or a link.
"""

import math
import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache
from xml.sax.saxutils import escape

from xlsxwriter.utility import xl_col_to_name

_DAY_ZERO = datetime(1899, 12, 30)
_LONGEST_TEXT = 32_767
# Excel's escape for what XML cannot hold. Text that looks like such an escape has its underscore escaped.
_TO_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")


def rows_as_xml(rows: Sequence[Sequence[object]], first_line: int, date_style: int) -> bytes:
    """`first_line` counts from 1. `date_style` is the place of the dates' format among the workbook's."""
    letters = [xl_col_to_name(place) for place in range(len(rows[0]))]
    return "".join(
        _row(zip(letters, row, strict=True), line, date_style) for line, row in enumerate(rows, first_line)
    ).encode()


def _row(values: Iterable[tuple[str, object]], line: int, date_style: int) -> str:
    cells = [f'<c r="{letter}{line}"{_content(value, date_style)}</c>' for letter, value in values if value is not None]
    return f'<row r="{line}">{"".join(cells)}</row>'


def _content(value: object, date_style: int) -> str:
    """A cell from its type on."""
    if isinstance(value, float) and math.isfinite(value):
        return f"><v>{value:.16G}</v>"
    if isinstance(value, int):
        return f' t="b"><v>{value:d}</v>' if isinstance(value, bool) else f"><v>{value}</v>"
    if isinstance(value, date):
        moment = value if isinstance(value, datetime) else datetime(value.year, value.month, value.day)
        return f' s="{date_style}"><v>{(moment - _DAY_ZERO) / timedelta(days=1):.16G}</v>'
    return _text(str(value))


@lru_cache(maxsize=4096)
def _text(text: str) -> str:
    escaped = _TO_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text[:_LONGEST_TEXT])
    return f' t="inlineStr"><is><t xml:space="preserve">{escape(escaped)}</t></is>'
