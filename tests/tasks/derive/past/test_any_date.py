"""A night on all the records as of a day is a night on the records as they stood on that day."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from onwing.simulation.airline import simulate_airline
from onwing.simulation.features import Feature
from onwing.simulation.truth import Scenario
from schemas.feeds.sdr import SdrEvents
from tasks.derive.step import DERIVED_TABLES
from tasks.facts.stay_history import load_stays
from tests.support import AS_OF, assert_same_tables, playground
from tests.workbench import Workbench

DATED_BY = {"utilization": "date", "logbook": "date", "sdr": "difficulty_date", "task_results": "date"}
UNTIDY = (Feature.SWAPS, Feature.SLOW_SHOP, Feature.RETIREMENTS, Feature.CHECK_FINDINGS)


def untidy_airline(seed, features, share_lost=0.03):
    """Its feeds, with some removals never recorded, and a day between two months and two years before their end."""
    feeds, random = simulate_airline(Scenario(12, 4, seed, 5, AS_OF, features)).feeds, np.random.default_rng(seed)
    stays, findings = feeds["components"], feeds["shop_findings"]
    if "removed_on" in stays:
        is_lost = pl.Series(random.random(stays.height) < share_lost) & stays["installed_on"].is_not_null()
        feeds["components"] = stays.with_columns(pl.when(~is_lost).then(pl.col("^(remov.*|hours.*|cycles.*)$")))
    waits = pl.Series(random.integers(1, 60, findings.height))
    feeds["shop_findings"] = findings.with_columns(sent_on=pl.col("removed_on") + pl.duration(days=waits))
    return feeds, AS_OF - timedelta(int(random.integers(60, 730)))


def as_they_stood(feeds, day):
    """Later rows dropped, and later removals reopened at the ages that the daily flying gave the units by then."""
    stood = feeds | {name: feeds[name].filter(pl.col(column) <= day) for name, column in DATED_BY.items()}
    stood["shop_findings"] = feeds["shop_findings"].filter(pl.col("sent_on") <= day)
    for name, start, end in (("heavy_checks", "started_on", "ended_on"), ("aircraft", "joined_on", "retired_on")):
        stood[name] = feeds[name].filter(pl.col(start) <= day).with_columns(pl.when(pl.col(end) <= day).then(end))
    since = feeds["utilization"].filter(pl.col("date") > day)
    stood["shop_visits"] = _reopened(feeds["shop_visits"], "run_started_on", since, day)
    if "transaction_date" in feeds["components"]:
        return stood | {"components": feeds["components"].filter(pl.col("transaction_date") <= day)}
    return stood | {"components": _reopened(feeds["components"], "installed_on", since, day)}


def _reopened(stays, start, since, day):
    airframe = pl.col("tail").str.replace("R", "S").alias("airframe")
    flown = (
        stays.with_row_index()
        .select("index", "removed_on", airframe)
        .join(since.with_columns(airframe), on="airframe")
        .filter((pl.col("date") <= pl.col("removed_on")).fill_null(True))
        .group_by("index")
        .agg(flown_hours=pl.col("flight_hours").sum(), flown_cycles=pl.col("cycles").sum())
    )
    rows = stays.with_row_index().join(flown, on="index", how="left").with_columns(pl.col("^flown_.*$").fill_null(0))
    return (
        rows.with_columns(
            pl.when(pl.col("removed_on") <= day).then(pl.col("^(remov.*|planned)$")),
            (pl.col("^hours.*$") - pl.col("flown_hours")).round(6).clip(0),
            (pl.col("^cycles(_since.*)?$") - pl.col("flown_cycles")).clip(0),
            pl.col("^cycles_remaining$") + pl.col("flown_cycles"),
        )
        .filter((pl.col(start) <= day).fill_null(True))
        .select(stays.columns)
    )


def derived(feeds, day):
    bench = Workbench(as_of=day, **feeds)
    # A reopened removal keeps the key of its row.
    query = "SELECT COLUMNS(lambda name: name <> 'record_key') FROM {} ORDER BY ALL"
    return {table.__table__: bench.frame(query.format(table.__table__)) for table in (*DERIVED_TABLES, SdrEvents)}


@pytest.mark.parametrize(
    ("seed", "more"),
    [
        (1, ()),
        (2, (Feature.AGES_ONLY,)),
        (3, (Feature.TIME_SINCE_INSTALLATION, Feature.LOGBOOK_GAP)),
        (4, (Feature.DATES_ONLY, Feature.PARKING)),
        (5, (Feature.TRANSACTIONS_ONLY,)),
        (6, (Feature.RENUMBERING, Feature.REREGISTRATION)),
        (7, (Feature.LATE_REMOVALS, Feature.LATE_SHOP_VISITS)),
    ],
)
def test_all_that_is_derived_is_what_the_records_of_that_day_gave(seed, more):
    feeds, day = untidy_airline(seed, (*UNTIDY, *more))
    assert_same_tables(derived(feeds, day), derived(as_they_stood(feeds, day), day))


@pytest.mark.slow
def test_so_is_every_result(tmp_path):
    feeds, day = untidy_airline(8, UNTIDY)
    whole, then = playground(tmp_path / "whole").put_feeds(feeds), playground(tmp_path / "then")
    whole.run(day)
    then.put_feeds(as_they_stood(feeds, day)).run(day)
    found, expected = whole.tables("results"), then.tables("results")
    for name in ("results.data_quality", "results.alert_records"):  # these count the files' rows, and cite their lines
        del found[name], expected[name]
    assert_same_tables(found, expected)
    assert whole.value("SELECT count(*) FROM core.component_records") == feeds["components"].height


@pytest.mark.parametrize("seed", [11, 12])
def test_a_backtest_has_the_stays_of_a_night_on_its_cutoff(seed):
    feeds, day = untidy_airline(seed, UNTIDY, share_lost=0)  # a backtest keeps the night's repairs of lost removals
    found = []
    for bench in (Workbench(**feeds), Workbench(as_of=day, **as_they_stood(feeds, day))):
        with bench.inputs() as inputs:
            stays = load_stays(inputs).at(day).drop_nulls("own_part_number").sort("record_key")
        found.append(stays.select("record_key", "removed_on", "is_failure", "left_by", "confirmed", "origin", "hours"))
    assert_frame_equal(*found, abs_tol=0.2)
