"""Engine runs answer to the same identities as stays."""

import polars as pl
import pytest

from tests.support import AS_OF
from tests.tasks.derive.books.test_stays import AT_RANDOM
from tests.tasks.derive.books.tidy_stays import FLYING, IS_OPEN, ON_SOME_TAILS, STAYS, bench_of, changed, outcomes

RUNS = (
    STAYS.with_columns(luck=AT_RANDOM)
    .filter(part_number="PUMP-1")
    .select(
        *("tail", "removed_on", "luck"),
        engine_serial="serial_number",
        model=pl.lit("CFM56-5B"),
        run_started_on="installed_on",
        hours="tsi",
        cycles="csi",
        planned=pl.when(~IS_OPEN).then(False),
    )
)
TOTALS = "SELECT count(*), count(*) FILTER (is_failure), round(sum(hours), -3) FROM core.engine_runs"


def of_runs(runs, **others):
    return bench_of(None, shop_visits=runs.drop("luck"), **others)


def test_tidy_runs_balance():
    assert outcomes(of_runs(RUNS)) == set()


@pytest.mark.parametrize(
    "runs",
    [
        changed(RUNS, IS_OPEN, removed_on=AS_OF),
        changed(RUNS, ON_SOME_TAILS, hours=pl.col("hours") / 10),
        pl.concat([RUNS, RUNS.filter(~IS_OPEN).with_columns(engine_serial="X" + pl.col("engine_serial"))]),
    ],
    ids=["extract date", "tenths", "twice"],
)
def test_runs_are_repaired(runs):
    bench = of_runs(runs)
    assert {outcome for _, outcome in outcomes(bench)} == {"repaired"}
    assert bench.rows(TOTALS) == [(RUNS.height, RUNS["removed_on"].count(), round(RUNS["hours"].sum(), -3))]


def test_engines_that_change_aircraft_within_a_run_are_not_missing():
    has_moved = (pl.col("luck") < 0.2) & (pl.col("run_started_on") < pl.col("removed_on"))
    runs = changed(RUNS, has_moved, tail=pl.col("tail").shift(15, fill_value="N124"))
    assert "unexplained" not in {outcome for _, outcome in outcomes(of_runs(runs))}


def test_missing_visits_leave_no_risk_ok():
    bench = of_runs(RUNS.filter(IS_OPEN | (pl.col("luck") > 0.4))).analyse("engines")
    assert "ok" not in bench.frame("SELECT status FROM results.engine_risk")["status"]
    assert ("position_filled", "unexplained") in outcomes(bench)


@pytest.mark.parametrize(
    ("engines", "expected"), [("CFM56-5B", set()), ("TRENT 700", {("steady_column", "unexplained")})]
)
def test_long_flights_alone_do_not_make_another_model(engines, expected):
    flying = changed(FLYING, ON_SOME_TAILS, cycles=pl.col("cycles") // 3)
    runs = changed(RUNS, ON_SOME_TAILS, model=pl.lit(engines)).drop("run_started_on")
    assert outcomes(of_runs(runs, flying=flying)) == expected
