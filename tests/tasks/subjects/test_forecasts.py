"""Removal forecasts through a night, on parts whose rates, schedules and repairs are known."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from tests.support import AS_OF, playground, renewed, weibull_life

pytestmark = pytest.mark.slow
DAYS = 2190


def with_hazard(per_day):
    """Lives under a hazard that depends on the day alone."""
    running = np.cumsum(per_day(np.arange(4 * DAYS)))
    return lambda random, day, is_first: 9 * (np.searchsorted(running, running[day] + random.exponential()) - day)


def in_winter(day):
    return np.exp(np.cos(2 * np.pi * (day - DAYS - 45) / 365.25)) / 400


def erratic(day):
    quarter = np.clip((day - DAYS + 450) // 90, 0, 5)
    return np.array([1, 12, 0.1, 25, 0.1, 1])[quarter] / 1000


def closed_batch(random):
    """A fifth of a thousand units wear out together, and are all but gone. None is replaced."""
    days = np.where(random.random(1000) < 0.2, 870 * random.weibull(5, 1000), 1e5).astype(int) + 1
    first = AS_OF - timedelta(1300)
    return pl.DataFrame({"days": days}).select(
        part_number=pl.lit("BATCH"),
        serial_number=pl.int_range(1000).cast(pl.String),
        tail=pl.format("N{}AA", 100 + pl.int_range(1000) % 10),
        installed_on=first,
        removed_on=pl.when(pl.col("days") <= 1300).then(first + pl.duration(days="days")),
        hours=9.0 * pl.col("days").clip(0, 1300),
    )


def utilization(tails, last_day=AS_OF):
    months = pl.date_range(AS_OF - timedelta(DAYS), last_day, "1mo", eager=True).dt.month_end().alias("date").to_frame()
    rows = pl.DataFrame({"tail": [f"N{100 + tail}AA" for tail in tails]}).join(months, how="cross")
    return rows.filter(pl.col("date") <= last_day).with_columns(flight_hours=9 * pl.col("date").dt.day().cast(pl.Int64))


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    random, size = np.random.default_rng(1), {"positions": 120, "days": DAYS}
    laws = {
        "STEADY": with_hazard(lambda day: np.full(len(day), 1 / 400)),
        "WINTER": with_hazard(in_winter),
        "TRIPLED": with_hazard(lambda day: np.where(day > DAYS - 200, 3, 1) / 400),
        "ERRATIC": with_hazard(erratic),
        "WORN": lambda random, day, is_first: (10_000 if is_first else 6000) * random.weibull(2.5),
    }
    stays = [renewed(name, life, random, **size) for name, life in laws.items()]
    stays.append(renewed("TIMED", weibull_life(3, 8000), random, hard_time=4000, **size))
    parked = renewed("PARKED", laws["STEADY"], random, positions=60, days=DAYS - 122, first_tail=60)
    stays.append(parked.with_columns(pl.col("installed_on", "removed_on") - timedelta(122)))
    stays.append(
        renewed("PARKED", laws["STEADY"], random, positions=60, days=DAYS).with_columns(pl.col("serial_number") + "A")
    )
    project = playground(tmp_path_factory.mktemp("forecasts"))
    project.put("stays.csv", pl.concat([*stays, closed_batch(random)], how="diagonal"))
    project.put("flying.csv", pl.concat([utilization(range(60)), utilization(range(60, 90), AS_OF - timedelta(122))]))
    project.summary = project.run()
    return project


def forecast(fleet, part, days=90):
    return fleet.one(f"FROM results.removal_forecasts WHERE part_number = '{part}' AND horizon_days = {days}")


@pytest.mark.parametrize(
    ("part", "days", "true"),
    [
        ("STEADY", 90, 27),
        ("WINTER", 90, 120 * in_winter(np.arange(DAYS, DAYS + 90)).sum()),
        ("WINTER", 365, 120 * in_winter(np.arange(DAYS, DAYS + 365)).sum()),
        ("TRIPLED", 90, 81),
        ("PARKED", 365, 60 * 365 / 400),
        ("WORN", 365, 120 * 365 * 9 / (6000 * 0.887)),
    ],
)
def test_the_forecast_is_near_the_true_mean(fleet, part, days, true):
    found = forecast(fleet, part, days)
    assert found["status"] == "ok"
    assert found["expected_removals"] == pytest.approx(true, rel=0.15)


def test_the_weights_and_the_season_say_where_the_forecast_came_from(fleet):
    steady, winter, tripled = (forecast(fleet, part) for part in ("STEADY", "WINTER", "TRIPLED"))
    assert (steady["season_factor"], winter["season_factor"]) == pytest.approx((1, 1.95), rel=0.12)
    assert tripled["life_model_weight"] < 0.01
    assert tripled["life_model_count"] < 40
    assert forecast(fleet, "PARKED")["units_parked"] == 60
    chances = (
        "SELECT avg(removal_probability) FROM results.unit_risk WHERE horizon_days = 30 AND part_number = 'TRIPLED'"
    )
    assert fleet.value(chances) == pytest.approx(1 - np.exp(-90 / 400), rel=0.15)


def test_a_forecast_that_fails_its_backtests_says_so_everywhere(fleet):
    found = forecast(fleet, "ERRATIC")
    assert found["status"] == "failed_backtests"
    assert found["backtests"] == 4
    assert found["backtests_held"] <= 2
    assert found["track_record"].startswith("Do not plan on it")
    assert fleet.rows("SELECT DISTINCT status FROM results.unit_risk WHERE part_number = 'ERRATIC'") == [
        ("failed_backtests",)
    ]
    headlines = [finding.text for finding in fleet.summary.findings if finding.topic == "Next 90 days"]
    assert [" of 4 backtests" in text and "same as last quarter" in text for text in headlines] == [True, True]


def test_backtests_are_scored_against_the_last_quarter(fleet):
    scores = fleet.frame("FROM results.forecast_scores WHERE subject = 'STEADY' ORDER BY cutoff")
    assert scores["last_quarter_predicted"].tail(3).to_list() == scores["actual"].head(3).to_list()
    assert scores["baseline_predicted"].to_list() == pytest.approx([27] * 4, rel=0.12)


def test_a_batch_that_has_worn_out_is_not_forecast_to_go_on(fleet):
    found = forecast(fleet, "BATCH")
    assert found["distribution"] == "weibull_mixture"
    assert found["units_on_wing"] < 830
    assert found["expected_removals_lower"] == 0
    assert found["expected_removals"] < 3


def test_spares_cover_a_schedule_that_no_setting_declares(fleet):
    found = forecast(fleet, "TIMED", 365)
    due = (
        "SELECT count(*) FROM results.unit_risk WHERE part_number = 'TIMED' AND horizon_days = 30 AND age + 270 >= 3996"
    )
    assert fleet.value(due) <= found["spares"] <= fleet.value(due) + 5
    assert found["scheduled_removals"] + found["expected_removals"] == pytest.approx(120 * 365 * 9 / 3880, rel=0.15)
    assert found["expected_removals"] < 16


def test_worn_repairs_are_measured_and_sound_ones_are_not_accused(fleet):
    worn = fleet.one("FROM results.repair_effects WHERE part_number = 'WORN'")
    assert worn["verdict"] == "shorter"
    assert worn["life_ratio_lower"] < 0.6 < worn["life_ratio_upper"]
    assert fleet.value("SELECT verdict FROM results.repair_effects WHERE part_number = 'STEADY'") == "not_shown"
