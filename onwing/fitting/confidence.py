"""The level of a fit's bounds, as people give it and read it."""

import math

from tasks.runtime.errors import UsageError

# Anything lower is a significance level, such as 0.05, given by mistake. Anything higher outruns the posterior's draws.
_LOWEST, _HIGHEST = 0.5, 0.999


def confidence_of(given: float | str) -> float:
    """As a share, from 0.8, 80 or "80%". Raises UsageError."""
    text = str(given).strip()
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        number = math.nan
    share = round(number / 100, 12) if number > 1 or text.endswith("%") else number
    if not _LOWEST <= share <= _HIGHEST:
        raise UsageError(
            f"{text!r} is not a confidence level; give one from {as_percent(_LOWEST)} to {as_percent(_HIGHEST)}, "
            "such as 0.9 or 90."
        )
    return share


def as_percent(confidence: float) -> str:
    return f"{100 * confidence:g}%"
