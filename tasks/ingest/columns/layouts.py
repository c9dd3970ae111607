"""Turns tables laid out for people into one record per row: months as columns, or a date in several columns."""

import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from tasks.ingest.cells import dates
from tasks.ingest.cells.header_units import Unit, split_off_unit, unit_named, unit_of, without_brackets
from tasks.ingest.cells.words import token
from tasks.ingest.columns.meanings import claims_of
from tasks.ingest.columns.recognition import Strength
from tasks.ingest.columns.terms import has_any
from tasks.ingest.formats.sections import sample_of
from tasks.ingest.formats.shapes import has_date
from tasks.ingest.formats.text_table import Note, TextTable, cell_names
from tasks.runtime.errors import RefusedError

_YEAR_HEADERS = {"year", "yr", "jahr"}
_MONTH_HEADERS = {"month", "mon", "mth", "monat"}
_DAY_HEADERS = {"day", "dayofmonth"}
_OTHER_MEASURE = re.compile(r"cycle|landing|(?<![a-z])fc(?![a-z])|departure|delay|block", re.IGNORECASE)
_HOURS = re.compile(r"(?<!block )hours|(?<![a-z])(?:fh|hrs)(?![a-z])", re.IGNORECASE)


def _period_in(header: str) -> str | None:
    """The month or day that heads a column, as in `Jan-25` or `Jan-25 FH`; or a month's bare name."""
    text = without_brackets(split_off_unit(header)[0])
    if len(text) > 20 or text.isdigit():
        return None
    is_a_day = dates.parse_day(text, "dmy") or dates.parse_day(text, "mdy")
    return text if is_a_day or dates.parse_month(text) or dates.month_number(text) else None


def month_columns(header: Sequence[str]) -> dict[int, str]:
    """The period that heads each such column, if these make up the table."""
    periods = {index: period for index, cell in enumerate(header) if (period := _period_in(cell))}
    others = [cell for index, cell in enumerate(header) if cell and index not in periods]
    # A record has dates too, but beside numbers. And one word that is a month's name in some language proves nothing.
    is_all_words = not any(character.isdigit() for cell in others for character in cell)
    are_periods = len(periods) > 1 or any(not dates.month_number(period) for period in periods.values())
    has_other_date = _index_of(others, _MONTH_HEADERS) is not None or _has_a_date(others)
    is_wide = are_periods and is_all_words and not has_other_date and (0 not in periods or len(periods) > 1)
    return periods if is_wide and len(others) <= len(periods) + 3 else {}


def in_rows(table: TextTable, name: str) -> TextTable:
    """`name` is the file's or the sheet's, which may say what a table of months holds."""
    if periods := month_columns(table.header):
        return _months_as_rows(table, periods, name)
    return _with_date_of_take_off(_with_one_date(table))


def _index_of(header: Sequence[str], names: set[str]) -> int | None:
    return next((index for index, cell in enumerate(header) if token(cell) in names), None)


def _index_read_as(header: Sequence[str], feed: str, name: str) -> int | None:
    claims = (claims_of(cell, feed).get(name) for cell in header)
    return next((index for index, claim in enumerate(claims) if claim and claim.strength >= Strength.CERTAIN), None)


def _has_a_date(header: Sequence[str]) -> bool:
    return any(_index_read_as(header, feed, "date") is not None for feed in ("utilization", "logbook"))


def _cell(index: int) -> pl.Expr:
    return pl.col(f"c{index}").str.strip_chars()


def _rebuilt(table: TextTable, header: list[str], cells: pl.DataFrame) -> TextTable:
    """`cells` has `line`, `problem`, and then a column for each of `header`."""
    cells.columns = ["line", "problem", *cell_names(len(header))]
    return replace(table, header=header, cells=cells)


def _with_one_date(table: TextTable) -> TextTable:
    year, month, day = (_index_of(table.header, names) for names in (_YEAR_HEADERS, _MONTH_HEADERS, _DAY_HEADERS))
    if year is None or month is None or _has_a_date(table.header):
        return table
    if table.cells.select(_cell(month).str.contains(r"\d{4}|\w[-/ ]\d").any()).item():  # it names its year itself
        return table
    pieces = [_cell(index).str.replace(r"\.0$", "") for index in (year, month, day) if index is not None]
    kept = [index for index in range(len(table.header)) if index not in (year, month, day)]
    # An unsplit row keeps its whole text in the first cell.
    first = (
        pl.when(pl.col("problem").is_null())
        .then(pl.concat_str(pieces, separator="-", ignore_nulls=True))
        .otherwise("c0")
    )
    cells = table.cells.select("line", "problem", first.alias("date"), *[f"c{index}" for index in kept])
    return _rebuilt(table, ["date", *[table.header[index] for index in kept]], cells)


