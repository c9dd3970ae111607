"""The date up to which records are used."""

from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True)
class DateLimits:
    """`gap_days` is the setting under [quality]."""

    as_of: date
    gap_days: int
