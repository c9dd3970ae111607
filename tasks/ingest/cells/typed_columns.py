"""Turns a recognised table's text into typed columns, with a reason for each cell that will not turn."""

from dataclasses import dataclass, field, replace
from datetime import date

import polars as pl

from schemas.feeds.feed import ROUNDED_BY_EXCEL
from schemas.settings import DateOrder, DecimalMark, ReadOptions
from schemas.table import Kind, Reading
from tasks.ingest.cells import ata, choices, dates, numbers, placeholders, tails, words
from tasks.ingest.cells.column_units import unit_of_column
from tasks.ingest.cells.conventions import ConventionEvidence, Conventions, Question, decide
from tasks.ingest.cells.header_units import in_brackets
from tasks.ingest.cells.repair_intervals import order_by_intervals
from tasks.ingest.cells.swapped_dates import DateColumn, repair_swapped
from tasks.ingest.cells.text_column import TextColumn, tidy_cells
from tasks.ingest.columns.recognition import Recognition
from tasks.ingest.columns.terms import has_any, terms_of
from tasks.ingest.formats.text_table import UNCALCULATED, Note
from tasks.runtime.errors import RefusedError
from tasks.runtime.wording import counted

_DATE_ORDER: Question[DateOrder] = Question("date order", "date_order", ("dmy", "mdy", "ymd"))
_DECIMAL_MARK: Question[DecimalMark] = Question("decimal mark", "decimal_mark", (".", ","))
_DATE_KINDS = (Kind.DATE, Kind.TIMESTAMP)
# `column` is the one at fault, where that is known.
NO_PROBLEMS = pl.DataFrame(schema={"row": pl.UInt32, "column": pl.String, "reason": pl.String})

_EXPECTED = {
    Kind.DATE: "is not a date; write it like 2025-07-31",
    Kind.TIMESTAMP: "is not a date and time; write it like 2025-07-31 14:05",
    Kind.NUMBER: "is not a number; write it like 1234.5",
    Kind.QUANTITY: "is not a figure; write it like 7500, or with its unit like 7500 FH",
    Kind.MONEY: "is not a sum of money; write it like 1234.5, and keep the column in one currency",
    Kind.HOURS: "is not a number of hours; write it like 1234.5 or 1234:30",
    Kind.MINUTES: "is not a number of minutes; write it like 75 or 1:15",
    Kind.COUNT: "is not a whole number; write it like 1234",
    Kind.ATA: "is not an ATA code; write it like 32, 3210 or 32-10-00",
}
_ROUNDED = "was rounded by a spreadsheet; format the column as text and export it again"
_FORMULA_ERROR = "is a spreadsheet's error, not a value; mend the cell and export it again"


@dataclass(frozen=True)
class Typed:
    """`values` and `text` have `row`, `line` and the columns found. `problems` is like NO_PROBLEMS.

    `times` holds, by date column, the times of day written with its dates. `placeholders` marks, by date column, the
    rows in which the settings turned the date into none.
    """

    values: pl.DataFrame
    text: pl.DataFrame
    problems: pl.DataFrame
    notes: list[Note]
    times: dict[str, pl.Series]
    placeholders: dict[str, pl.Series]

    def without(self, is_dropped: pl.Series) -> "Typed":
        values = self.values.filter(~is_dropped)
        times, blanked = (
            {name: rows.filter(~is_dropped) for name, rows in by_name.items()}
            for by_name in (self.times, self.placeholders)
        )
        problems = self.problems.join(values, on="row", how="semi")
        return Typed(values, self.text.filter(~is_dropped), problems, self.notes, times, blanked)


@dataclass
class _Table:
    """One table while it is typed. `notes` grows as its columns are read."""

    columns: dict[str, TextColumn]
    text: pl.DataFrame
    recognition: Recognition
    options: ReadOptions
    conventions: Conventions
    notes: list[Note] = field(default_factory=list)

    def of_kinds(self, *kinds: Kind) -> dict[str, Kind]:
        readings = self.recognition.feed.recognised
        return {name: readings[name].kind for name in self.columns if readings[name].kind in kinds}

    def may_be_empty(self, name: str) -> bool:
        return self.recognition.feed.may_be_empty(name)


