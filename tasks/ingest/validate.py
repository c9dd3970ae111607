"""Validates one table of text against its feed: every record comes out as a typed row or a quarantined one."""

import json
import re
from dataclasses import dataclass
from datetime import date

import pandera.polars as pa
import polars as pl
from pandera.errors import SchemaError, SchemaErrorReason, SchemaErrors

from schemas.feeds.feed import Feed
from schemas.settings import ReadOptions
from schemas.table import checked_columns
from tasks.errors import RefusedError
from tasks.ingest.cells.typed_columns import type_cells
from tasks.ingest.complete import complete
from tasks.ingest.formats.text_table import STORED_NUMBER, Note, TextTable, cell_names
from tasks.ingest.header import Recognition
from tasks.ingest.non_records import records_of

_LIMIT_WORDS = {
    "greater_than_or_equal_to": "is below {}; correct it",
    "greater_than": "is not above {}; correct it",
    "less_than_or_equal_to": "is above {}; check its unit",
    "str_matches": "is not a valid code; correct it",
}


@dataclass(frozen=True)
class Validated:
    """`rows` has the feed's stored columns, `line` and `progress`. `quarantine` has `line`, `reason` and `row`."""

    rows: pl.DataFrame
    quarantine: pl.DataFrame
    notes: list[Note]
    latest_date: date | None

    @property
    def rows_read(self) -> int:
        return self.rows.height + self.quarantine.height


def validate(table: TextTable, found: Recognition, options: ReadOptions) -> Validated:
    feed = found.feed
    cells, notes = records_of(table, found)
    unsplit = cells.filter(pl.col("problem").is_not_null()).select("line", reason="problem")
    typed = type_cells(cells.filter(pl.col("problem").is_null()), found, options)
    rows = complete(typed, feed, options)
    if not typed.problems.is_empty():
        rows = rows.join(typed.problems, on="line", how="anti", maintain_order="left")
    broken = _broken_rules(rows, feed)
    if not broken.is_empty():
        rows = rows.join(broken, on="line", how="anti", maintain_order="left")

    rows = rows.with_columns(record_key=feed.key, progress=feed.progress.cast(pl.Float64).fill_null(0.0))
    if found.unknown:
        listed = ", ".join(found.unknown)
        said = f"columns not loaded: {listed}; to load one, map it under [columns.{feed.name}] in onwing.toml"
        notes.append(Note("unknown_columns", said))
    latest = [day for name in feed.dated_by if isinstance(day := rows[name].max(), date)]
    return Validated(
        rows=rows.select("line", "progress", *[column.name for column in feed.stored]),
        quarantine=_quarantine(pl.concat([unsplit, typed.problems, broken]), cells, table.header),
        notes=[*table.notes, *notes, *typed.notes],
        latest_date=max(latest, default=None),
    )


def refuse_if_mostly_bad(bad: pl.DataFrame, rows_read: int, options: ReadOptions) -> None:
    if bad.height > options.max_bad_share * rows_read:
        raise RefusedError(
            f"{bad.height:,} of its {rows_read:,} rows are bad, over max_bad_share = {options.max_bad_share}. "
            f"The first is line {bad['line'][0]}: {bad['reason'][0]}. `onwing check` lists them all"
        )


def _broken_rules(rows: pl.DataFrame, feed: Feed) -> pl.DataFrame:
    reasons = [pl.DataFrame(schema={"line": pl.Int64, "reason": pl.String})]
    try:
        pa.DataFrameSchema(checked_columns(feed.table), checks=[rule.check() for rule in feed.rules]).validate(
            rows, lazy=True
        )
    except SchemaErrors as errors:
        for error in errors.schema_errors:
            if error.check_output is None:  # not about rows, so the fault is ours
                raise
            failed = rows.filter(~error.check_output.lazy().collect().to_series().fill_null(True))
            reasons.append(failed.select("line", reason=_reason(error, feed)))
    return pl.concat(reasons)


def _reason(error: SchemaError, feed: Feed) -> pl.Expr:
    if isinstance(error.check, pa.Check) and any(error.check.error == rule.reason for rule in feed.rules):
        return pl.lit(error.check.error)
    name = error.schema.name
    if error.reason_code is SchemaErrorReason.SERIES_CONTAINS_NULLS:
        return pl.lit(f"{name} is empty; fill it in")
    limit = re.sub(r"^\w+\((.*)\)$", r"\1", error.check.error)
    return pl.concat_str(pl.lit(f"{name} "), pl.col(name), pl.lit(" " + _LIMIT_WORDS[error.check.name].format(limit)))


def _quarantine(problems: pl.DataFrame, cells: pl.DataFrame, header: list[str]) -> pl.DataFrame:
    reasons = problems.group_by("line").agg(pl.col("reason").str.join(". "))
    bad = cells.join(reasons, on="line").sort("line")
    labels = [name if name and header.count(name) == 1 else f"{name}#{place}" for place, name in enumerate(header, 1)]

    def as_read(problem: str | None, *texts: str | None) -> str | None:
        shown = [text and text.removeprefix(STORED_NUMBER) for text in texts]
        return shown[0] if problem else json.dumps(dict(zip(labels, shown, strict=True)), ensure_ascii=False)

    rows = [as_read(*row) for row in bad.select("problem", *cell_names(len(header))).iter_rows()]
    return bad.select("line", "reason").with_columns(row=pl.Series(rows, dtype=pl.String))
