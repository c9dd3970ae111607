"""Misrecorded flying is corrected from the units' ages, or else left in doubt."""

import numpy as np
import polars as pl
import pytest

from tests.support import AS_OF
from tests.tasks.derive.books.tidy_stays import (
    FLYING,
    ON_SOME_TAILS,
    ROSTER,
    STAYS,
    bench_of,
    changed,
    days_ago,
    outcomes,
)

HOURS, CYCLES, DAY = pl.col("flight_hours"), pl.col("cycles"), pl.col("date")
LATELY = days_ago(365) < DAY
AT_RANDOM = pl.lit(pl.Series(np.random.default_rng(5).random(FLYING.height)))
DAMAGED = {
    "doubled": changed(FLYING, LATELY & (HOURS <= 12), flight_hours=2 * HOURS, cycles=2 * CYCLES),
    "rows lost": FLYING.filter(AT_RANDOM > 0.3),
    "some tails stop": FLYING.filter(~(LATELY & ON_SOME_TAILS)),
    "tenths": FLYING.with_columns(HOURS / 10),
    "halved on some tails": changed(FLYING, ON_SOME_TAILS, flight_hours=HOURS / 2),
    "clocks swapped": FLYING.with_columns(flight_hours=CYCLES, cycles=HOURS.round().cast(pl.Int64)),
}
REPORTS = FLYING.filter(AT_RANDOM < 0.15).select(
    "tail",
    "date",
    ata=pl.lit("21"),
    reported_by=pl.lit("pilot"),
    discrepancy=pl.format("fault {}", pl.int_range(pl.len())),
)


def last_years_hours(bench):
    return bench.analyse("exposure").value(
        f"SELECT sum(flight_hours) FROM results.exposure WHERE year(month) = {AS_OF.year}"
    )


@pytest.mark.parametrize("damage", DAMAGED)
def test_the_units_ages_correct_the_flying(damage):
    bench = bench_of(flying=DAMAGED[damage])
    assert outcomes(bench) == {("flying", "repaired")}
    assert last_years_hours(bench) == pytest.approx(FLYING.filter(LATELY)["flight_hours"].sum(), rel=0.04)


@pytest.mark.parametrize("witness", ["units", "pilots"])
def test_no_flying_is_invented_for_a_fleet_that_stood(witness):
    """The whole fleet stands for 150 days, which have no rows, and then goes on where it left off."""

    def resumed(rows, *columns):
        return rows.with_columns(
            pl.col(name) - pl.duration(days=150 * (pl.col(name) < days_ago(100))) for name in columns
        )

    stays = resumed(STAYS, "installed_on", "removed_on") if witness == "units" else None
    reports = resumed(REPORTS, "date") if witness == "pilots" else None
    bench = bench_of(stays, resumed(FLYING, "date"), roster=None, logbook=reports).analyse("exposure")
    assert bench.value("SELECT sum(flight_hours) FROM results.exposure") == pytest.approx(FLYING["flight_hours"].sum())


def test_an_aircraft_that_flies_on_has_not_retired():
    bench = bench_of(roster=ROSTER.with_columns(retired_on=pl.when(ON_SOME_TAILS).then(days_ago(400))))
    assert bench.value("SELECT count(*) FROM core.fleet WHERE is_retired") == 0
    assert ("flying", "repaired") in outcomes(bench)


def statuses_by_year(flying, reports):
    months = "FROM results.fleet_metrics WHERE window_months = 1 AND year(month) > 2023"
    bench = bench_of(None, flying, logbook=reports).analyse("metrics")
    return dict(bench.rows(f"SELECT year(month), list(DISTINCT status) {months} GROUP BY 1"))


def test_without_units_the_pilots_reports_show_doubled_flying():
    assert statuses_by_year(DAMAGED["doubled"], REPORTS) == {2024: ["ok"], 2025: ["unreconciled"]}


def test_flying_that_halves_with_its_reports_is_real():
    flying = FLYING.filter(~LATELY | (DAY.dt.ordinal_day() % 2 == 1))
    assert statuses_by_year(flying, REPORTS.join(flying, on=["tail", "date"], how="semi")) == {
        2024: ["ok"],
        2025: ["ok"],
    }