def type_cells(
    cells: pl.DataFrame,
    recognition: Recognition,
    options: ReadOptions,
    conventions: Conventions,
    *,
    is_from_workbook: bool,
) -> Typed:
    if is_from_workbook:
        _check_formulas_have_results(cells, recognition)
    readings = recognition.feed.recognised
    own_words = options.values_for(recognition.feed.name)
    columns = {
        name: TextColumn.of(cells[f"c{place.index}"], readings[name], own_words.get(name, {}))
        for name, place in recognition.places.items()
    }
    texts = [column.per_row(column.distinct).alias(name) for name, column in columns.items()]
    table = _Table(columns, pl.DataFrame([cells["row"], cells["line"], *texts]), recognition, options, conventions)

    parsed = _parse_dates(table, is_from_workbook=is_from_workbook) | _parse_numbers(table)
    parsed |= {name: _parse_words(table, name) for name in columns if name not in parsed}
    problems = [_problems_in(table, name, parsed[name]) for name in columns]
    values = {name: columns[name].per_row(_as_stored(parsed[name], readings[name])) for name in columns}
    for name, place in recognition.places.items():
        if place.minutes_index is not None:
            values[name], bad_minutes = _add_minutes(table, name, values[name], cells[f"c{place.minutes_index}"])
            problems.append(bad_minutes)
    blanked = _blank_placeholders(table, values)
    return Typed(
        values=table.text.select("row", "line").with_columns(**values),
        text=table.text,
        problems=pl.concat([NO_PROBLEMS, *problems]),
        notes=table.notes,
        times=_times_after_dates(table),
        placeholders=blanked,
    )


def _check_formulas_have_results(cells: pl.DataFrame, recognition: Recognition) -> None:
    for place in recognition.places.values():
        for index in filter(lambda index: index is not None, (place.index, place.minutes_index)):
            if len(lines := cells.filter(pl.col(f"c{index}") == UNCALCULATED)["line"]):
                raise RefusedError(
                    f"line {lines[0]} has a formula under {place.header!r} that was saved without its result, as in a "
                    "workbook written by a script; open the workbook in Excel or LibreOffice and save it again"
                )


def _parse_dates(table: _Table, *, is_from_workbook: bool) -> dict[str, pl.Series]:
    kinds = table.of_kinds(*_DATE_KINDS)
    feed, options = table.recognition.feed, table.options
    texts = {name: table.columns[name].distinct for name in kinds}
    texts = {name: text.set(placeholders.is_never(text), None) for name, text in texts.items()}
    evidence: dict[str, ConventionEvidence[DateOrder]] = {}
    for name, text in texts.items():
        stated = dates.order_in_header(" ".join(in_brackets(table.recognition.places[name].header)))
        evidence[name] = ConventionEvidence(stated, None) if stated else dates.order_evidence(text)
    if any(one.doubtful and not one.choice for one in evidence.values()):
        evidence |= _by_repair_intervals(table, evidence)
    setting = None if feed.usual_date_order and "date_order" not in options.by_rule else options.date_order
    orders, notes = decide(_DATE_ORDER, evidence, table.text, setting, feed.usual_date_order, table.conventions)

    parsed = {
        name: dates.parse_dates(text, orders[name], months=feed.name == "utilization")
        if kinds[name] is Kind.DATE
        else dates.parse_timestamps(text, orders[name])
        for name, text in texts.items()
    }
    repaired, repair_notes = repair_swapped(
        {name: DateColumn(texts[name], values) for name, values in parsed.items()},
        options.excel_swapped_dates,
        table.conventions,
        is_from_workbook=is_from_workbook,
    )
    table.notes += notes + repair_notes
    return parsed | repaired


