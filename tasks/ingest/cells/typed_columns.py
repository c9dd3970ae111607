"""Turns a recognised table's text into typed columns, with a reason for each cell that will not turn."""

from dataclasses import dataclass

import polars as pl

from schemas.settings import DateOrder, DecimalMark, ReadOptions
from schemas.table import Kind, Reading
from tasks.ingest.cells import dates, numbers, words
from tasks.ingest.cells.conventions import Evidence, Question, decide
from tasks.ingest.formats.text_table import Note
from tasks.ingest.header import Recognition

_DATE_ORDER: Question[DateOrder] = Question("date order", "date_order", ("dmy", "mdy", "ymd"))
_DECIMAL_MARK: Question[DecimalMark] = Question("decimal mark", "decimal_mark", (".", ","))
_DATE_KINDS = (Kind.DATE, Kind.TIMESTAMP)
_WORTH_ENCODING = 2000
_ROUNDED_BY_EXCEL = r"^\d[.,]\d+E\+\d\d$"

_EXPECTED = {
    Kind.DATE: "is not a date; write it like 2025-07-31",
    Kind.TIMESTAMP: "is not a date and time; write it like 2025-07-31 14:05",
    Kind.NUMBER: "is not a number; write it like 1234.5",
    Kind.HOURS: "is not a number of hours; write it like 1234.5 or 1234:30",
    Kind.MINUTES: "is not a number of minutes; write it like 75 or 1:15",
    Kind.COUNT: "is not a whole number; write it like 1234",
    Kind.ATA: "is not an ATA code; write it like 32, 3210 or 32-10-00",
    Kind.IDENTIFIER: "was rounded by a spreadsheet; format the column as text and export it again",
}


@dataclass(frozen=True)
class Typed:
    """`values` and `text` have `line` and the columns found. `problems` has `line` and `reason`."""

    values: pl.DataFrame
    text: pl.DataFrame
    problems: pl.DataFrame
    notes: list[Note]


@dataclass(frozen=True)
class _Column:
    """A column's tidied text, as its distinct values. Most columns have few, and each is then parsed only once."""

    distinct: pl.Series
    place: pl.Series | None

    @classmethod
    def of(cls, cells: pl.Series, kind: Kind, own_words: dict[str, str]) -> "_Column":
        if cells.null_count() == len(cells):
            return cls(cells.clear(), pl.Series(dtype=pl.UInt32).extend_constant(None, len(cells)))
        if len(cells) < _WORTH_ENCODING or cells.head(_WORTH_ENCODING).n_unique() > 0.7 * _WORTH_ENCODING:
            return cls(_tidy(cells, kind, own_words), None)
        distinct = cells.unique(maintain_order=True).drop_nulls()
        return cls(_tidy(distinct, kind, own_words), cells.cast(pl.Enum(distinct)).to_physical())

    def per_row(self, values: pl.Series) -> pl.Series:
        return values if self.place is None else values.gather(self.place)


def type_cells(cells: pl.DataFrame, found: Recognition, options: ReadOptions) -> Typed:
    readings = {name: found.feed.readings[name] for name in found.sources}
    own_words = options.values.get(found.feed.name, {})
    columns = {
        name: _Column.of(cells[f"c{source.index}"], readings[name].kind, own_words.get(name, {}))
        for name, source in found.sources.items()
    }
    text = pl.DataFrame(
        [cells["line"], *[column.per_row(column.distinct).alias(name) for name, column in columns.items()]]
    )
    orders, order_notes = _date_orders(columns, text, found, options)
    marks, mark_notes = _decimal_marks(columns, text, found, options)

    values, problems = [text["line"]], [pl.DataFrame(schema={"line": pl.Int64, "reason": pl.String})]
    for name, reading in readings.items():
        distinct = columns[name].distinct
        if reading.kind in numbers.NUMERIC_KINDS:
            parsed = numbers.parse_numbers(distinct, marks[name], reading.kind, found.sources[name])
        elif reading.kind is Kind.DATE:
            parsed = dates.parse_dates(distinct, orders[name], months=found.feed.name == "utilization")
        elif reading.kind is Kind.TIMESTAMP:
            parsed = dates.parse_timestamps(distinct, orders[name])
        else:
            parsed = _parse_words(distinct, reading, is_key=name in found.feed.required)
        if parsed.null_count() > distinct.null_count():
            failed = text.select("line", name).filter(columns[name].per_row(distinct.is_not_null() & parsed.is_null()))
            shown = words.as_text(failed[name]).str.head(60)
            problems.append(
                failed.select("line", reason=f"{name} '" + shown + f"' {_expected(found.feed.name, name, reading)}")
            )
        if reading.kind is Kind.FLAG:
            parsed = parsed.replace_strict({"yes": True, "no": False}, default=None, return_dtype=pl.Boolean)
        values.append(columns[name].per_row(parsed).alias(name))
    return Typed(pl.DataFrame(values), text, pl.concat(problems), order_notes + mark_notes)


def _tidy(text: pl.Series, kind: Kind, own_words: dict[str, str]) -> pl.Series:
    text = words.tidy(words.apply_value_mapping(text, own_words), kind)
    return numbers.tidy_number(text) if kind in numbers.NUMERIC_KINDS else text


def _parse_words(text: pl.Series, reading: Reading, *, is_key: bool) -> pl.Series:
    if text.null_count() == len(text):
        return text
    if reading.choices:
        return words.parse_choices(text, reading)
    if reading.kind is Kind.TAIL:
        return words.parse_tails(text)
    if reading.kind is Kind.ATA:
        return words.parse_ata(text)
    if reading.kind is Kind.TEXT:
        return words.as_text(text)
    parsed = words.parse_identifiers(text)
    if reading.kind is Kind.CODE:
        return parsed.str.to_uppercase()
    return parsed.set(parsed.str.contains(_ROUNDED_BY_EXCEL).fill_null(False), None) if is_key else parsed


def _expected(feed: str, name: str, reading: Reading) -> str:
    if reading.choices:
        allowed = ", ".join(filter(None, reading.choices))
        return f"is not one of {allowed}; correct it, or map it under [values.{feed}.{name}] in onwing.toml"
    return _EXPECTED[reading.kind]


def _date_orders(
    columns: dict[str, _Column], text: pl.DataFrame, found: Recognition, options: ReadOptions
) -> tuple[dict[str, DateOrder], list[Note]]:
    evidence: dict[str, Evidence[DateOrder]] = {}
    for name, source in found.sources.items():
        if found.feed.readings[name].kind in _DATE_KINDS:
            stated = dates.order_in_header(source.unit)
            evidence[name] = Evidence(stated, None) if stated else dates.order_evidence(columns[name].distinct)
    usual = found.feed.usual_date_order
    setting = None if usual and "date_order" not in options.by_rule else options.date_order
    return decide(_DATE_ORDER, evidence, text, setting, usual)


def _decimal_marks(
    columns: dict[str, _Column], text: pl.DataFrame, found: Recognition, options: ReadOptions
) -> tuple[dict[str, DecimalMark], list[Note]]:
    kinds = {name: found.feed.readings[name].kind for name in found.sources}
    evidence = {
        name: numbers.decimal_evidence(columns[name].distinct, kind)
        for name, kind in kinds.items()
        if kind in numbers.NUMERIC_KINDS
    }
    usual = found.feed.usual_decimal_mark
    setting = None if usual and "decimal_mark" not in options.by_rule else options.decimal_mark
    return decide(_DECIMAL_MARK, evidence, text, setting, usual)
