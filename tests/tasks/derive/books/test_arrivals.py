"""Nights in a row, on which one fleet's logbook and the removals come late."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from tests.support import AS_OF, playground

NIGHTS = [AS_OF - timedelta(days) for days in (63, 42, 21, 0)]
DAYS = pl.date_range(AS_OF - timedelta(400), AS_OF, eager=True).to_frame("date")
MEAN_DELAY = 25


def logbook(prefix, mean_delay, random):
    """Ten tails with two entries a day each."""
    days = pl.DataFrame({"tail": [f"{prefix}{number}" for number in range(10)]}).join(DAYS, how="cross")
    entries = days[np.repeat(np.arange(days.height), random.poisson(2, days.height))]
    delay = pl.duration(days=pl.Series(random.exponential(mean_delay, entries.height).astype(int)))
    return days, entries.with_columns(
        ata=random.integers(21, 39, entries.height),
        entry_id=pl.int_range(pl.len()) + 10_000,
        came=pl.col("date") + delay,
    )


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    project, random = playground(tmp_path_factory.mktemp("arrivals")), np.random.default_rng(3)
    (late_days, late), (prompt_days, prompt) = logbook("LATE", MEAN_DELAY, random), logbook("SOON", 0, random)
    flying = pl.concat([late_days, prompt_days]).with_columns(flight_hours=10, cycles=4)
    project.put("roster.csv", flying.select("tail", model=pl.col("tail").str.head(4)).unique().sort("tail"))
    stays = late.gather_every(4).select(
        "tail",
        "came",
        part_number=pl.lit("P"),
        serial_number="entry_id",
        installed_on=AS_OF - timedelta(500),
        day="date",
    )
    for night in NIGHTS:
        is_in = pl.col("came") <= night
        project.put("flying.csv", flying.filter(pl.col("date") <= night))
        project.put("paper.csv" if night < AS_OF else "renamed.csv", late.filter(is_in).drop("came"))
        project.put("tablets.csv", prompt.filter(is_in).drop("came"))
        project.put("units.csv", stays.with_columns(removed_on=pl.when(is_in).then("day")).drop("came", "day"))
        project.run(night)
    return project


@pytest.mark.parametrize("scope", ["model = 'LATE'", "feed = 'components'"])
def test_the_days_still_to_come_add_up_to_the_mean_delay(nights, scope):
    missing = nights.value(f"SELECT sum(1 - share_arrived) FROM core.arrivals WHERE {scope}")
    assert missing == pytest.approx(MEAN_DELAY, rel=0.15)


def test_a_prompt_fleet_has_one_whole_row(nights):
    assert nights.rows("SELECT date, share_arrived FROM core.arrivals WHERE model = 'SOON'") == [(AS_OF, 1.0)]


def test_the_books_name_the_late_sources(nights):
    late = "SELECT sources FROM core.books WHERE \"check\" = 'records_arrived' AND outcome = 'repaired' ORDER BY 1"
    assert [name.removesuffix(".csv") for (name,) in nights.rows(late)] == ["renamed", "units"]


LATEST = "FROM results.fleet_metrics WHERE ata = 'all' AND month = '2025-12-01'"


def test_rates_are_over_the_flying_whose_entries_are_in(nights):
    rates = dict(nights.rows(f"SELECT model, reports_per_1000_hours {LATEST} AND window_months = 3 AND status = 'ok'"))
    assert rates == pytest.approx({"LATE": 200, "SOON": 200}, rel=0.06)


def test_a_month_with_under_half_its_entries_is_unreconciled(nights):
    statuses = dict(nights.rows(f"SELECT model, status {LATEST} AND window_months = 1"))
    assert statuses == {"LATE": "unreconciled", "SOON": "ok"}


def test_a_month_is_not_settled_until_nearly_all_of_it_is_in(nights):
    settled = nights.value("SELECT max(month) FROM results.rate_checks WHERE is_settled AND model = 'LATE'")
    assert str(settled) == "2025-09-01"


def test_a_rate_check_expects_only_what_should_have_come(nights):
    checks = "FROM results.rate_checks WHERE ata = 'all' AND model = 'LATE' AND month = '2025-12-01'"
    assert nights.value(f"SELECT observed / expected {checks}") == pytest.approx(1, abs=0.15)
