"""An engine's limit and chances in words, from its row of results.engine_risk."""

from schemas.registrations import painted
from tasks.runtime.wording import counted, joined
from tasks.warehouse.database import Row


def engine_name(risk: Row) -> str:
    return f"{risk['engine_serial']} on {painted(risk['tail'])}" if risk["tail"] else str(risk["engine_serial"])


def cycles_remaining(risk: Row) -> int:
    return round(float(risk["cycle_limit"] - risk["cycles"]))


def cycles_left(risk: Row) -> str:
    cycles = cycles_remaining(risk)
    return counted(abs(cycles), "cycle") + (" past its limit" if cycles < 0 else " left")


def deadline(risk: Row) -> str:
    """What follows "must come off"."""
    if cycles_remaining(risk) <= 0:
        return "now"
    return f"by {risk['due_on']}" if risk["due_on"] else f"within {counted(cycles_remaining(risk), 'cycle')}"


def chance_of(risk: Row, name: str) -> str:
    low, high = risk[f"{name}_lower"], risk[f"{name}_upper"]
    return joined(" ", f"{risk[name]:.0%}", low is not None and f"({low:.0%} to {high:.0%})")


def on_its_limit(risk: Row) -> str:
    """For an engine that has one."""
    opening = f"Engine {engine_name(risk)} must come off {deadline(risk)}"
    if cycles_remaining(risk) <= 0:
        state = cycles_left(risk) if cycles_remaining(risk) else "at its cycle limit"
        return f"{opening}: it is {state}, by the records to {risk['forecast_from']}."
    if risk["due_on"] is None:
        reason = "it has no tail" if risk["is_spare"] else "its aircraft is not flying"
        return f"{opening}, at its cycle limit. There is no date for that, since {reason}."
    opening += f", at its cycle limit: it had {cycles_left(risk)} on {risk['forecast_from']}."
    if risk["due_on"] < risk["as_of"]:
        return f"{opening} That day has passed, so check its cycles before it flies again."
    failing = risk["probability_before_limit"] is not None and chance_of(risk, "probability_before_limit")
    return joined(" ", opening, "A shop visit by then is certain.", failing and f"It may fail first: {failing}.")
