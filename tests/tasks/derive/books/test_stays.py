"""Damaged stays give the tidy fleet's figures with the repair named, or lose their ok."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from tests.support import AS_OF
from tests.tasks.derive.books.tidy_stays import (
    FIRST_DAY,
    FLYING,
    IS_OPEN,
    LIVES,
    ON_SOME_TAILS,
    ROSTER,
    STAYS,
    TAILS,
    bench_of,
    changed,
    days_ago,
    figures,
    outcomes,
    tidy_figures,
)

TSI, OFF, ON, PART = pl.col("tsi"), pl.col("removed_on"), pl.col("installed_on"), pl.col("part_number")
ALL, A_DAY, A_YEAR = pl.lit(True), pl.duration(days=1), pl.duration(days=365)
IN_THE_GAP = OFF.is_between(date(2023, 1, 1), date(2024, 3, 31)).fill_null(False)
AT_RANDOM = pl.lit(pl.Series(np.random.default_rng(3).random(STAYS.height)))
AIRFRAME = pl.col("tail").replace_strict(dict(FLYING.group_by("tail").agg(pl.col("flight_hours").sum()).rows()))
RENUMBERED = STAYS.with_columns(serial_number="X" + pl.col("serial_number"))
AS_AGES = {"tsi": "hours", "csi": "cycles"}


def as_transactions(stays):
    unit = ("part_number", "serial_number", "tail", "position")
    installs = stays.select(*unit, transaction_type=pl.lit("install"), transaction_date=ON)
    removals = stays.filter(~IS_OPEN).select(
        *unit, "removal_type", transaction_type=pl.lit("remove"), transaction_date=OFF
    )
    return pl.concat([installs, removals], how="diagonal")


EXACTLY_REPAIRED = {
    "tenths": ("stay_time", changed(STAYS, ALL, tsi=TSI * 10)),
    "minutes for a time": ("stay_time", changed(STAYS, IN_THE_GAP, tsi=TSI * 60)),
    "ages since repair in tenths on some tails": (
        "stay_time",
        changed(STAYS, ON_SOME_TAILS, tsi=TSI * 10).rename(AS_AGES).drop("cycles"),
    ),
    "airframe hours": ("stay_time", changed(STAYS, IS_OPEN, tsi=AIRFRAME).rename(AS_AGES).drop("cycles")),
    "clocks swapped": ("stay_time", STAYS.with_columns(tsi="csi", csi=TSI.round().cast(pl.Int64))),
    "noughts": ("stay_time", changed(STAYS, IN_THE_GAP, tsi=0.0)),
    "removals a year late": ("stay_time", changed(STAYS, IN_THE_GAP, removed_on=OFF + A_YEAR)),
    "hours since new": (
        "stay_time",
        changed(STAYS, ON > FIRST_DAY, tsi=TSI + 3000 + 30_000 * AT_RANDOM).rename(AS_AGES).drop("cycles"),
    ),
    "extract date": ("position_filled", changed(STAYS, IS_OPEN, removed_on=AS_OF)),
    "extract date and a default type": (
        "position_filled",
        changed(STAYS, IS_OPEN, removed_on=AS_OF, removal_type=pl.lit("U")),
    ),
    "twice under other serials": ("one_unit_a_position", pl.concat([STAYS, RENUMBERED])),
    "twice, a day apart": (
        "one_unit_a_position",
        pl.concat([STAYS, STAYS.filter(IN_THE_GAP).with_columns(ON + A_DAY, OFF + A_DAY)]),
    ),
    "tails left blank": ("position_filled", changed(STAYS, IN_THE_GAP, tail=None)),
    "two spellings": ("units_on_wing", changed(STAYS, ON_SOME_TAILS & IS_OPEN, part_number=PART.str.replace("-", ""))),
    "a spelling on some tails": ("units_on_wing", changed(STAYS, ON_SOME_TAILS, part_number=PART.str.replace("-", ""))),
    "no installed list": ("units_on_wing", STAYS.filter(~IS_OPEN)),
    "stored units": (
        "units_on_wing",
        pl.concat([STAYS, RENUMBERED.filter(IS_OPEN).drop("tail", "position")], how="diagonal"),
    ),
}
PARTLY_LEFT_OUT = {
    "cut short": STAYS.filter(IS_OPEN | (days_ago(300) > OFF)),
    "a gap": STAYS.filter(~IN_THE_GAP),
    "a gap in one part": STAYS.filter(~(IN_THE_GAP & (PART == "RELAY-2"))),
    "some tails": STAYS.filter(IS_OPEN | ~ON_SOME_TAILS),
    "a gap in transactions": as_transactions(STAYS).filter(
        ~pl.col("transaction_date").is_between(date(2023, 1, 1), date(2023, 12, 31))
    ),
}
NOT_SETTLED = {
    "scattered removals": ("position_filled", STAYS.filter(IS_OPEN | (AT_RANDOM > 0.35))),
    "all hours halved": ("stay_time", changed(STAYS, ALL, tsi=TSI / 2)),
    "types": ("steady_column", changed(STAYS, ON_SOME_TAILS & ~IS_OPEN, removal_type=pl.lit("scheduled"))),
}


def assert_like_the_tidy_fleet(bench, within):
    got = figures(bench)
    assert {name: value for name, (value, _) in got.items()} == pytest.approx(tidy_figures(), rel=within)
    assert {status for _, status in got.values()} == {"ok"}


def test_the_tidy_fleet_balances_and_has_its_true_lives():
    bench = bench_of()
    assert outcomes(bench) == set()
    assert bench.value("SELECT count(DISTINCT \"check\") FROM core.books WHERE part_number = 'FAN-3'") == 5
    truth = {
        f"{name} {part}": life[place] for part, life in LIVES.items() for place, name in enumerate(("shape", "scale"))
    }
    assert {name: tidy_figures()[name] for name in truth} == pytest.approx(truth, rel=0.1)


@pytest.mark.parametrize("damage", EXACTLY_REPAIRED)
def test_what_a_third_record_settles_is_repaired(damage):
    check, stays = EXACTLY_REPAIRED[damage]
    bench = bench_of(stays)
    assert outcomes(bench) == {(check, "repaired")}
    assert_like_the_tidy_fleet(bench, within=0.02)


@pytest.mark.parametrize("damage", PARTLY_LEFT_OUT)
def test_days_without_removals_are_left_out(damage):
    bench = bench_of(PARTLY_LEFT_OUT[damage])
    assert ("position_filled", "repaired") in outcomes(bench)
    assert_like_the_tidy_fleet(bench, within=0.1)


@pytest.mark.parametrize("damage", NOT_SETTLED)
def test_what_nothing_settles_is_unreconciled(damage):
    check, stays = NOT_SETTLED[damage]
    bench = bench_of(stays)
    assert (check, "unexplained") in outcomes(bench)
    statuses = {status for _, status in figures(bench).values()}
    assert "unreconciled" in statuses
    assert "ok" not in statuses


def test_an_imbalance_touches_only_its_part_and_its_years():
    stays = STAYS.filter(~((PART == "RELAY-2") & (days_ago(365) < OFF) & (AT_RANDOM < 0.3)).fill_null(False))
    touched = (
        bench_of(stays)
        .analyse("part_rates")
        .rows("SELECT DISTINCT part_number, window_years FROM results.part_reliability WHERE status = 'unreconciled'")
    )
    assert touched == [("RELAY-2", 1)]


def test_the_records_as_supplied_do_not_change():
    assert bench_of(changed(STAYS, ALL, tsi=TSI * 10)).value(
        "SELECT sum(hours_since_installation) FROM core.component_records"
    ) == pytest.approx(10 * STAYS["tsi"].sum())


def test_without_flying_a_change_of_unit_shows_in_the_pace():
    bench = bench_of(changed(STAYS, IN_THE_GAP, tsi=TSI / 60), flying=None, roster=None)
    assert outcomes(bench) == {("stay_time", "repaired")}
    assert_like_the_tidy_fleet(bench, within=0.02)


def test_a_setting_takes_a_feed_as_supplied():
    settings = '[quality.as_supplied]\ncomponents = ["stay_time"]'
    bench = bench_of(changed(STAYS, ALL, tsi=TSI * 10), settings=settings)
    assert outcomes(bench) == set()
    assert bench.value("SELECT sum(hours) FROM core.components") == pytest.approx(10 * STAYS["tsi"].sum())


def next_quarter(stays):
    forecasts = "FROM results.removal_forecasts WHERE horizon_days = 90"
    totals = "sum(expected_removals) AS removals, list(DISTINCT status) AS statuses"
    return bench_of(stays).analyse("removals").one(f"SELECT {totals} {forecasts}")


def keyed_in_late():
    """A removal takes 45 days on average to be keyed in. Until then, its position shows the old unit."""
    is_waiting = ((AS_OF - OFF).dt.total_days() < -45 * AT_RANDOM.log()).fill_null(False)
    stays = STAYS.with_columns(is_waiting=is_waiting)
    stays = stays.filter(
        pl.col("is_waiting").cum_sum().shift(fill_value=0).over("part_number", "tail", "position") == 0
    )
    return changed(stays, pl.col("is_waiting"), removed_on=None, removal_type=None).drop("is_waiting", "tsi", "csi")


@pytest.mark.parametrize("stays", [PARTLY_LEFT_OUT["cut short"], keyed_in_late()], ids=["cut short", "late"])
def test_the_forecast_does_not_fall_with_the_records(stays):
    long_run = STAYS.filter(days_ago(3 * 365) < OFF).height / (3 * 365) * 90
    assert next_quarter(stays) == {"removals": pytest.approx(long_run, rel=0.12), "statuses": ["ok"]}


def test_a_part_with_a_clock_of_its_own_keeps_it():
    stays = changed(STAYS, PART == "RELAY-2", tsi=0.45 * TSI)
    got = figures(bench_of(stays))
    assert got["mtbur RELAY-2"] == (pytest.approx(0.45 * tidy_figures()["mtbur RELAY-2"], rel=0.01), "ok")
    assert got["shape RELAY-2"] == (pytest.approx(tidy_figures()["shape RELAY-2"], rel=0.01), "ok")
    assert next_quarter(stays)["removals"] == pytest.approx(next_quarter(STAYS)["removals"], rel=0.03)


def test_hours_that_a_unit_really_brought_stay_its_age():
    """Used units go on part-worn, and fail by their whole age: a Weibull's hazard goes on from where it stood."""
    random = np.random.default_rng(11)
    brought = random.uniform(0, 4000, 300)
    age = 4000 * ((brought / 4000) ** 2.5 + random.exponential(size=300)) ** (1 / 2.5)
    stays = pl.DataFrame({"part_number": "PUMP-1", "serial_number": range(300), "hours": age, "tsi": age - brought})
    installed_on = FIRST_DAY + pl.duration(days=4 * pl.col("serial_number"))
    stays = stays.with_columns(
        installed_on=installed_on, removed_on=installed_on + pl.duration(days=(TSI // 10).cast(pl.Int64))
    )
    bench = bench_of(stays, flying=None, roster=None)
    assert outcomes(bench) == set()
    assert figures(bench)["shape PUMP-1"][0] == pytest.approx(2.5, rel=0.1)


@pytest.mark.parametrize("is_in_the_roster", [True, False])
def test_stays_closed_as_an_aircraft_leaves_are_survivors(is_in_the_roster):
    left_on = days_ago(200)
    has_left = ON_SOME_TAILS & (IS_OPEN | (left_on < OFF))
    stays = changed(STAYS.filter(~ON_SOME_TAILS | (left_on >= ON)), has_left, removed_on=left_on, removal_type=None)
    roster = ROSTER.with_columns(retired_on=pl.when(ON_SOME_TAILS & is_in_the_roster).then(left_on))
    bench = bench_of(stays.drop("tsi", "csi"), FLYING.filter(~ON_SOME_TAILS | (pl.col("date") <= left_on)), roster)
    assert bench.value("SELECT count(*) FROM core.components WHERE is_failure") == stays["removal_type"].count()
    assert_like_the_tidy_fleet(bench, within=0.05)


def test_units_booked_on_a_go_live_day_are_not_new():
    go_live = date(2021, 6, 1)
    stays = changed(STAYS.filter(IS_OPEN | (go_live < OFF)), go_live > ON, installed_on=go_live).drop("tsi", "csi")
    bench = bench_of(stays)
    assert bench.value("SELECT count(*) FROM core.components WHERE hours IS NULL") == 7 * len(TAILS)
    assert_like_the_tidy_fleet(bench, within=0.1)


def test_a_position_that_another_part_number_takes_over_is_not_vacant():
    modified = changed(STAYS, (PART == "PUMP-1") & (date(2023, 1, 1) < ON), part_number=pl.lit("7741B"))
    assert outcomes(bench_of(modified)) == set()


def test_an_extract_may_be_older_than_the_last_removals():
    bench = bench_of(changed(STAYS, IS_OPEN & (days_ago(7) > ON), removed_on=days_ago(7)).drop("tsi", "csi"))
    assert bench.value("SELECT count(*) FROM core.components WHERE is_failure") == STAYS["removed_on"].count()


def test_a_successor_may_go_on_some_days_late():
    late = pl.min_horizontal(ON + pl.duration(days=(20 * AT_RANDOM).cast(pl.Int64)), OFF, AS_OF)
    bench = bench_of(changed(STAYS, ON > FIRST_DAY, installed_on=late).drop("tsi", "csi"))
    assert outcomes(bench) == set()


def test_a_part_that_a_campaign_took_off_gets_no_stand_ins():
    last_day, is_a_pump = days_ago(300), PART == "PUMP-1"
    stays = STAYS.filter(~is_a_pump | (last_day > ON)).drop("tsi", "csi")
    stays = changed(
        stays, is_a_pump & (IS_OPEN | (last_day <= OFF)), removed_on=last_day, removal_type=pl.lit("scheduled")
    )
    assert bench_of(stays).value("SELECT count(*) FROM core.components WHERE is_stand_in") == 0


def test_removals_alone_give_no_rate_for_a_part_that_seldom_comes_off():
    got = figures(bench_of(STAYS.filter(~IS_OPEN, (PART != "PUMP-1") | (ON == FIRST_DAY) & ON_SOME_TAILS)))
    assert (got["mtbur PUMP-1"][1], got["mtbur FAN-3"][1]) == ("unreconciled", "ok")


def test_a_cut_export_without_tails_lacks_time_before_the_cut_too():
    assert next_quarter(PARTLY_LEFT_OUT["cut short"].drop("tail", "position"))["statuses"] == ["unreconciled"]


def test_a_retrofit_has_no_predecessor():
    assert outcomes(bench_of(STAYS.filter((PART != "PUMP-1") | (date(2022, 1, 1) < ON)))) == set()


def test_a_silence_with_no_flying_on_record_is_left_in_doubt():
    bench = bench_of(STAYS.filter(~IN_THE_GAP).drop("tail", "position"), flying=None, roster=None)
    assert outcomes(bench) == {("position_filled", "unexplained")}
