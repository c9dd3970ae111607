"""Dates that systems write where they have none: 9999-12-31, 1900-01-01, or the day of the export."""

from collections.abc import Sequence
from datetime import date
from typing import Literal

import polars as pl

from tasks.ingest.cells import dates
from tasks.ingest.formats.text_table import Note

# A record that has not ended has these empty.
END_COLUMNS = ("removed_on", "ended_on", "retired_on")
_NEVER = (
    r"^(?:(?:9999|2999|3000|2099|2100|4712|0000|0001|1753|1899|1900|1901)[-/.]?\d\d[-/.]?\d\d"
    r"|\d\d?[-/. ]\w{1,3}[-/. ](?:9999|2999|3000|2099|2100|4712|0000|0001|1753|1899|1900|1901)"
    r"|1970-01-01|0?1[-/.]0?1[-/.]1970|00[-/.]00[-/.]00|2958465|0:00:00)$"
)
_FEWEST, _SMALLEST_SHARE, _TIMES_THE_NEXT, _OTHER_DAYS = 5, 0.1, 4, 3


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


def pile_on_the_last_day(name: str, values: pl.Series, lines: pl.Series) -> list[Note]:
    """A warning if far more records end on the column's last day than on any other."""
    counts = values.drop_nulls().rename("day").value_counts().sort("day")
    if counts.height <= _OTHER_DAYS:
        return []
    day, count = counts.row(-1)
    busiest_other = max(counts["count"][:-1])
    if count < max(_FEWEST, _SMALLEST_SHARE * values.count(), _TIMES_THE_NEXT * busiest_other):
        return []
    reason = (
        f"{count:,} of its {values.count():,} dates in {name} are its last day, {day}. They may be placeholders for "
        "records still open, such as units still on wing, which would then count as failures. If so, set "
        f'placeholder_dates = [{day}] in a [[files]] rule, or ["latest"] for whichever day an export ends on'
    )
    return [Note("placeholder_dates", reason, lines.filter(values == day)[0])]
