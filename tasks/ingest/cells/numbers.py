"""Numbers as people write them. The decimal mark is decided per column, from evidence."""

import polars as pl

from schemas.settings import DecimalMark
from schemas.table import Kind
from tasks.ingest.cells.conventions import ConventionEvidence, settled_by
from tasks.ingest.cells.header_units import Unit
from tasks.ingest.formats.text_table import STORED_NUMBER

NUMERIC_KINDS = (Kind.NUMBER, Kind.QUANTITY, Kind.MONEY, Kind.HOURS, Kind.MINUTES, Kind.COUNT)

_SPACED_GROUP = r"(\d)[ \u{a0}\u{202f}\u{2009}'\u{2019}](\d{3})"
_CLOCK = r"^(\d+|\d{1,3}(?:[.,]\d{3})+)(?::| ?h ?)([0-5]\d)(?::([0-5]\d))?(?: ?m(?:in)?)?$"
_MINUTES_IN = {Unit.HOURS: 60, Unit.CLOCK: 60, Unit.MINUTES: 1, Unit.SECONDS: 1 / 60, Unit.TENTHS: 6}
_EITHER = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_QUANTITY = r"(?s)^([\d.,]+)\s*(\p{L}.*)$"
_CURRENCY = r"^(?:[A-Z]{0,2}\p{Sc}|[A-Z]{3})|(?:\p{Sc}|[A-Z]{3})$"


def without_currency(text: pl.Series) -> pl.Series:
    """Drops the column's currency sign or code. Where it has several, they stay, and those cells are no numbers."""
    if text.str.extract(_CURRENCY, 0).drop_nulls().n_unique() != 1:
        return text
    return text.str.replace(_CURRENCY, "").str.strip_chars()


def without_unit(text: pl.Series, unit_words: tuple[str, ...]) -> pl.Series:
    """Drops the column's own unit after a number. Another unit stays, and that cell is no number."""
    for word in unit_words:
        text = text.str.replace(rf"(?i)(\d)\s*{word.replace('_', ' ')}$", "${1}e-2" if word == "%" else "${1}")
    return text


def figure_in(quantity: pl.Series) -> pl.Series:
    return quantity.str.replace(_QUANTITY, "${1}")


def unit_in(quantity: pl.Series) -> pl.Series:
    """All that follows the figure, or NULL."""
    return quantity.str.extract(_QUANTITY, 2)


def tidy_number(text: pl.Series) -> pl.Series:
    """Drops spaces and apostrophes between digit groups, which no convention uses as a decimal mark."""
    if not text.str.contains(r"[^0-9.,]").any():
        return text
    full_width = {chr(0xFF10 + digit): str(digit) for digit in range(10)}
    text = text.str.replace_many(full_width | {"\uff0e": ".", "\u2212": "-"})
    return text.str.replace_all(_SPACED_GROUP, "${1}${2}").str.replace_all(_SPACED_GROUP, "${1}${2}")


def _pattern(mark: DecimalMark) -> str:
    point, group = (r"\.", ",") if mark == "." else (",", r"\.")
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+)"
    return rf"^[+-]?(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d+)?$"


def decimal_evidence(text: pl.Series, kind: Kind) -> ConventionEvidence[DecimalMark]:
    marked = text.filter(text.str.contains("[.,]"))
    as_point, as_comma = marked.str.contains(_pattern(".")), marked.str.contains(_pattern(","))
    votes: dict[DecimalMark, pl.Series] = {
        ".": marked.filter(as_point & ~as_comma),
        ",": marked.filter(as_comma & ~as_point),
    }
    doubtful = marked.filter(marked.str.contains(_EITHER))
    if kind in (Kind.COUNT, Kind.QUANTITY):
        # Cycles are whole, so 12,345 can only be thousands. 12,000 could still be twelve, but no limit is written so.
        grouped = doubtful.filter(~doubtful.str.ends_with("000")) if kind is Kind.COUNT else doubtful
        votes["."] = pl.concat([votes["."], grouped.filter(grouped.str.contains(",", literal=True))])
        votes[","] = pl.concat([votes[","], grouped.filter(grouped.str.contains(".", literal=True))])
    return settled_by(votes, doubtful)


def parse_numbers(text: pl.Series, mark: DecimalMark, kind: Kind, unit: Unit | None) -> pl.Series:
    """Floats, NULL where the text is no number. Durations are turned from `unit` into the kind's own."""
    cell = pl.col("text")
    plain = cell.str.replace_all("," if mark == "." else ".", "", literal=True).str.replace(",", ".", literal=True)
    value = (
        pl.when(cell.str.starts_with(STORED_NUMBER))
        .then(cell.str.strip_prefix(STORED_NUMBER))
        .when(cell.str.contains(_pattern(mark)))
        .then(plain)
        .cast(pl.Float64, strict=False)
    )
    if kind in (Kind.HOURS, Kind.MINUTES):
        minutes_in_one = 60 if kind is Kind.HOURS else 1
        if unit not in (None, Unit.HOURS if kind is Kind.HOURS else Unit.MINUTES):
            value = _in_minutes(value, cell, unit) / minutes_in_one
        if text.str.contains("[:h]").any():
            value = pl.coalesce(value, _clock_in_minutes(cell) / minutes_in_one)
        value = pl.when(value < 1e9).then(value.round(6)).otherwise(value)  # so that 0:06 equals 0.1
    usable = value.is_finite()
    if kind is Kind.COUNT:
        usable = usable & (value == value.round()) & (value.abs() < 1e15)
    return text.to_frame("text").select(pl.when(usable).then(value)).to_series()


def _in_minutes(number: pl.Expr, cell: pl.Expr, unit: Unit | None) -> pl.Expr:
    """NULL where the number cannot be in that unit, such as 2.75 in hours and minutes."""
    if unit in (Unit.HOURS_POINT_MINUTES, Unit.HOURS_THEN_MINUTES):
        digits = (100 * number if unit is Unit.HOURS_POINT_MINUTES else number).round(4)
        hours, minutes = digits // 100, digits % 100
        return pl.when((minutes < 60) & (minutes == minutes.round())).then(60 * hours + minutes)
    if unit is Unit.CLOCK:
        # Without its colon, 2.30 or 0130 could be read in two ways. Whole hours cannot.
        return pl.when(cell.str.contains(r"^(?:0+|[1-9]\d?)$")).then(60 * number)
    return number * _MINUTES_IN[unit or Unit.MINUTES]


def _clock_in_minutes(cell: pl.Expr) -> pl.Expr:
    hours, minutes, seconds = (
        cell.str.extract(_CLOCK, group).str.replace_all("[.,]", "").cast(pl.Float64, strict=False)
        for group in (1, 2, 3)
    )
    return hours * 60 + minutes + seconds.fill_null(0) / 60


def with_minutes(hours: pl.Series, minutes: pl.Series) -> pl.Series:
    """Hours whose minutes have a column of their own: the rest of the hour, or the same time again. NULL if neither."""
    whole, rest = pl.lit(hours), pl.lit(minutes)
    is_remainder = (rest >= 0) & (rest < 60) & (whole == whole.round()).fill_null(True)
    total = (
        pl.when(rest.is_null())
        .then(whole)
        .when(is_remainder | whole.is_null())
        .then(whole.fill_null(0) + rest / 60)
        .when((60 * whole - rest).abs() <= 6)
        .then(whole)
    )
    return pl.select(total.round(6)).to_series()
