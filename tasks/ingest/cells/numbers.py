"""Numbers as people write them. The decimal mark is decided per column, from evidence."""

import re

import polars as pl

from schemas.settings import DecimalMark
from schemas.table import Kind
from tasks.errors import RefusedError
from tasks.ingest.cells.conventions import Evidence, settled_by
from tasks.ingest.formats.text_table import STORED_NUMBER
from tasks.ingest.header import Source

NUMERIC_KINDS = (Kind.NUMBER, Kind.HOURS, Kind.MINUTES, Kind.COUNT)

_SPACED_GROUP = r"(\d)[ \u{a0}\u{202f}\u{2009}'\u{2019}](\d{3})"
_CLOCK = r"^(\d+):([0-5]\d)(?::([0-5]\d))?$"
_EITHER = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_HOURS = re.compile(r"h|hr|hrs|hours?|fh|efh|flight hours")
_MINUTES = re.compile(r"min|mins|minutes?")
_CYCLES = re.compile(r"fc|efc|cyc|cycles|flight cycles|landings")
_OTHER_UNIT = re.compile(r"s|secs?|seconds|d|days?|weeks?|months?|years?|k|kh|tenths|.*(thousands?|000).*")


def tidy_number(text: pl.Series) -> pl.Series:
    """Drops spaces and apostrophes between digit groups, which no convention uses as a decimal mark."""
    if not text.str.contains(r"[^\d.,]").any():
        return text
    full_width = {chr(0xFF10 + digit): str(digit) for digit in range(10)}
    text = text.str.replace_many(full_width | {"\uff0e": ".", "\u2212": "-"})
    return text.str.replace_all(_SPACED_GROUP, "${1}${2}").str.replace_all(_SPACED_GROUP, "${1}${2}")


def _pattern(mark: DecimalMark) -> str:
    point, group = (r"\.", ",") if mark == "." else (",", r"\.")
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+)"
    return rf"^[+-]?(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d+)?$"


def decimal_evidence(text: pl.Series, kind: Kind) -> Evidence[DecimalMark]:
    marked = text.filter(text.str.contains("[.,]"))
    as_point, as_comma = marked.str.contains(_pattern(".")), marked.str.contains(_pattern(","))
    votes: dict[DecimalMark, pl.Series] = {
        ".": marked.filter(as_point & ~as_comma),
        ",": marked.filter(as_comma & ~as_point),
    }
    doubtful = marked.filter(marked.str.contains(_EITHER))
    if kind is Kind.COUNT:
        # Cycles are whole, so 12,345 can only be thousands. 12,000 could still be twelve.
        grouped = doubtful.filter(~doubtful.str.ends_with("000"))
        votes["."] = pl.concat([votes["."], grouped.filter(grouped.str.contains(",", literal=True))])
        votes[","] = pl.concat([votes[","], grouped.filter(grouped.str.contains(".", literal=True))])
    return settled_by(votes, doubtful)


def parse_numbers(text: pl.Series, mark: DecimalMark, kind: Kind, source: Source) -> pl.Series:
    """Floats, NULL where the text is no number."""
    cell = pl.col("text")
    plain = cell.str.replace_all("," if mark == "." else ".", "", literal=True).str.replace(",", ".", literal=True)
    value = (
        pl.when(cell.str.starts_with(STORED_NUMBER))
        .then(cell.str.strip_prefix(STORED_NUMBER))
        .when(cell.str.contains(_pattern(mark)))
        .then(plain)
        .cast(pl.Float64, strict=False)
    ) * _unit_factor(kind, source)
    if kind in (Kind.HOURS, Kind.MINUTES) and text.str.contains(":", literal=True).any():
        hours, minutes, seconds = (cell.str.extract(_CLOCK, group).cast(pl.Float64) for group in (1, 2, 3))
        clock = hours * 60 + minutes + seconds.fill_null(0) / 60
        value = pl.coalesce(value, clock / 60 if kind is Kind.HOURS else clock)
    if kind in (Kind.HOURS, Kind.MINUTES):
        value = pl.when(value < 1e9).then(value.round(6)).otherwise(value)  # so that 0:06 equals 0.1
    usable = value.is_finite()
    if kind is Kind.COUNT:
        usable = usable & (value == value.round()) & (value.abs() < 1e15)
    return text.to_frame("text").select(pl.when(usable).then(value)).to_series()


def _unit_factor(kind: Kind, source: Source) -> float:
    hours, minutes, cycles = (unit.fullmatch(source.unit) for unit in (_HOURS, _MINUTES, _CYCLES))
    wrong = _OTHER_UNIT.fullmatch(source.unit) or (hours or minutes if kind is Kind.COUNT else cycles)
    if wrong and kind is not Kind.NUMBER:
        wanted = "a plain count" if kind is Kind.COUNT else kind.value
        raise RefusedError(f"its column {source.header!r} is in {source.unit!r}; convert it to {wanted}")
    if kind is Kind.HOURS and minutes:
        return 1 / 60
    return 60.0 if kind is Kind.MINUTES and hours else 1.0
