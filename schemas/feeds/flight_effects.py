"""The columns that say what happened to a flight. The logbook and the interruptions feed share them."""

from collections.abc import Mapping
from typing import Any

from schemas.table import Frame, Kind, read

KINDS = {
    "none": "no nil n 0",
    "delay": "d dy dly delayed",
    "cancellation": "cnx cxl cnl canx cancel cancelled canceled",
    "return_to_gate": "rtg gtb rtr gate_return return_to_block return_to_ramp ground_turn_back ramp_return return_to_stand",
    "aborted_takeoff": "rto rejected_takeoff",
    "turn_back": "atb iftb air_turn_back air_return in_flight_turn_back ifsd_atb atb_ifsd",
    "diversion": "div divert diverted ifsd_div div_ifsd ifsd_diversion ifsd_diverted",
    "go_around": "ga missed_approach",
    "engine_shutdown": "ifsd in_flight_shutdown shutdown",
}
GRAVEST_FIRST = ("diversion", "turn_back", "aborted_takeoff", "cancellation", "return_to_gate", "go_around", "delay")
LANDINGS = ("diversion", "turn_back")
FLIGHT_EVENTS = (*LANDINGS, "aborted_takeoff")
AT_THE_GATE = ("delay", "cancellation", "return_to_gate")


def interruption_column(more_phrases: str = "", more_kinds: Mapping[str, str] | None = None) -> Any:
    return read(
        Kind.CHOICE,
        "Effect on the flight. `engine_shutdown` is stored in the column of that name.",
        f"interruption, ~event, ~delay type, ~delay cancelled [diverted turnback], ~diverted turnback, {more_phrases}",
        also="operational flight technical",
        choices={**KINDS, **(more_kinds or {})},
    )


def delay_column(more_phrases: str = "") -> Any:
    return read(
        Kind.MINUTES,
        "Departure delay.",
        f"delay minutes/time/hours, delay, {more_phrases}",
        also="technical departure total",
        ge=0,
        le=100_000,
    )


def delay_code_column(more_phrases: str = "") -> Any:
    return read(
        Kind.IDENTIFIER,
        "The IATA delay code, in figures or letters. Without `chargeable`, only a technical one counts.",
        f"delay code, {more_phrases}",
        also="station reason",
    )


def chargeable_column(more_phrases: str = "") -> Any:
    return read(
        Kind.FLAG,
        "Whether the interruption counts against dispatch reliability.",
        f"chargeable, {more_phrases}",
        also="delay interruption technical",
        choices={"yes": "chargeable technical", "no": "nc non_chargeable not_chargeable non_technical"},
    )


def station_column() -> Any:
    return read(
        Kind.IDENTIFIER,
        "Where the flight left from.",
        "station, origin, ~from, ~departure, ~position",
        also="departure origin from delay event report",
        like=r"^[^\W\d_]{3}",
        is_incidental=True,
    )


def shutdown_column() -> Any:
    return read(Kind.FLAG, "Whether an engine was shut down in flight.", "shutdown", also="engine")


def engine_column() -> Any:
    return read(Kind.IDENTIFIER, "The engine that it was about.", "engine serial")


def etops_column() -> Any:
    return read(Kind.FLAG, "Whether the flight was under ETOPS.", "etops", also="leg flight", is_incidental=True)


def _flag(kind: str, means: str) -> Any:
    return read(
        Kind.FLAG,
        f"Yes makes the interruption `{kind}`.",
        means,
        also="flight",
        choices={"yes": f"{KINDS[kind]} {kind}"},
    )


class InterruptionFlags(Frame):
    """A column for each kind of interruption, the gravest first."""

    diversion: bool = _flag("diversion", "diverted")
    turn_back: bool = _flag("turn_back", "turnback")
    aborted_takeoff: bool = _flag("aborted_takeoff", "rto")
    cancellation: bool = _flag("cancellation", "cancelled")
    return_to_gate: bool = _flag("return_to_gate", "gatereturn")
    go_around: bool = _flag("go_around", "goaround")
    delayed: bool = _flag("delay", "~delay")
