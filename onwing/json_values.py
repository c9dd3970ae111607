"""Makes values fit for JSON."""

import math
from decimal import Decimal


def json_ready(value: object) -> object:
    """JSON has no infinity or NaN. Infinity becomes text, so that it never reads as missing or as 0."""
    if isinstance(value, dict):
        return {key: json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return float(value) if isinstance(value, Decimal) else value
