"""A warning about a feed, which no one line is to blame for."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Remark:
    feed: str
    kind: str
    reason: str
    records: int | None = None  # how many it puts in doubt
