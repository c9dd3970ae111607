"""Base maintenance visits."""

import polars as pl

from schemas.feeds.feed import (
    Feed,
    Record,
    deleted_column,
    in_order,
    key,
    tail_column,
)
from schemas.table import Kind, read

_A_CHECK = r"(?i)(?<![a-z])(?:[a-e]\d{0,2}|il|h?mv|\d+ ?(?:y|yr|year|m|mo|fh|fc|hr?))(?![a-z\d])|ch(?:ec)?k|insp|heavy|base|phase"


class HeavyChecks(Record):
    """Base maintenance visits: one row per check."""

    __table__ = "core.heavy_checks"
    tail: str = tail_column()
    check_type: str = read(
        Kind.CODE,
        "Kind of check, such as C or D.",
        "check type/name, check, type, ~visit type",
        like=_A_CHECK,
        nullable=False,
    )
    started_on: pl.Date = read(Kind.DATE, "First day.", "start, in date, induction", nullable=False)
    ended_on: pl.Date = read(Kind.DATE, "Last day; empty while in work.", "end, out date, release, done")
    is_deleted: bool = deleted_column()


HEAVY_CHECKS = Feed(
    name="heavy_checks",
    table=HeavyChecks,
    key=key("tail", "check_type", "started_on"),
    key_words="tail, check_type and started_on",
    dated_by=("started_on", "ended_on"),
    progress=pl.col("ended_on").is_not_null(),
    is_open=pl.col("ended_on").is_null(),
    identified_by=("tail", "check_type", "started_on"),
    about="check visit",
    rules=(in_order("started_on", "ended_on"),),
)