def _with_date_of_take_off(table: TextTable) -> TextTable:
    """A list of flights may give their day only within the time of take-off."""
    takeoff = _index_read_as(table.header, "utilization", "time_of_day")
    if takeoff is None or any(has_any(cell, "date day") for cell in table.header):
        return table
    if not has_date([row[takeoff] for row in sample_of(table)]):
        return table
    names = cell_names(len(table.header))
    cells = table.cells.select("line", "problem", *names, date=f"c{takeoff}")
    return _rebuilt(table, [*table.header, "date"], cells)


def _months_as_rows(table: TextTable, periods: dict[int, str], name: str) -> TextTable:
    """A row for each tail and month that has a value."""
    year = _index_of(table.header, _YEAR_HEADERS)
    if year is None and any(dates.month_number(period) for period in periods.values()):
        raise RefusedError("it has months as columns, but no year; write them like Jan-25, or add a year column")
    whole = table.cells.filter(pl.col("problem").is_null())
    others = [index for index in range(len(table.header)) if index not in periods]
    measure, is_row_of_cycles = _measure_column(whole, others)
    labels = [index for index in others if index not in (year, measure)]
    # The sum of a row's months is no reading of an odometer.
    labels = [index for index in labels if not re.search(r"total|sum|ytd|^hours|^cycles", token(table.header[index]))]
    values = []
    for index, period in periods.items():
        date = (
            pl.concat_str(_cell(year), pl.lit(f"-{period}"))
            if year is not None and dates.month_number(period)
            else pl.lit(period)
        )
        is_cycles = is_row_of_cycles | (unit_of(table.header[index]) is Unit.CYCLES)
        in_column = whole.select(
            "line", *[f"c{label}" for label in labels], date=date, is_cycles=is_cycles, value=_cell(index)
        )
        values.append(in_column.filter(~pl.col("value").is_in(["", "-"])))
    long = pl.concat(values)
    by = [*[f"c{label}" for label in labels], "date"]
    if measure is not None and labels:
        long = long.sort("line", maintain_order=True).with_columns(pl.col(by[0]).replace("", None).forward_fill())
    rows = (
        long.with_columns(repeat=pl.int_range(pl.len()).over(*by, "is_cycles"))
        .group_by(*by, "repeat", maintain_order=True)
        .agg(
            pl.col("line").min(),
            hours=pl.col("value").filter(~pl.col("is_cycles")).first(),
            cycles=pl.col("value").filter("is_cycles").first(),
        )
        .select("line", pl.lit(None, pl.String).alias("problem"), *by, "hours", "cycles")
    )
    units = {unit_of(table.header[index]) for index in periods} - {None, Unit.CYCLES}
    header = [*[table.header[label] for label in labels], "date", _hours_header(units), "cycles"]
    notes = table.notes
    if measure is None and not units:
        _check_holds_hours(f"{name} {table.title} {' '.join(table.header)}")
        notes += (Note("layout", "it has months as columns, whose values were read as flight hours"),)
    rebuilt = _rebuilt(table, header, rows)
    unsplit = table.cells.filter(pl.col("problem").is_not_null()).select("line", "problem", "c0")
    cells = pl.concat([rebuilt.cells, unsplit], how="diagonal").sort("line", maintain_order=True)
    return replace(rebuilt, cells=cells, notes=notes)


def _hours_header(units: set[Unit | None]) -> str:
    if len(units) > 1:
        raise RefusedError("it has months as columns, in several units; give them all in flight hours")
    return f"flight_hours ({units.pop()})" if units else "flight_hours"


def _measure_column(cells: pl.DataFrame, among: list[int]) -> tuple[int | None, pl.Expr]:
    """The column that says of each row whether it holds hours or cycles, and whether it says cycles."""
    for index in among:
        units = {text: unit_named(text) for text in cells[f"c{index}"].unique() if text}
        if {Unit.HOURS, Unit.CYCLES} & set(units.values()):
            if not set(units.values()) <= {Unit.HOURS, Unit.CYCLES}:
                raise RefusedError(
                    "it has months as columns, and rows of other things than flight hours and cycles; remove those"
                )
            for_cycles = [text for text, unit in units.items() if unit is Unit.CYCLES]
            return index, pl.col(f"c{index}").is_in(for_cycles).fill_null(False)
    return None, pl.lit(False)


def _check_holds_hours(description: str) -> None:
    if (other := _OTHER_MEASURE.search(description)) and not _HOURS.search(description):
        raise RefusedError(
            f"it has months as columns, and its name or title speaks of {other[0].lower()!r} rather than flight hours; "
            "give each tail a row of Hours and one of Cycles, marked so in a column, or a row per month"
        )
