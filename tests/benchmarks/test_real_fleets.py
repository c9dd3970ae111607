"""Backtests on real records, at a few of the dates that `make validate` runs."""

import sys
from datetime import date

import polars as pl
import pytest

from benchmarks.validation.__main__ import main
from benchmarks.validation.real_fleets import AIRBUS, DATA_VARIABLE, TITAN, backtest
from benchmarks.validation.real_page import real_section
from tests.support import reference


@pytest.fixture(scope="module")
def titan():
    """OLD has passed its peak, and the first few NEW units seem to wear out."""
    reference("titan")
    return {row["subgroup"]: row for row in backtest(TITAN, [date(2019, 3, 31)]).to_dicts()}


@pytest.mark.slow
@pytest.mark.parametrize(("part", "came"), [("OLD", 332), ("NEW", 5)])
def test_titans_intervals_hold(titan, part, came):
    assert titan[part]["truth"] == came
    assert titan[part]["is_ok"]
    assert titan[part]["lower"] <= came <= titan[part]["upper"]


@pytest.mark.slow
def test_titans_wearing_batch_is_forecast_closely(titan):
    assert titan["OLD"]["estimate"] == pytest.approx(332, rel=0.15)


@pytest.mark.slow
def test_a_few_old_units_do_not_multiply_titans_forecast(titan):
    assert titan["NEW"]["estimate"] < 2 * titan["NEW"]["last_quarter"]


@pytest.mark.slow
def test_the_pools_year_is_foreseen_from_the_list_of_2018(project):
    project.put("c.xlsx", reference("airbus-fhs/part-c-2018.xlsx")).load(date(2018, 12, 31), ["removals"])
    year = project.one("FROM results.removal_forecasts WHERE horizon_days = 365")
    assert year["status"] == "ok"
    assert year["expected_removals"] == pytest.approx(278, rel=0.15)
    assert year["expected_removals_lower"] <= 278 <= year["expected_removals_upper"]


def test_the_pools_failures_are_counted_as_its_keepers_count_them():
    failures = AIRBUS.failures(reference(AIRBUS.files[0]))
    assert dict(failures["subgroup"].value_counts().rows()) == {"A": 576, "B": 97, "C": 1624, "C-new": 62}


def test_a_grounded_quarter_is_shown_apart_and_misses_no_target():
    forecast = {"estimate": 70.0, "lower": 50.0, "upper": 90.0, "by_life_model": 70.0, "last_quarter": 60.0}
    nights = pl.DataFrame(
        {"day": [date(2019, 6, 30), date(2020, 3, 31)], "truth": [95.0, 4.0], "is_grounded": [False, True]}
    ).with_columns(**forecast, is_ok=True, fleet=pl.lit(AIRBUS.name), subgroup=pl.lit("C"))
    lines = list(real_section(nights))
    assert "| C | 1 | 95.0 | 100% | -26% | **0%** | 1.00 | 0.71 |" in lines
    assert "| C, grounded | 1 | 4.0 | 100% | +1650% | 0% | 1.00 | 1.18 |" in lines
    assert "| 2020-03-31, grounded | 70 (50 to 90) | 4 |" in lines


def test_absent_records_are_skipped_with_the_reason(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv(DATA_VARIABLE, str(tmp_path))
    monkeypatch.setattr(sys, "argv", ["validation", str(tmp_path / "page.md"), "--only", "real"])
    assert main() == 0
    assert "Titan: skipped" in capsys.readouterr().err
    assert (tmp_path / "page.md").read_text("utf-8").count(f"Not run: `{DATA_VARIABLE}` did not hold") == 2
