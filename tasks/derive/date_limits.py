"""The dates up to which records are used."""

from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True)
class DateLimits:
    """Events are used until `as_of`. Stays, and the flying behind their ages, are derived until `horizon`.

    The horizon is never before today: a run for a past date rewinds the stays when it reads them. `gap_days` is the
    setting under [quality].
    """

    as_of: date
    horizon: date
    gap_days: int
