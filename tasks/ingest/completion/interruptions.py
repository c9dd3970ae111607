"""Completes log entries with their effect on the flight, however their file gives it."""

import polars as pl

from schemas.feeds.logbook import InterruptionFlags
from schemas.table import columns_of
from tasks.ingest.columns.terms import has_any
from tasks.ingest.completion.origin import Origin

_AT_THE_GATE = ("delay", "cancellation", "return_to_gate")


def with_interruptions(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    rows = _with_kinds(rows, origin)
    if not origin.has("chargeable"):
        return rows
    # A diversion or a turn-back stays on record, whoever is to blame.
    is_excused = ~origin.cue("chargeable").fill_null(True) & pl.col("interruption").fill_null("delay").is_in(
        _AT_THE_GATE
    )
    return rows.with_columns(
        interruption=pl.when(is_excused).then(pl.lit("none")).otherwise("interruption"),
        delay_minutes=pl.when(~is_excused).then("delay_minutes"),
    )


def _with_kinds(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    """The gravest kind that a yes/no column affirms. Where all of them say no, a delay in minutes still counts."""
    kind = pl.col("interruption")
    written = origin.typed.text.get_column("interruption", default=pl.Series(dtype=pl.String))
    # `IFSD + DIV` is a diversion, and a shutdown too.
    shutdowns = [word for word in written.drop_nulls().unique() if has_any(word, "shutdown")]
    if shutdowns or (rows["interruption"] == "engine_shutdown").any():
        is_shutdown = kind.eq_missing("engine_shutdown")
        rows = rows.with_columns(
            engine_shutdown=is_shutdown
            | written.is_in(shutdowns).fill_null(False)
            | pl.col("engine_shutdown").fill_null(False),
            interruption=pl.when(~is_shutdown).then(kind),
        )
    if not (flags := list(filter(origin.has, columns_of(InterruptionFlags)))):
        return rows
    affirmed = [pl.when(origin.cue(name)).then(pl.lit("delay" if name == "delayed" else name)) for name in flags]
    delayed = pl.when(pl.col("delay_minutes") > 0).then(pl.lit("delay"))
    is_told_plainly = ~kind.is_in(["none", "delay"])
    return rows.with_columns(
        interruption=pl.coalesce(pl.when(is_told_plainly).then(kind), *affirmed, kind, delayed, pl.lit("none"))
    )
