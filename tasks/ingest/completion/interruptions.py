"""Completes rows with their effect on the flight, however their file gives it."""

import polars as pl

from schemas.feeds.flight_effects import FLIGHT_EVENTS, InterruptionFlags
from schemas.feeds.interruptions import INTERRUPTIONS, TELLS_APART
from schemas.table import columns_of
from tasks.ingest.cells.choices import parse_choices
from tasks.ingest.columns.meanings import claims_of
from tasks.ingest.columns.terms import has_any
from tasks.ingest.completion.origin import Origin, occurrence
from tasks.runtime.errors import RefusedError

_MOST_WORDS = 300
_NO_MERE_DELAYS = ("cancellation", "engine_shutdown", *FLIGHT_EVENTS)


def complete_interruptions(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    """Rows of one day that differ in anything, such as a time or a number that is not loaded, are each a record."""
    _check_no_kinds_are_left_out(origin)
    rows = with_kinds(rows, origin)
    unloaded = rows.with_columns(unloaded=origin.unloaded_values(), time=origin.time_after("date"))
    cells = pl.struct(*INTERRUPTIONS.readings, "unloaded", "time").hash()
    return unloaded.with_columns(cells=cells).select(
        *(name for name in rows.columns if name != "occurrence"),
        occurrence=occurrence("cells", "tail", "date", *TELLS_APART),
    )


def _check_no_kinds_are_left_out(origin: Origin) -> None:
    """A column whose commonest word is not known is not read. Its cancellations and diversions would pass for delays."""
    reading = INTERRUPTIONS.readings["interruption"]
    for header, cells in () if origin.has("interruption") else origin.unloaded_by_header():
        if "interruption" in claims_of(header, INTERRUPTIONS.name) and not origin.recognition.is_set_aside(header):
            words = cells.drop_nulls().unique().sort().head(_MOST_WORDS)
            if (known := words.filter(parse_choices(words, reading).is_in(_NO_MERE_DELAYS))).len():
                raise RefusedError(
                    f"its column {header!r} has kinds of interruption, such as {known[0]!r}, but most of its words are not known. "
                    "Put this in onwing.toml, and give each word's meaning under values.interruption:"
                    + origin.recognition.scope.mapping({header: "interruption"})
                )


def with_kinds(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    """The gravest kind that a yes/no column affirms. Where all of them say no, a delay in minutes still counts."""
    kind = pl.col("interruption")
    if origin.has("delay_code"):  # some systems write the kind there
        named = parse_choices(rows["delay_code"], origin.recognition.feed.readings["interruption"])
        rows = rows.with_columns(
            interruption=pl.coalesce(kind, named), delay_code=pl.when(named.is_null()).then("delay_code")
        )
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
