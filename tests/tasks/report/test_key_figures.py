from datetime import date

from tasks.report.key_figures import KeyFigure


def line(values):
    return KeyFigure(
        "",
        "",
        trend={date(2025 + (month - 1) // 12, (month - 1) % 12 + 1, 1): value for month, value in values.items()},
    ).line


def test_a_trend_breaks_at_a_missing_month_but_not_at_the_years_end():
    assert line({11: 1, 12: 2, 13: 3, 15: 3}) == "M0.0 24.0h0L25.0 12.0L50.0 0.0M100.0 0.0h0"


def test_a_level_trend_lies_in_the_middle_and_two_months_make_none():
    assert line({1: 5, 2: 5, 3: 5}) == "M0.0 12.0h0L50.0 12.0L100.0 12.0"
    assert line({1: 5, 2: 6}) == ""
