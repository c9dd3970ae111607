"""Every kind of damage. Whoever tunes the repairs should not read this file, since a third of the kinds are held back."""

import hashlib
from collections.abc import Iterator
from functools import cache

import polars as pl

from benchmarks.validation.damage import operations as do
from benchmarks.validation.damage.airline import TRUE_DAY, TRUE_TAIL, tidy_airline
from benchmarks.validation.damage.operations import Kind

_SPLIT_SEED = 1
_PAIRS = (
    ("hours", "cycles"),
    ("flight_hours", "cycles"),
    ("installed_on", "removed_on"),
    ("run_started_on", "removed_on"),
    ("joined_on", "retired_on"),
    ("part_number", "serial_number"),
)
_NUMBERED_BY = {"entry_id", "serial_number", "engine_serial"}
# What a filter on an export might lose.
_FILTERS = {
    "utilization": {"weekend": pl.col("date").dt.weekday() > 5},
    "logbook": {
        "maintenance": pl.col("reported_by") == "maintenance",
        "interrupting": pl.col("interruption") != "none",
        "uneventful": pl.col("interruption") == "none",
    },
    "removals": {"scheduled": pl.col("removal_type") == "scheduled", "short": pl.col("hours") < 1000},
    "transactions": {name: pl.col("transaction_type") == name for name in ("install", "remove")},
    "shop_findings": {"unconfirmed": pl.col("confirmed") == "no"},
    "engine_runs": {
        "open": pl.col("removed_on").is_null(),
        "closed": pl.col("removed_on").is_not_null(),
        "planned": pl.col("planned") == "yes",
    },
}
_SAID_ONCE = {
    "logbook: delay_minutes rescaled",
    "logbook: ata swapped",
    "logbook: reported_by swapped",
    "logbook: discrepancy swapped",
    "aircraft: serial_number swapped",
    "shop_findings: unconfirmed rows dropped",
    "engine_runs: planned swapped",
}


def _of_rows(export: str, schema: pl.Schema) -> Iterator[tuple[str, str, do.Change]]:
    yield "rows", "dropped", do.drop()
    yield from ((f"{name} rows", "dropped", do.drop(which)) for name, which in _FILTERS.get(export, {}).items())
    yield "rows", "doubled", do.double()
    yield "rows a day earlier", "doubled", do.double(pl.col(pl.Date).exclude(TRUE_DAY) - pl.duration(days=1))
    for name in _NUMBERED_BY.intersection(schema):
        yield f"rows under another {name}", "doubled", do.double(("X" + pl.col(name)).alias(name))
    if "tail" in schema:
        yield "rows under a fleet number", "doubled", do.double(pl.col("tail").str.replace("N", "F"))


def _of_columns(schema: pl.Schema) -> Iterator[tuple[str, str, do.Change]]:
    for name, dtype in schema.items():
        yield name, "blanked", do.blank(name)
        if dtype == pl.Date:
            yield name, "shifted", do.shift_days(name)
            yield name, "swapped", do.swap_day_and_month(name)
        elif dtype.is_numeric():
            yield name, "shifted", do.shift_amount(name)
            yield name, "rescaled", do.rescale(name)
        else:
            yield name, "swapped", do.swap_values(name)
    for one, other in (pair for pair in _PAIRS if set(pair) <= set(schema)):
        yield f"{one} and {other}", "swapped", do.swap_columns(one, other)
        if schema[one] == pl.Date:
            yield f"{one} and {other}", "shifted", do.shift_days(one, other)
        elif schema[one].is_numeric():
            yield f"{one} and {other}", "rescaled", do.rescale(one, other)


def _all_kinds() -> Iterator[Kind]:
    for export, rows in (tidy_airline(0).exports | tidy_airline(1).exports).items():
        schema = rows.drop(TRUE_TAIL, TRUE_DAY).schema
        for target, operation, change in (*_of_rows(export, schema), *_of_columns(schema)):
            yield Kind(export, target, operation, change, f"{export}: {target} {operation}" in _SAID_ONCE)


@cache
def kinds(*, held_back: bool) -> tuple[Kind, ...]:
    """Of each operation's kinds, in the order of their names' hashes, every third is held back."""
    ordered = sorted(
        _all_kinds(), key=lambda kind: (kind.operation, hashlib.sha256(f"{_SPLIT_SEED} {kind.name}".encode()).digest())
    )
    chosen = (kind for index, kind in enumerate(ordered) if (index % 3 == 0) == held_back)
    return tuple(sorted(chosen, key=lambda kind: kind.name))
