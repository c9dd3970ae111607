"""The roster."""

import polars as pl

from schemas.feeds.feed import (
    AIRCRAFT_MODEL,
    NUMBERED,
    OF_A_LOG,
    Completion,
    Feed,
    Record,
    cycles_column,
    deleted_column,
    hours_column,
    in_order,
    key,
    operator_column,
    tail_column,
)
from schemas.table import Kind, column, read

_JOINING = "join/added/entry/eis/induction/arrival/received/start/delivery/brought"
_ON_JOINING = "at on in to fleet operator total since new"


class Aircraft(Record):
    """The roster: one row per aircraft."""

    __table__ = "core.aircraft"
    tail: str = tail_column()
    model: str = read(
        Kind.IDENTIFIER,
        "Aircraft model.",
        "model, type, ?assembly, ~fleet [sub], ~family",
        also="type maker name fleet station equipment",
        known_by=AIRCRAFT_MODEL,
        nullable=False,
    )
    operator: str = operator_column("Operator's name or code.")
    serial_number: str = read(
        Kind.IDENTIFIER, "Manufacturer's serial number.", "maker serial, serial, maker/built number", like=NUMBERED
    )
    delivered_on: pl.Date = read(
        Kind.DATE,
        "Delivery when new.",
        "delivery, built, maker date, join new/origin, ~new, ~eis",
        also="new maker from",
    )
    joined_on: pl.Date = read(
        Kind.DATE,
        "Entry into this fleet.",
        "join, added, entry, induction, delivery operator, ~eis, ~received, "
        "~service/arrival date, ?in, ?start, ~operational from",
        also="fleet since from to in operator operational",
    )
    retired_on: pl.Date = read(
        Kind.DATE,
        "Exit from this fleet.",
        "retired, remaining fleet, removal, ~out fleet/operational, ?out, ~end fleet/operational/active, ?end",
        also="fleet from operator operational",
    )
    hours_at_join: float = hours_column("Airframe flight hours on joining.", f"hours/time {_JOINING}", also=_ON_JOINING)
    cycles_at_join: int = cycles_column("Airframe cycles on joining.", f"cycles/landings {_JOINING}", also=_ON_JOINING)
    region: str = read(Kind.TEXT, "Operating region.", also="operational")
    engines: int = read(
        Kind.COUNT, "Number of engines.", "engine", also="quantity name", usual=(1, 8), is_incidental=True, ge=0, le=8
    )
    engine_model: str = read(
        Kind.IDENTIFIER,
        "Engine type.",
        "engine model/type, ~engine",
        also="maker name model type",
        like=r"[A-Za-z].*\d",  # a bare number is an engine's serial
        is_incidental=True,
    )
    etops_minutes: float = read(
        Kind.NUMBER,
        "Its ETOPS approval, such as 180.",
        "etops",
        also="minutes time limit model approved",
        unit_words="min mins minutes",
        usual=(0, 420),
        is_incidental=True,
        ge=0,
        le=1000,
    )
    listed_on: pl.Date = column(
        "In a roster that lists its tails again each year or month: the start of the row's period."
    )
    is_deleted: bool = deleted_column()


AIRCRAFT = Feed(
    name="aircraft",
    table=Aircraft,
    key=key("tail"),
    key_words="tail",
    dated_by=("delivered_on", "joined_on", "retired_on"),
    is_a_list=True,
    progress=pl.col("retired_on").is_not_null(),
    completion=Completion(edition="listed_on"),
    identified_by=("tail",),
    ruled_out_by=(*OF_A_LOG, "order", "check", "check type"),
    marked_by=("model", "serial_number"),
    about="aircraft",
    rules=(in_order("delivered_on", "joined_on"), in_order("joined_on", "retired_on")),
)
