"""The dates up to which records are used."""

from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True)
class DateLimits:
    """Events are used until `as_of`. Stays and the flying behind their ages are kept until `horizon`, and rewound."""

    as_of: date
    horizon: date
    gap_days: int
