"""Validates one table of text against its feed: every record comes out as a typed row or a quarantined one."""

import json
import re
from collections.abc import Collection
from dataclasses import dataclass

import pandera.polars as pa
import polars as pl
from pandera.errors import SchemaError, SchemaErrorReason, SchemaErrors

from schemas.feeds.feed import Feed
from schemas.registrations import painted
from schemas.settings import ReadOptions
from schemas.table import checked_columns
from tasks.ingest.cells.conventions import Conventions
from tasks.ingest.cells.typed_columns import NO_PROBLEMS, type_cells
from tasks.ingest.columns.recognition import Recognition
from tasks.ingest.completion.feeds import complete
from tasks.ingest.completion.origin import Origin
from tasks.ingest.formats.text_table import STORED_NUMBER, UNCALCULATED, Note, TextTable, cell_names
from tasks.ingest.rows.carried_down import with_values_carried_down
from tasks.ingest.rows.non_records import records_of, without_rows
from tasks.ingest.rows.periods import advice_on_long_days
from tasks.ingest.rows.run_on import with_run_on_texts_joined
from tasks.ingest.rows.selection import passed_over, wanted_rows
from tasks.ingest.rows.unread_columns import columns_not_understood
from tasks.runtime.errors import OtherListError, RefusedError

_LIMIT_WORDS = {
    "greater_than_or_equal_to": "is below {}; correct it",
    "less_than": "is not below {}; check its unit",
    "less_than_or_equal_to": "is above {}; check its unit",
    "str_matches": "is not a valid code; correct it",
}
_LONG_DAY = "more than 24 flight hours"


@dataclass(frozen=True)
class Validated:
    """`rows` has the feed's stored columns and `line`. `quarantine` has `line`, `reason` and `row`.

    `known_values` holds for each quarantined row, as JSON, the values by which it will be known once it is mended.
    """

    rows: pl.DataFrame
    quarantine: pl.DataFrame
    known_values: pl.Series
    notes: list[Note]

    @property
    def rows_read(self) -> int:
        return self.rows.height + self.quarantine.height


def validate(table: TextTable, recognition: Recognition, options: ReadOptions, conventions: Conventions) -> Validated:
    feed = recognition.feed
    cells, notes = records_of(table, recognition)
    cells, run_on_notes = with_run_on_texts_joined(cells, table, recognition)
    is_unsplit = pl.col("problem").is_not_null()
    unsplit = cells.filter(is_unsplit).select("row", column=pl.lit(None, pl.String), reason="problem")
    split, carried_notes = with_values_carried_down(cells.filter(~is_unsplit) if unsplit.height else cells, recognition)
    split, unwanted_notes = wanted_rows(split, table.header, recognition, options)
    typed = type_cells(split, recognition, options, conventions, is_from_workbook=table.is_from_workbook)
    is_passed_over, passed_notes = passed_over(typed.values, feed)
    if is_passed_over.any():
        split, typed = split.filter(~is_passed_over), typed.without(is_passed_over)
    unloaded = split.select(f"c{index}" for index, header in enumerate(table.header) if header in recognition.unknown)
    origin = Origin(typed, recognition, unloaded, options, conventions)
    completed = complete(origin)

    unreadable = _without_moot(typed.problems, completed, feed)
    readable = without_rows(completed, unreadable)
    broken = _broken_rules(readable, recognition)
    rows = without_rows(readable, broken)
    _check_is_no_other_list(rows, recognition)
    problems = pl.concat([unsplit, unreadable, broken])
    # Filtered first, since even a join with nothing copies every cell.
    bad = cells.filter(pl.col("row").is_in(problems["row"].implode())).join(_reasons(problems), on="row").sort("row")
    return Validated(
        rows=rows.select("line", *feed.stored),
        quarantine=bad.select("line", "reason").with_columns(row=_as_read(bad, table.header)),
        known_values=_known_values(bad["row"], completed, problems, feed),
        notes=[
            *table.notes,
            *notes,
            *run_on_notes,
            *carried_notes,
            *unwanted_notes,
            *passed_notes,
            *_unknown_columns(recognition, origin.used),
            *columns_not_understood(completed, origin),
            *typed.notes,
            *origin.notes,
        ],
    )


def refuse_if_mostly_bad(bad: pl.DataFrame, rows_read: int, options: ReadOptions) -> None:
    if bad.height > options.max_bad_share * rows_read:
        raise RefusedError(
            f"{bad.height:,} of its {rows_read:,} rows are bad, over max_bad_share = {options.max_bad_share}. "
            f"The first is line {bad['line'][0]}: {bad['reason'][0]}. `onwing check` lists them all"
        )


def _without_moot(problems: pl.DataFrame, rows: pl.DataFrame, feed: Feed) -> pl.DataFrame:
    for name, is_moot in feed.moot.items() if problems.height else ():
        problems = problems.filter(
            ~((pl.col("column") == name) & pl.col("row").is_in(rows.filter(is_moot)["row"].implode()))
        )
    return problems


