"""Dates that Excel half converted.

A day-first Excel that opens month-first text, or the reverse, turns each date that it can into a date cell with day and
month swapped. Those with a day above 12 it leaves as text. So the sign is a column whose date cells all have a day of
12 or less, beside text dates that all have a greater one.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import polars as pl

from tasks.ingest.cells import dates
from tasks.ingest.cells.conventions import Conventions
from tasks.ingest.formats.text_table import Note
from tasks.runtime.errors import RefusedError

_QUESTION = "excel_swapped_dates"
# Two in five days are 12 or less. So many different dates do that by chance less than once in a thousand.
_BEYOND_CHANCE = 8
_SLACK_DAYS = 31


@dataclass(frozen=True)
class DateColumn:
    """A column's distinct texts, and the date or timestamp that each was read as."""

    text: pl.Series
    values: pl.Series

    @cached_property
    def is_text_date(self) -> pl.Series:
        days = dates.day_text(self.text)
        in_numbers = [day for day in days.drop_nulls().unique() if dates.is_written_in_numbers(day)]
        return days.is_in(in_numbers).fill_null(False)

    def days(self, *, as_text: bool) -> set[date]:
        return set(self.values.filter(self.is_text_date == as_text).cast(pl.Date).drop_nulls())

    def swapped(self) -> pl.Series:
        """The values, with day and month exchanged in each date cell."""
        day = pl.col("value").cast(pl.Date)
        can_swap = ~pl.lit(self.is_text_date) & (day.dt.day() <= 12)
        exchanged = pl.date(day.dt.year(), day.dt.day().clip(1, 12), day.dt.month())
        moved = pl.col("value") + (exchanged - day)
        return self.values.to_frame("value").select(pl.when(can_swap).then(moved).otherwise("value")).to_series()


def repair_swapped(
    columns: Mapping[str, DateColumn], setting: bool | None, conventions: Conventions, *, is_from_workbook: bool
) -> tuple[dict[str, pl.Series], list[Note]]:
    """The new values of the columns that need repair, and a warning for each."""
    in_cells = {name: column.days(as_text=False) for name, column in columns.items()}
    swappable = {name: days for name, days in in_cells.items() if all(day.day <= 12 for day in days)}
    suspects = {name: days for name, days in swappable.items() if any(day.day != day.month for day in days)}
    if is_from_workbook and len(swappable) < len(columns):
        conventions.show(_QUESTION, "no")
    as_text = {name: columns[name].days(as_text=True) for name in suspects}
    suspects = {name: days for name, days in suspects.items() if all(day.day > 12 for day in as_text[name])}
    half_converted = [name for name in suspects if as_text[name]]

    if setting is not None:
        is_swapped = setting
    elif half_converted:
        cell_days = {day for name in half_converted for day in suspects[name]}
        text_days = {day for name in half_converted for day in as_text[name]}
        is_swapped = _judge(half_converted[0], cell_days, text_days, conventions)
    else:
        could_be = is_from_workbook and bool(suspects) and len(swappable) == len(columns)
        is_swapped = could_be and conventions.ask(_QUESTION) == "yes"
    if not is_swapped:
        return {}, []
    notes = [
        Note(
            "swapped_dates",
            f"Excel had swapped day and month in {len(days):,} different dates of {name}, which were swapped back; "
            f"if they were right, set {_QUESTION} = false in a [[files]] rule",
        )
        for name, days in suspects.items()
    ]
    return {name: columns[name].swapped() for name in suspects}, notes


def _judge(name: str, cell_days: set[date], text_days: set[date], conventions: Conventions) -> bool:
    """By which reading of the date cells stays with the text dates, or else by the odds of so many small days."""
    first, last = min(text_days), max(text_days)

    def strays(days: set[date]) -> int:
        return sum(max((first - day).days, (day - last).days) > _SLACK_DAYS for day in days)

    as_they_stand, exchanged = strays(cell_days), strays({date(day.year, day.day, day.month) for day in cell_days})
    if exchanged != as_they_stand or len(cell_days) >= _BEYOND_CHANCE:
        is_swapped = exchanged <= as_they_stand
        conventions.show(_QUESTION, "yes" if is_swapped else "no")
        return is_swapped
    if answer := conventions.ask(_QUESTION):
        return answer == "yes"
    example = min(day for day in cell_days if day.day != day.month)
    raise RefusedError(
        f"{name} has date cells that all have a day of 12 or less, such as {example}, beside text dates that all have "
        "a greater one. Excel does that when it swaps day and month, but nothing here settles it. Export the file "
        f"again, or set {_QUESTION} = true or false in a [[files]] rule in onwing.toml"
    )
