"""Gives each row of the targets feed its metric's own name and unit."""

import re

import polars as pl

from schemas.feeds.targets import FIGURES
from schemas.metrics import METRICS, Measure, Metric, Scope
from tasks.ingest.cells.ata import sections_of
from tasks.ingest.completion.metric_names import Named, metric_named
from tasks.ingest.completion.origin import Origin
from tasks.warehouse.database import Row

# Outside these, a figure is in another unit.
_LEAST_RELIABILITY, _LEAST_MEAN_TIME, _MOST_RATE = 50, 20, 1000
# What `%` after a number has become, once the cell is read.
_HUNDREDTHS = "e-2"
_SAYS_PER_WHAT = re.compile(r"(?i)(?:(?<![a-z])per(?![a-z])|/|%).*")


class _BadCellError(ValueError):
    def __init__(self, column: str, reason: str) -> None:
        super().__init__(reason)
        self.column = column


def complete_targets(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    text = origin.typed.text
    written = rows.with_columns(
        *(text[name].str.ends_with(_HUNDREDTHS).alias(f"{name}_is_percent") for name in FIGURES if origin.has(name)),
        unit=origin.cue("unit"),
        section=sections_of(text["ata"], rows["ata"]) if origin.has("ata") else None,
    )
    completed = []
    for row in written.iter_rows(named=True):
        try:
            completed.append(row | _completed(row) if row["metric"] else row)
        except _BadCellError as fault:
            origin.quarantine(rows.filter(row=row["row"]), fault.column, pl.lit(str(fault)))
            completed.append(row)
    return pl.DataFrame(completed, rows.schema)


def _completed(row: Row) -> Row:
    named = _named(row)
    metric, window = named.metric, row["window_months"] or named.window_months
    _check_scope(row, metric)
    if window and window not in metric.windows:
        allowed = " or ".join(map(str, sorted(metric.windows)))
        raise _BadCellError("window_months", f"{metric.name} is not given over {window} months; make it {allowed}")
    figures = {name: _in_own_unit(row, name, named) for name in FIGURES if row[name] is not None}
    return figures | {"metric": metric.name, "window_months": window}


def _named(row: Row) -> Named:
    """A unit such as `events` adds nothing. One that says per what must be understood."""
    written, unit = row["metric"], _SAYS_PER_WHAT.search(row["unit"] or "")
    if unit and not _SAYS_PER_WHAT.search(written):
        written += f" {unit[0]}"
    if named := metric_named(written):
        return named
    raise _BadCellError(
        "metric",
        f"metric {written[:80]!r} is not one of {', '.join(METRICS)}; correct it, or map it under "
        "[values.targets.metric] in onwing.toml",
    )


def _check_scope(row: Row, metric: Metric) -> None:
    if row["part_number"] and metric.scope is not Scope.PART:
        raise _BadCellError("part_number", f"{metric.name} is not given by part; leave part_number empty")
    if row["ata"] and metric.scope is Scope.FLEET:
        raise _BadCellError("ata", f"{metric.name} is not given by chapter; leave ata empty")
    if row["section"] and not row["part_number"]:
        raise _BadCellError(
            "ata", f"{metric.name} is not given by ATA section; give a figure for all of chapter {row['ata']}"
        )


def _in_own_unit(row: Row, name: str, named: Named) -> float:
    metric, value, is_percent = named.metric, row[name], row[f"{name}_is_percent"]
    shown = f"{name} {100 * value:g}%" if is_percent else f"{name} {value:g}"
    if is_percent and not (metric.is_in_percent or metric.measure is Measure.SHARE):
        raise _BadCellError(name, f"{shown} is a percentage, and {metric.name} is not; give it without the sign")
    if metric.measure is Measure.RELIABILITY:
        value *= 100 if is_percent or value <= 1 else 1
        if not _LEAST_RELIABILITY <= value <= 100:
            raise _BadCellError(name, f"{shown} is no dispatch reliability; write it like 99.2, 99.2% or 0.992")
    elif metric.measure is Measure.SHARE:
        value /= 100 if value > 1 and not is_percent else 1
        if value > 1:
            raise _BadCellError(name, f"{shown} is no share; write it like 20% or 0.2")
    elif metric.measure is Measure.MEAN_TIME and value < _LEAST_MEAN_TIME:
        raise _BadCellError(name, f"{shown} is too few hours for an MTBUR; write it like 9000")
    else:
        value *= 100 if is_percent else named.factor
        if metric.measure is Measure.RATE and value >= _MOST_RATE:
            raise _BadCellError(name, f"{shown} is too high for {metric.name}; check its unit and its decimal mark")
    return float(f"{value:.12g}")
