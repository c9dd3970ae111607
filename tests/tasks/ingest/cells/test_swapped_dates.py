"""Excel turns the text that fits its own order into dates, and leaves the rest as text."""

from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import notes_on, sdr_rows, values_of, xlsx

MONTH_FIRST, DAY_FIRST = "%m/%d/%Y", "%d/%m/%Y"
MARCH = [date(2025, 3, day) for day in (11, 12, 13, 14)]


def half_converted(day, written):
    return date(day.year, day.day, day.month) if day.day <= 12 else day.strftime(written)


def logbook(cells):
    return xlsx([["tail", "date", "ata"], *[["N1", cell, 32] for cell in cells]])


@pytest.mark.parametrize("written", [MONTH_FIRST, DAY_FIRST])
def test_swapped_dates_are_swapped_back_with_a_warning(written):
    book = logbook(half_converted(day, written) for day in MARCH)
    assert values_of(book, "date") == [(day,) for day in MARCH]
    assert "excel_swapped_dates = false" in notes_on(book)["swapped_dates"]


def test_the_setting_overrules_the_evidence():
    book = logbook(half_converted(day, MONTH_FIRST) for day in MARCH)
    assert values_of(book, "date", excel_swapped_dates=False)[0] == (date(2025, 11, 3),)


def test_right_dates_beside_later_text_ones_are_left_alone():
    book = logbook([*MARCH[:2], "03/13/2025", "03/14/2025"])
    assert values_of(book, "date") == [(day,) for day in MARCH]


@settings(max_examples=15)
@given(st.dates(date(2020, 1, 1), date(2025, 6, 30)), st.integers(1, 5), st.sampled_from([MONTH_FIRST, DAY_FIRST]))
def test_any_run_of_days_is_repaired(first, step, written):
    days = [first + timedelta(step * number) for number in range(40)]
    assert values_of(logbook(half_converted(day, written) for day in days), "date") == [(day,) for day in days]


def test_both_dates_of_a_report_are_repaired():
    days = [date(2025, 1, 2) + timedelta(4 * number) for number in range(20)]
    header, *rows = sdr_rows(*[{} for _ in days])
    for row, day in zip(rows, days, strict=True):
        row[header.index("DifficultyDate")] = half_converted(day, MONTH_FIRST)
        row[header.index("SubmissionDate")] = half_converted(day + timedelta(2), MONTH_FIRST)
    found = values_of(xlsx([header, *rows]), "difficulty_date", "submitted_at")
    assert [(happened, submitted.date()) for happened, submitted in found] == [
        (day, day + timedelta(2)) for day in days
    ]