def _by_repair_intervals(
    table: _Table, evidence: dict[str, ConventionEvidence[DateOrder]]
) -> dict[str, ConventionEvidence[DateOrder]]:
    """For the columns of a register of deferrals whose own values settle nothing."""
    if not evidence.keys() >= {"opened_on", "due_on"} or table.options.date_order:
        return {}
    order = order_by_intervals(table.text["opened_on"], table.text["due_on"])
    if order is None or any(one.clash or one.choice not in (None, order) for one in evidence.values()):
        return {}
    return {name: replace(one, choice=order) for name, one in evidence.items() if one.doubtful}


def _parse_numbers(table: _Table) -> dict[str, pl.Series]:
    kinds = table.of_kinds(*numbers.NUMERIC_KINDS)
    usual, options = table.recognition.feed.usual_decimal_mark, table.options
    texts = {name: table.columns[name].distinct for name in kinds}
    texts |= {name: numbers.figure_in(texts[name]) for name in table.of_kinds(Kind.QUANTITY)}
    evidence = {name: numbers.decimal_evidence(texts[name], kind) for name, kind in kinds.items()}
    setting = None if usual and "decimal_mark" not in options.by_rule else options.decimal_mark
    marks, notes = decide(_DECIMAL_MARK, evidence, table.text, setting, usual, table.conventions)
    table.notes += notes
    parsed = {}
    for name, kind in kinds.items():
        unit, notes = unit_of_column(
            name, kind, table.recognition.places[name], texts[name], options, table.conventions
        )
        filled = table.text[name].count()
        table.notes += [replace(note, records=filled) if note.kind == "unit_assumed" else note for note in notes]
        parsed[name] = numbers.parse_numbers(texts[name], marks[name], kind, unit)
    return parsed


def _parse_words(table: _Table, name: str) -> pl.Series:
    text, reading = table.columns[name].distinct, table.recognition.feed.recognised[name]
    if text.null_count() == len(text):
        return text
    if reading.kind is Kind.TEXT:
        return words.as_text(text)
    if reading.kind is Kind.TIME:
        clocks = [table.columns[other].distinct for other in table.of_kinds(Kind.TIME)]
        return dates.parse_times(text, is_hhmm=dates.is_hhmm(text, clocks, table.conventions))
    damage = words.SPREADSHEET_ERROR
    if reading.kind is Kind.TAIL or (reading.kind is Kind.IDENTIFIER and _names_a_record(table, name)):
        damage += f"|{ROUNDED_BY_EXCEL}"
    text = words.without(text, text.str.contains(damage))
    if reading.choices:
        return choices.parse_choices(text, reading)
    if reading.kind is Kind.TAIL:
        return tails.parse_tails(
            text,
            table.conventions,
            are_registrations=_are_registrations(table, name),
            is_the_roster=table.recognition.feed.name == "aircraft",
        )
    if reading.kind is Kind.ATA:
        chapters, notes = ata.parse_ata(text, table.conventions)
        if notes:  # they count rows, where `text` may have each code once
            _, notes = ata.parse_ata(table.columns[name].per_row(text), table.conventions)
        table.notes += notes
        return chapters
    identifiers = words.parse_identifiers(text)
    return identifiers.str.to_uppercase() if reading.kind is Kind.CODE else identifiers


def _names_a_record(table: _Table, name: str) -> bool:
    return name in table.recognition.feed.required or name in ("part_number_on", "serial_number_on")


def _are_registrations(table: _Table, name: str) -> bool | None:
    if table.recognition.feed.name == "sdr":
        return True
    header = table.recognition.places[name].header
    if "n" in terms_of(header).all:
        return True
    return False if has_any(header, "fleet ship") or terms_of(header).all == {"aircraft", "number"} else None


def _as_stored(parsed: pl.Series, reading: Reading) -> pl.Series:
    if reading.kind is Kind.FLAG:
        return parsed.replace_strict({"yes": True, "no": False}, default=None, return_dtype=pl.Boolean)
    return parsed