def _unknown_columns(recognition: Recognition, used: Collection[str]) -> list[Note]:
    unknown = [header for header in recognition.unknown if header not in used]
    if not unknown:
        return []
    fix = f"to load one, map it under [columns.{recognition.feed.name}] in onwing.toml"
    if recognition.proposed:
        fix = f"if this is right, put it in onwing.toml:{recognition.scope.mapping(recognition.proposals)}"
    return [Note("unknown_columns", f"columns not loaded: {', '.join(unknown)}; {fix}")]


def _check_is_no_other_list(rows: pl.DataFrame, recognition: Recognition) -> None:
    """Any list by tail with a column named type looks like a roster, until its tails turn up with several types."""
    if recognition.feed.name != "aircraft" or rows.is_empty():
        return
    conflicting = rows.filter(pl.col("model").n_unique().over("tail", "listed_on") > 1)
    if conflicting.height > rows.height / 2 and recognition.unknown:
        first = conflicting.row(0, named=True)
        raise OtherListError(
            f"it has the columns of a roster, but most of its tails have several values of "
            f"{recognition.places['model'].header!r}, such as {painted(first['tail'])} from line {first['line']} on, so it is a list "
            f"of something else. Its other columns are {', '.join(recognition.unknown[:8])}. Name them under [columns] in "
            "onwing.toml if it is one of the feeds, or set ignore = true for it in a [[files]] rule"
        )


def _broken_rules(rows: pl.DataFrame, recognition: Recognition) -> pl.DataFrame:
    feed = recognition.feed
    problems = [NO_PROBLEMS]
    try:
        schema = pa.DataFrameSchema(
            checked_columns(feed.table), checks=[rule.check(feed.is_deleted) for rule in feed.rules]
        )
        schema.validate(rows, lazy=True)
    except SchemaErrors as errors:
        for error in errors.schema_errors:
            if error.check_output is None:  # not about rows, so the fault is ours
                raise
            failed = rows.filter(~error.check_output.lazy().collect().to_series().fill_null(True))
            columns, reason = _fault(error, rows, recognition)
            problems += [failed.select("row", column=pl.lit(name), reason=reason) for name in columns]
    return pl.concat(problems)


def _fault(error: SchemaError, rows: pl.DataFrame, recognition: Recognition) -> tuple[list[str], pl.Expr]:
    """The columns that may be wrong, and the reason."""
    for rule in recognition.feed.rules:
        if isinstance(error.check, pa.Check) and error.check.error == rule.reason:
            if rule.reason.startswith(_LONG_DAY):
                header = recognition.places["flight_hours"].header
                return ["flight_hours"], pl.lit(rule.reason + advice_on_long_days(rows, header))
            return rule.holds.meta.root_names(), pl.lit(rule.reason)
    name = error.schema.name
    if error.reason_code is SchemaErrorReason.SERIES_CONTAINS_NULLS:
        return [name], pl.lit(f"{name} is empty; fill it in")
    limit = re.sub(r"^\w+\((.*)\)$", r"\1", error.check.error)
    advice = _LIMIT_WORDS[error.check.name].format(limit)
    return [name], pl.concat_str(pl.lit(f"{name} "), pl.col(name), pl.lit(f" {advice}"))


def _reasons(problems: pl.DataFrame) -> pl.DataFrame:
    return problems.group_by("row").agg(pl.col("reason").unique(maintain_order=True).str.join(". "))


def _as_read(bad: pl.DataFrame, header: list[str]) -> pl.Series:
    """Each row as JSON by header, or its whole text where it could not be split."""
    labels = [name if name and header.count(name) == 1 else f"{name}#{place}" for place, name in enumerate(header, 1)]

    def as_read(problem: str | None, *texts: str | None) -> str | None:
        shown = [text and text.removeprefix(STORED_NUMBER).replace(UNCALCULATED, "") for text in texts]
        return shown[0] if problem else json.dumps(dict(zip(labels, shown, strict=True)), ensure_ascii=False)

    return pl.Series(
        [as_read(*row) for row in bad.select("problem", *cell_names(len(header))).iter_rows()], dtype=pl.String
    )


def _known_values(bad_rows: pl.Series, completed: pl.DataFrame, problems: pl.DataFrame, feed: Feed) -> pl.Series:
    """Those that identify the record; or if one of these is itself at fault, all that are not."""
    if bad_rows.is_empty():
        return pl.Series(dtype=pl.String)
    at_fault = problems.group_by("row").agg(at_fault=pl.col("column"))
    rows = completed.join(at_fault, on="row").select("row", "at_fault", pl.col(list(feed.readings)).cast(pl.String))
    known = {}
    for row in rows.iter_rows(named=True):
        names = feed.readings if set(row["at_fault"]) & set(feed.identified_by) else feed.identified_by
        values = {name: row[name] for name in names if row[name] is not None and name not in row["at_fault"]}
        known[row["row"]] = json.dumps(values, ensure_ascii=False)
    return pl.Series([known.get(row) for row in bad_rows], dtype=pl.String)
