"""Small helpers for messages."""

import math
from collections.abc import Mapping
from typing import Any

MISSING = "\u2013"
# `fleet_of` in SQL.
FLEET_IN_WORDS = "if(operator = 'unknown', if(model = 'unknown', 'unnamed fleet', model), operator || ' ' || model)"


def counted(count: int, noun: str) -> str:
    """Such as "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def figure_of(value: float | None, digits: int = 3) -> str:
    """No more digits than an estimate can bear, and thousands in full."""
    if value is None or math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "\u221e"
    if isinstance(value, int) or (value.is_integer() and abs(value) < 100):
        return f"{value:,.0f}"
    places = digits - 1 - math.floor(math.log10(abs(value)))
    if digits < 3:  # a rough figure, for which 329,817 would claim more than is known
        value = round(value, places)
    return f"{value:.{digits - 1}e}" if places > 6 or places < -9 else f"{value:,.{max(places, 0)}f}"


def bounds_of(row: Mapping[str, Any], name: str, digits: int = 3, *, percent: bool = False) -> str:
    """Such as "1.5 to 3.6", from the columns that end in _lower and _upper. Empty if the row has none."""
    word = percent_of if percent else figure_of
    low, high = row.get(f"{name}_lower"), row.get(f"{name}_upper")
    if low is None:
        return ""
    return f"at least {word(low, digits)}" if high is None else f"{word(low, digits)} to {word(high, digits)}"


def percent_of(share: float | None, digits: int = 3) -> str:
    return MISSING if share is None else figure_of(100 * share, digits) + "%"


def fleet_of(row: Mapping[str, Any]) -> str:
    """Such as "NV A320", or "A320" where no record names the operator."""
    if not (row.get("operator") and row.get("model")):
        return ""
    if row["operator"] != "unknown":
        return f"{row['operator']} {row['model']}"
    return "unnamed fleet" if row["model"] == "unknown" else str(row["model"])


def joined(separator: str, *pieces: object) -> str:
    """Leaves out the pieces that are empty, false or None."""
    return separator.join(str(piece) for piece in pieces if piece)
