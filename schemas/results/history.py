"""Headline figures from night to night."""

import polars as pl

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


class FigureVersions(Result):
    """Each value that a fleet's figure for a whole month has had, over the last three years. as_of is the night that gave it."""

    __table__ = "audit.figure_versions"
    __rests_on__ = ()
    figure: str = column("Such as dispatch reliability.")
    operator: str = column("Operator.")
    model: str = column("Aircraft model.")
    month: pl.Date = column("The month's first day.")
    version: int = column("1 is the first that was published.")
    value: float = column("Rounded as it is shown; empty if it was withdrawn.")
    previous: float = column("The value that it replaced.")
