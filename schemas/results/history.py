"""Headline figures from night to night."""

from schemas.results.result import Result
from schemas.table import column


class History(Result):
    """Headline figures of past nights, one set per as_of, kept for retention_days."""

    __table__ = "results.history"
    metric: str = column("The figure.")
    subject: str = column("The part, fleet, failure mode, family or task.")
    value: float = column("Its value that night.")
    value_lower: float = column("Its lower bound, where it has one.")
    value_upper: float = column("Its upper bound.")