def _problems_in(table: _Table, name: str, parsed: pl.Series) -> pl.DataFrame:
    column, reading = table.columns[name], table.recognition.feed.recognised[name]
    # A time only tells records apart, and an SDR's odd cell is no reason to lose the report.
    is_lenient = reading.kind is Kind.TIME or (
        table.recognition.feed.name == "sdr" and reading.kind is Kind.IDENTIFIER and table.may_be_empty(name)
    )
    if is_lenient or parsed.null_count() == column.distinct.null_count():
        return NO_PROBLEMS
    is_bad = column.distinct.is_not_null() & parsed.is_null()
    if reading.kind in _DATE_KINDS and table.may_be_empty(name):
        is_bad &= ~placeholders.is_never(column.distinct)
    failed = table.text.filter(column.per_row(is_bad))
    if reading.kind is Kind.ATA:
        failed, notes = ata.spare_records(failed, name, table.recognition.feed)
        table.notes += notes
    elif reading.is_incidental and failed.height:
        table.notes.append(_left_empty(failed, name, _expected(table.recognition.feed.name, name, reading)))
        return NO_PROBLEMS
    shown = pl.lit(words.as_text(failed[name]).str.head(60))
    advice = (
        pl.when(pl.col(name).str.contains(words.SPREADSHEET_ERROR))
        .then(pl.lit(_FORMULA_ERROR))
        .otherwise(pl.lit(_expected(table.recognition.feed.name, name, reading)))
    )
    return failed.select(
        "row", column=pl.lit(name), reason=pl.concat_str(pl.lit(f"{name} '"), shown, pl.lit("' "), advice)
    )


def _left_empty(failed: pl.DataFrame, name: str, advice: str) -> Note:
    example = words.as_text(failed[name].head(1)).str.head(60).item()
    reason = f"{name} was left empty in {counted(failed.height, 'row')}, since a value such as '{example}' {advice}"
    return Note("unreadable_values", reason, failed["line"][0])


def _expected(feed: str, name: str, reading: Reading) -> str:
    if reading.choices:
        allowed = ", ".join(filter(None, reading.choices))
        return f"is not one of {allowed}; correct it, or map it under [values.{feed}.{name}] in onwing.toml"
    return _EXPECTED.get(reading.kind, _ROUNDED)


def _add_minutes(table: _Table, name: str, hours: pl.Series, cells: pl.Series) -> tuple[pl.Series, pl.DataFrame]:
    text = tidy_cells(cells, Kind.COUNT, {})
    minutes = numbers.parse_numbers(text, ".", Kind.COUNT, None)
    total = numbers.with_minutes(hours, minutes)
    is_bad = text.is_not_null() & (minutes.is_null() | total.is_null())
    reason = f"the minutes beside {name} do not fit its hours; give whole hours, and minutes from 0 to 59"
    return total, table.text.filter(is_bad).select("row", column=pl.lit(name), reason=pl.lit(reason))


def _blank_placeholders(table: _Table, values: dict[str, pl.Series]) -> dict[str, pl.Series]:
    """Empties the dates in `values` that the settings name, and notes those that no record has."""
    names = list(table.of_kinds(Kind.DATE))
    latest = max((day for name in names if isinstance(day := values[name].max(), date)), default=None)
    blanked = {}
    for name in filter(table.may_be_empty, names):
        text = table.columns[name]
        is_named = placeholders.is_named_placeholder(name, values[name], table.options.placeholder_dates, latest)
        values[name] = values[name].set(is_named, None)
        is_never = text.per_row(placeholders.is_never(text.distinct)).fill_null(False)
        blanked[name] = is_named | is_never
        if is_never.any() and name not in placeholders.END_COLUMNS:
            first = table.text.filter(is_never).row(0, named=True)
            reason = (
                f"{name} is a placeholder such as {first[name]!r} in {is_never.sum():,} rows, and was read as empty"
            )
            table.notes.append(Note("placeholder_dates", reason, first["line"]))
    return blanked


def _times_after_dates(table: _Table) -> dict[str, pl.Series]:
    columns = {name: table.columns[name] for name in table.of_kinds(Kind.DATE)}
    return {name: column.per_row(dates.times_after_dates(column.distinct)) for name, column in columns.items()}
