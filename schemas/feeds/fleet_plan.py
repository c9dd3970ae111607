"""Flying as a pace for a whole fleet, where there are no tails to record it by."""

import polars as pl

from schemas.feeds.feed import (
    AIRCRAFT_MODEL,
    OF_A_LOG,
    Feed,
    Record,
    Rule,
    deleted_column,
    in_order,
    key,
    operator_column,
)
from schemas.table import Kind, read

_OF_A_PACE = "aircraft average avg mean planned nominal usage expected forecast contract total fleet flight"
_A_PERIOD = "month/daily/day/week/year/annual"
_MOST_HOURS, _MOST_CYCLES = 744, 3000
# The names of the scenario that is expected to happen. It may also have none.
BASE_SCENARIOS = ("base", "baseline", "basecase", "actual", "current", "default", "nominal")


class FleetPlan(Record):
    """How many aircraft a fleet has, and how much each flies. Of its rows in force on a day, the latest to start holds."""

    __table__ = "core.fleet_plan"
    operator: str = operator_column("Operator's name or code, as the components feed gives it.")
    model: str = read(
        Kind.IDENTIFIER,
        "Aircraft model.",
        "model, type, ~fleet [sub], ~family",
        also="aircraft type name fleet",
        known_by=AIRCRAFT_MODEL,
    )
    aircraft: int = read(
        Kind.COUNT,
        "Number of aircraft.",
        "count/quantity aircraft, aircraft, fleet size, ~tails",
        also="total fleet join operational planned contract",
        usual=(0, 2000),
        ge=0,
        le=100_000,
    )
    hours_per_month: float = read(
        Kind.HOURS,
        "Flight hours of each aircraft in a month. A header may give them by the day, week or year, or as a total.",
        f"hours/usage {_A_PERIOD}, flight hours aircraft",
        also=_OF_A_PACE,
        ge=0,
    )
    cycles_per_month: float = read(
        Kind.NUMBER, "Cycles likewise.", f"cycles/landings/legs {_A_PERIOD}, cycles aircraft", also=_OF_A_PACE, ge=0
    )
    starts_on: pl.Date = read(
        Kind.DATE,
        "First day of the row; empty if it has always held.",
        "start, starts, ~from, ~effective, ~since",
        also="contract planned from",
    )
    ends_on: pl.Date = read(
        Kind.DATE, "Its last day; empty if it goes on.", "end, ends, ~to, ~expiry", also="contract planned to"
    )
    scenario: str = read(
        Kind.IDENTIFIER,
        f"The name of an alternative. Nights use the rows that have none, or one of: {', '.join(BASE_SCENARIOS)}.",
        "scenario",
        also="name planned",
    )
    is_deleted: bool = deleted_column()


FLEET_PLAN = Feed(
    name="fleet_plan",
    table=FleetPlan,
    key=key("scenario", "operator", "model", "starts_on"),
    key_words="scenario, operator, model and starts_on",
    dated_by=("starts_on",),
    is_a_list=True,
    identified_by=("operator", "model", "starts_on"),
    one_of=("hours_per_month", "cycles_per_month"),
    also_needs=("aircraft",),
    stand_ins={"aircraft": (("operator",),)},
    marked_by=("hours_per_month",),
    ruled_out_by=(*OF_A_LOG, "tail", "registration", "serial", "date", "month", "month start", "flight date"),
    rules=(
        in_order("starts_on", "ends_on"),
        Rule(
            pl.coalesce("hours_per_month", "cycles_per_month").is_not_null() | pl.col("aircraft").eq_missing(0),
            "it has neither hours_per_month nor cycles_per_month; fill one in",
        ),
        Rule(
            pl.col("hours_per_month") <= _MOST_HOURS,
            "hours_per_month is more than a month has; give the hours of one aircraft, not of the fleet",
        ),
        Rule(
            pl.col("cycles_per_month") <= _MOST_CYCLES,
            "cycles_per_month is more than an aircraft flies; give the cycles of one aircraft, not of the fleet",
        ),
    ),
)
