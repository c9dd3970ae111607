"""Engines' runs between shop visits."""

import polars as pl

from schemas.feeds.feed import (
    ENGINE_MODEL,
    MAX_AGE,
    NUMBERED,
    TO_ITS_END,
    Completion,
    Feed,
    Record,
    closed_or_older,
    cycles_column,
    deleted_column,
    hours_column,
    in_order,
    key,
    plain_serial,
    removed_column,
    tail_column,
)
from schemas.table import Frame, Kind, column, read


def _in_the_run(clock: str) -> str:
    phrases = (
        f"{clock} since visit/repair",
        f"run {clock}",
        f"{clock} onwing",
        f"{clock} interval",
        f"~{clock} life",
        f"~{clock} since",
        f"~{clock} since install",
    )
    return ", ".join(f"{phrase} {TO_ITS_END}" for phrase in phrases)


class ShopVisits(Record):
    """One engine run per row: from new or a shop visit to the next visit, or to now."""

    __table__ = "core.shop_visits"
    engine_serial: str = read(
        Kind.IDENTIFIER,
        "Engine serial number.",
        "engine serial, engine, ~serial",
        also="off removal maker equipment",
        like=NUMBERED,
        nullable=False,
    )
    model: str = read(
        Kind.IDENTIFIER,
        "Engine model.",
        "model, engine type, ~type, ~engine registration, ~configuration, ?part/assembly",
        also="type maker name sub equipment",
        known_by=ENGINE_MODEL,
        like=NUMBERED,
        nullable=False,
    )
    hours: float = hours_column(
        "Flight hours in the run.", _in_the_run("hours/time") + ", hours, ?hours atremoval", nullable=False
    )
    cycles: int = cycles_column(
        "Cycles in the run.", _in_the_run("cycles") + ", cycles, ?cycles atremoval", nullable=False
    )
    family: str = read(Kind.IDENTIFIER, "Engine family.")
    tail: str = tail_column(nullable=True)
    run_started_on: pl.Date = read(
        Kind.DATE,
        "First day of the run.",
        "run start, install, start, on date, onwing since/date, ~last/previous visit/repair date [release], "
        "~in position, ~out/ex shop, ~shop release [previous last], ~interval start",
    )
    removed_on: pl.Date = removed_column(
        "Day removed for the shop; empty while on wing.", ", ?visit/induction date", is_decisive=False
    )
    planned: bool = read(
        Kind.FLAG,
        "Whether the visit was planned.",
        "planned, scheduled, scheduled/planned unscheduled, ~type, ~category",
        also="removal visit event type category",
        choices={
            "yes": "planned scheduled schedule sched sch s p planned_removal scheduled_removal",
            "no": "unplanned unscheduled unsched unsch premature forced u uer unplanned_removal unscheduled_removal",
        },
    )
    removal_reason: str = read(
        Kind.TEXT,
        "Why it came off, in the operator's words. They may tell of an in-flight shutdown.",
        "removal reason, reason",
        also="visit shop",
        is_incidental=True,
    )
    run_number: int = read(
        Kind.COUNT,
        "1 for the run from new, 2 after the first visit, and so on.",
        "run, ~visit number",
        usual=(0, 20),
        ge=0,
        le=1000,
    )
    cycle_limit: int = cycles_column(
        "Cycles in the run at which it must end, as for life-limited parts.",
        "cycles/llp limit, ~llp life, ~scheduled cycles",
        also="llp cycles life run",
    )
    cycles_remaining: int = read(
        Kind.COUNT,
        "The same as cycles left beyond `cycles`; below 0 if it is past its limit.",
        "cycles/llp remaining, cycles to limit/llp, ~llp/cycles removal",
        also="llp cycles flight life first minutes to limit atremoval",
        ge=-MAX_AGE,
        le=MAX_AGE,
    )
    is_removed: bool = column("Whether the run has ended, even if the day is not known.")
    listed_on: pl.Date = column("For an engine on wing without run_started_on: the latest date in its file.")
    is_deleted: bool = deleted_column()


class _RunCues(Frame):
    unscheduled: bool = read(
        Kind.FLAG, "The opposite of planned.", "unscheduled", also="removal visit", is_decisive=True
    )


_ENGINE = plain_serial("engine_serial")

SHOP_VISITS = Feed(
    name="shop_visits",
    table=ShopVisits,
    key=pl.when(pl.col("run_started_on").is_not_null())
    .then(key(_ENGINE, pl.lit("on"), "run_started_on"))
    .when(pl.col("is_removed") & pl.col("removed_on").is_null())
    .then(key(_ENGINE, pl.lit("off at"), "hours", "cycles"))
    .otherwise(key(_ENGINE, pl.lit("off"), "removed_on")),
    key_words="engine_serial, with run_started_on, or else removed_on, or else hours and cycles",
    dated_by=("run_started_on", "removed_on"),
    progress=closed_or_older(pl.col("is_removed"), "run_started_on", "hours", "cycles"),
    is_open=~pl.col("is_removed"),
    completion=Completion(of_the_end=("hours", "cycles", "planned", "removal_reason", "cycles_remaining")),
    identified_by=("engine_serial", "run_started_on", "removed_on"),
    marked_by=("engine_serial", "model"),
    about="engine",
    cues=_RunCues,
    rules=(in_order("run_started_on", "removed_on"),),
)
