"""Dates that systems write where they have none: 9999-12-31, 1900-01-01, or the day of the export."""

from collections.abc import Sequence
from datetime import date
from typing import Literal

import polars as pl

from tasks.ingest.cells import dates

# A record that has not ended has these empty.
END_COLUMNS = ("removed_on", "ended_on", "retired_on", "closed_on", "due_on", "extended_to")
_NEVER = (
    r"^(?:(?:9999|2999|3000|2099|2100|4712|0000|0001|1753|1899|1900|1901)[-/.]?\d\d[-/.]?\d\d"
    r"|\d\d?[-/. ]\w{1,3}[-/. ](?:9999|2999|3000|2099|2100|4712|0000|0001|1753|1899|1900|1901)"
    r"|1970-01-01|0?1[-/.]0?1[-/.]1970|00[-/.]00[-/.]00|2958465|0:00:00)$"
)


def is_never(text: pl.Series) -> pl.Series:
    """Where the text is a date that no record has."""
    return dates.day_text(text).str.contains(_NEVER).fill_null(False)


def is_named_placeholder(
    name: str, values: pl.Series, placeholders: Sequence[date | Literal["latest"]], latest: date | None
) -> pl.Series:
    """Where the settings say that the date stands for none. `latest` is the latest date in the file.

    In a column of beginnings only its earliest date can be a placeholder: a unit may well go on on the day of an export.
    """
    if name in END_COLUMNS:
        days = [latest if day == "latest" else day for day in placeholders]
    else:
        days = [day for day in placeholders if isinstance(day, date) and day == values.min() and day != latest]
    return values.is_in([day for day in days if day]).fill_null(False)
