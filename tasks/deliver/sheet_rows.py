"""Rows of a worksheet as XML, a column at a time. XlsxWriter would take most of publishing over them.

Every cell is written by type, so no text becomes a formula or a link.
"""

import re
from datetime import datetime
from xml.sax.saxutils import escape

import polars as pl
from xlsxwriter.utility import xl_col_to_name

_DAY_ZERO = datetime(1899, 12, 30)
_MICROSECONDS_A_DAY = 86_400 * 10**6
_LONGEST_TEXT = 32_767
# Excel's escape for what XML cannot hold. Text that looks like such an escape has its underscore escaped.
_TO_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")
_MAY_NEED_ESCAPING = r"[\x00-\x1f\ufffe\uffff&<>]|_x"
_BEFORE_TEXT, _AFTER_TEXT = ' t="inlineStr"><is><t xml:space="preserve">', "</t></is></c>"


def rows_as_xml(rows: pl.DataFrame, first_line: int, date_style: int) -> bytes:
    """`first_line` counts from 1. `date_style` is the place of the dates' format among the workbook's."""
    lines = pl.lit(pl.int_range(first_line, first_line + rows.height, eager=True).cast(pl.String))
    cells = [
        pl.concat_str(pl.lit(f'<c r="{xl_col_to_name(place)}'), lines, pl.lit('"'), *_content(column, date_style))
        for place, column in enumerate(rows)
        if column.null_count() < len(column)
    ]
    row = pl.concat_str(pl.lit('<row r="'), lines, pl.lit('">'), *cells, pl.lit("</row>"), ignore_nulls=True)
    return "".join(pl.select(row).to_series().to_list()).encode()


def _content(column: pl.Series, date_style: int) -> list[pl.Expr]:
    """The pieces of each cell from its type on. One of them is null for an empty cell."""
    values = pl.lit(column)
    if column.dtype == pl.String:
        return [pl.lit(_BEFORE_TEXT), pl.lit(_escaped(column)), pl.lit(_AFTER_TEXT)]
    if column.dtype == pl.Boolean:
        return _value(' t="b"', values.cast(pl.UInt8))
    if column.dtype.is_temporal():
        since_day_zero = values.cast(pl.Datetime("us")) - _DAY_ZERO
        return _value(f' s="{date_style}"', since_day_zero.dt.total_microseconds() / _MICROSECONDS_A_DAY)
    if column.dtype.is_float() and not column.is_finite().all():  # Excel has no such numbers
        as_text = pl.concat_str(_content(column.cast(pl.String), date_style))
        return [pl.when(values.is_finite()).then(pl.concat_str(_value("", values))).otherwise(as_text)]
    return _value("", values)


def _value(attributes: str, values: pl.Expr) -> list[pl.Expr]:
    return [pl.lit(f"{attributes}><v>"), values.cast(pl.String), pl.lit("</v></c>")]


def _escaped(texts: pl.Series) -> pl.Series:
    """Python sees only the few that need it."""
    is_odd = texts.str.contains(_MAY_NEED_ESCAPING) | (texts.str.len_bytes() > _LONGEST_TEXT)
    if not is_odd.any():
        return texts
    return texts.replace({text: _as_xml(text) for text in texts.filter(is_odd).unique()})


def _as_xml(text: str) -> str:
    return escape(_TO_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text[:_LONGEST_TEXT]))
