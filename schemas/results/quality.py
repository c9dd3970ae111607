"""The state of the records themselves."""

import polars as pl

from schemas.derived import Entries
from schemas.results.result import Result
from schemas.table import column


class DataQuality(Result):
    """Completeness and freshness: one row per feed."""

    __table__ = "results.data_quality"
    feed: str = column("The feed.")
    records: int = column("Records held.")
    rows_quarantined: int = column("Quarantined rows that are still open.")
    warnings: int = column("Open warnings.")
    completeness: float = column("Share of cells filled, over the columns that its files use.")
    first_date: pl.Date = column("Earliest record.")
    last_date: pl.Date = column("Latest record up to as_of.")
    age_days: int = column("Days from last_date to as_of.")
    gap_days: int = column("Days without coverage between its first and last.")


class ColumnCompleteness(Result):
    """How much of each feed column is filled."""

    __table__ = "results.column_completeness"
    feed: str = column("The feed.")
    column_name: str = column("The column.")
    records: int = column("Records held.")
    filled: int = column("Records with a value.")
    completeness: float = column("filled / records.")


class Reconciliation(Entries, Result):
    """The books: each identity that the records must satisfy, checked by part, fleet, source and month."""

    __table__ = "results.reconciliation"
    is_large: bool = column("Whether it is unexplained, and could move a figure for the last year or for all history.")
