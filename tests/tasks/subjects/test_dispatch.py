"""Dispatch reliability and its drivers from the interruptions feed, on simulated records with known counts."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from tests.support import flying
from tests.workbench import Workbench

TAILS = [f"N{number}" for number in range(1, 9)]
FIRST, LAST = date(2024, 1, 1), date(2025, 12, 31)
DAYS = [FIRST + timedelta(day) for day in range((LAST - FIRST).days + 1)]
FLYING = flying(FIRST, LAST, TAILS)
DEPARTURES = 4 * 365 * len(TAILS)
YEAR = "FROM results.fleet_metrics WHERE ata = 'all' AND window_months = 12 AND month = '2025-12-01'"
IN_2025 = pl.col("date").dt.year() == 2025


def simulate():
    random = np.random.default_rng(7)
    log = pl.DataFrame(
        [(tail, day) for day in DAYS for tail in TAILS if random.random() < 0.4], ["tail", "date"], orient="row"
    )
    log = log.with_columns(
        entry_id=pl.format("E{}", pl.int_range(10_000, 10_000 + log.height)),
        ata=random.choice(["21", "32", "36"], log.height, p=[0.2, 0.5, 0.3]),
        reported_by=random.choice(["pilot", "maintenance", "cabin"], log.height),
    )
    delays = log.filter(random.random(log.height) < 0.3).drop("reported_by")
    # Few of ATA 21's delays, but long ones.
    minutes = random.lognormal(3.5, 0.7, delays.height) * np.where(delays["ata"] == "21", 5, 1)
    return log, delays.with_columns(
        delay_minutes=minutes.round(),
        delay_code=random.choice(["41", "46", "52"], delays.height),
        station=random.choice(["DUB", "LHR"], delays.height, p=[0.8, 0.2]),
    )


LOG, DELAYS = simulate()
COUNTED = DELAYS.filter(IN_2025, pl.col("delay_code") != "52", pl.col("delay_minutes") > 15)


def analysed(*names, **records):
    return Workbench(utilization=FLYING, **records).analyse(*names or ["metrics"])


def reliability(delays, departures=DEPARTURES):
    return pytest.approx(100 * (1 - delays.height / departures))


@pytest.fixture(scope="module")
def airline():
    return analysed("metrics", "delay_drivers", "risk", logbook=LOG, interruptions=DELAYS)


def test_an_interruption_is_no_defect(airline):
    assert airline.one(YEAR)["reports"] == LOG.filter(IN_2025).height


def test_only_chargeable_delays_over_the_threshold_count(airline):
    assert airline.one(YEAR)["dispatch_reliability"] == reliability(COUNTED)


def test_cabin_reports_are_apart(airline):
    assert airline.one(YEAR)["cabin_reports"] == LOG.filter(IN_2025, reported_by="cabin").height


def test_a_file_of_delays_says_nothing_of_shutdowns(airline):
    assert airline.one(YEAR)["shutdowns"] is None


@pytest.mark.parametrize("driver", ["ata", "station", "tail"])
def test_drivers_add_up_the_counted_delays(airline, driver):
    rows = f"FROM results.delay_drivers WHERE month = '2025-12-01' AND window_months = 12 AND driver = '{driver}'"
    expected = COUNTED.group_by(driver).agg(pl.len(), pl.col("delay_minutes").sum()).sort(driver).rows()
    assert airline.rows(f"SELECT name, delays, delay_minutes {rows} ORDER BY name") == expected


def test_drivers_are_ranked_by_count_and_by_minutes(airline):
    rows = "FROM results.delay_drivers WHERE month = '2025-12-01' AND window_months = 12 AND driver = 'ata'"
    assert airline.rows(f"SELECT arg_min(name, rank_by_count), arg_min(name, rank_by_minutes) {rows}") == [("32", "21")]


def test_the_feed_and_the_logbooks_columns_give_the_same_losses(airline):
    in_the_logbook = analysed("risk", logbook=LOG.join(DELAYS, on=LOG.columns[:4], how="left"))
    query = "SELECT recorded_loss_last_year FROM results.fleet_risk"
    assert airline.value(query) == pytest.approx(in_the_logbook.value(query))
    assert airline.value(query) > 0


def test_interruptions_need_no_logbook(airline):
    alone = analysed("metrics", "risk", interruptions=DELAYS)
    query = "SELECT recorded_loss_last_year FROM results.fleet_risk"
    assert alone.rows(f"SELECT reports, dispatch_reliability, status {YEAR}") == [(None, reliability(COUNTED), "ok")]
    assert alone.value(query) == pytest.approx(airline.value(query))


def test_months_before_the_feed_began_are_not_perfect():
    late = analysed(logbook=LOG, interruptions=DELAYS.filter(pl.col("date") >= date(2025, 7, 1)))
    june = "FROM results.fleet_metrics WHERE ata = 'all' AND window_months = 1 AND month = '2025-05-01'"
    assert late.one(june)["dispatch_reliability"] is None
    assert late.one(YEAR)["departures_watched"] == pytest.approx(DEPARTURES / 2, rel=0.03)


def test_a_list_of_shutdowns_says_nothing_of_delays_and_is_not_stale():
    bench = analysed(logbook=LOG, interruptions="tail,date,interruption\nN1,2024-05-01,IFSD\nN2,2025-02-01,IFSD\n")
    assert bench.rows(f"SELECT dispatch_reliability, shutdowns {YEAR}") == [(None, 1)]
    assert bench.value("SELECT last_day FROM core.coverage WHERE feed = 'interruptions'") == LAST


def test_a_tail_that_the_feed_lacks_is_left_out():
    others = pl.col("tail") != "N3"
    bench = analysed(logbook=LOG, interruptions=DELAYS.filter(others))
    assert bench.one(YEAR)["dispatch_reliability"] == reliability(COUNTED.filter(others), DEPARTURES * 7 / 8)


def test_delays_in_hours_are_read_as_such():
    bench = analysed(logbook=LOG, interruptions=DELAYS.with_columns(pl.col("delay_minutes") / 60))
    assert bench.one(YEAR)["dispatch_reliability"] == reliability(COUNTED)


def test_codes_that_say_nothing_known_take_the_ok_away():
    unknown = DELAYS.drop("ata", "entry_id").with_columns(delay_code="Q" + pl.col("delay_code"))
    assert analysed(logbook=LOG, interruptions=unknown).one(YEAR)["status"] == "unreconciled"


def test_a_tails_short_delays_are_not_in_another_unit():
    delays = DELAYS.with_columns(delay_minutes=pl.when(tail="N3").then(5).otherwise(60))
    counted = delays.filter(IN_2025, pl.col("delay_code") != "52", pl.col("tail") != "N3")
    assert analysed(interruptions=delays).rows(f"SELECT dispatch_reliability, status {YEAR}") == [
        (reliability(counted), "ok")
    ]
