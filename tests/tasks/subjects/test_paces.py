"""Engines and parts with no tails, start dates or utilization: their pace from their own records, or an honest guess."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from analytics.paces import pace_that_fills_positions, paces_between_removals
from tests.support import AS_OF
from tests.workbench import Workbench

SCALE, SHAPE = 12_000, 2.5
SHORT_HAUL = "tail,date,total_hours,total_cycles\n" + "".join(
    f"N{tail}SH,{AS_OF - timedelta(back)},{6 * (3000 - back)},{4 * (3000 - back)}\n"
    for tail in (1, 2)
    for back in (3000, 0)
)
YEAR_AHEAD = "FROM results.engine_risk WHERE horizon_months = 12"


def day(offset):
    return AS_OF + timedelta(int(offset))


def engine_runs(paces, days_in_shop=120):
    """An engine for each pace, from new about eight years ago. `chance` is an open run's true one within a year."""
    random, runs = np.random.default_rng(3), []
    for engine, pace in enumerate(paces):
        on = -int(random.integers(2200, 2900))
        while on < 0:
            life = SCALE * random.weibull(SHAPE)
            off, hours = on + int(life / pace) + 1, min(life, -on * pace)
            chance = 1 - np.exp((hours / SCALE) ** SHAPE - ((hours + 365 * pace) / SCALE) ** SHAPE)
            ending = (day(off), "no", None) if off <= 0 else (None, None, chance)
            runs.append((f"E{engine}", "M", round(hours), round(hours / 5) + 1, *ending, pace))
            on = off + int(days_in_shop * random.uniform(0.6, 1.4))
    names = ["engine_serial", "model", "hours", "cycles", "removed_on", "planned", "chance", "pace"]
    return pl.DataFrame(runs, names, orient="row", infer_schema_length=None)


def engines_of(runs, **others):
    return Workbench(shop_visits=runs.drop("chance", "pace"), **others).analyse("engines")


@pytest.mark.parametrize("others", [{}, {"utilization": SHORT_HAUL}])
def test_an_engines_removal_dates_show_its_pace(others):
    runs = engine_runs(np.linspace(12, 14, 80))
    bench = engines_of(runs, **others)
    assert bench.rows(f"SELECT DISTINCT status, is_utilisation_assumed {YEAR_AHEAD}") == [("ok", False)]
    assert bench.value(f"SELECT avg(hours_per_month) {YEAR_AHEAD}") == pytest.approx(13 * 365.25 / 12, rel=0.03)
    assert bench.value(f"SELECT avg(shop_visit_probability) {YEAR_AHEAD}") == pytest.approx(
        runs["chance"].mean(), rel=0.12
    )


def test_engines_of_one_family_keep_their_own_paces():
    runs = engine_runs([8.0, 15.0] * 40)
    paces = engines_of(runs).frame(f"SELECT engine_serial, hours_per_month * 12 / 365.25 AS shown {YEAR_AHEAD}")
    errors = paces.join(runs, on="engine_serial").select((pl.col("shown") / pl.col("pace") - 1).abs()).to_series()
    assert errors.quantile(0.8) < 0.05


def test_gaps_separate_time_in_the_shop_from_time_on_wing_despite_missing_runs():
    random = np.random.default_rng(0)
    hours = random.uniform(2000, 16_000, 300)
    gaps = hours / 11 + random.gamma(4, 50, 300) + 900 * (random.random(300) < 0.05)
    assert paces_between_removals(np.arange(300), gaps, hours).usual == pytest.approx(11, rel=0.05)


def test_a_guessed_pace_is_not_another_fleets_and_its_bounds_cover_the_truth():
    runs = engine_runs([14.0] * 80)
    runs = runs.with_columns(engine_serial=pl.format("E{}", pl.int_range(pl.len()))).sample(fraction=0.6, seed=0)
    bench = engines_of(runs, utilization=SHORT_HAUL)
    assert bench.rows(f"SELECT DISTINCT is_utilisation_assumed, round(hours_per_month) {YEAR_AHEAD}") == [(True, 250)]
    assert {"ok"}.isdisjoint(bench.frame("FROM results.engine_risk")["status"])
    assert {"ok"}.isdisjoint(bench.frame("FROM results.engine_forecast")["status"])
    risks = bench.frame(YEAR_AHEAD).join(runs, on="engine_serial")
    assert (
        risks["chance"].is_between(risks["shop_visit_probability_lower"], risks["shop_visit_probability_upper"]).mean()
        > 0.9
    )


def test_engine_fits_on_guessed_entry_ages_are_not_ok():
    runs = engine_runs([14.0] * 80).filter((pl.col("removed_on") > day(-500)).fill_null(True))
    runs = runs.with_columns(engine_serial=pl.format("E{}", pl.int_range(pl.len()))).sample(fraction=0.6, seed=0)
    bench = engines_of(runs, settings=f"[engines]\nrecords_begin = {day(-500)}")
    assert bench.rows("SELECT status FROM results.engine_fits WHERE is_selected") == [("entry_age_assumed",)]


def positions(seed, pace, joining=0.0, count=300, days=1400):
    """Stays at a constant hazard, with removals on record for the last `days`. Some positions may be `joining` in those."""
    random, stays = np.random.default_rng(seed), []
    for _ in range(count):
        own, on = pace * random.uniform(0.95, 1.05), -random.uniform(days, 2 * days)
        on = -random.uniform(0, days) if random.random() < joining else on
        while on < 0:
            off = on + random.exponential(20_000) / own
            if off > -days:
                stays.append((min(off, 0), off < 0, own * (min(off, 0) - on), own * (min(off, 0) - max(on, -days))))
            on = off
    return pl.DataFrame(stays, {"end": float, "is_removed": bool, "hours": float, "watched": float}, orient="row")


def parts_of(stays, *analyses, **others):
    records = stays.select(
        pn=pl.lit("P"),
        sn=pl.int_range(pl.len()) + 1,
        removed_on=pl.when("is_removed").then(AS_OF + pl.duration(days=pl.col("end").ceil().cast(pl.Int64))),
        removal_type=pl.when("is_removed").then(pl.lit("U")),
        hours=pl.col("hours").round(),
    )
    return Workbench(components=records, **others).analyse(*analyses)


def all_time(bench):
    return bench.one("FROM results.part_reliability WHERE clock = 'hours' AND window_years IS NULL")


def mtbur_of(stays):
    return stays["watched"].sum() / stays["is_removed"].sum()


@pytest.mark.parametrize("pace", [5, 13])
def test_stays_that_line_up_with_the_removals_show_the_pace(pace):
    stays = positions(1, pace)
    bench = parts_of(stays, "part_rates", "removals", utilization=SHORT_HAUL)
    assert all_time(bench)["status"] == "ok"
    assert all_time(bench)["mtbur"] == pytest.approx(mtbur_of(stays), rel=0.04)
    assert bench.value("SELECT avg(usage_per_day) FROM results.unit_risk WHERE status = 'ok'") == pytest.approx(
        pace, rel=0.04
    )


@pytest.mark.parametrize(("joining", "least", "most"), [(0, 38, 40), (0.15, 0, 1)])
def test_stays_line_up_only_while_the_positions_are_the_same(joining, least, most):
    def lines_up(stays):
        ends, is_removed = stays["end"].to_numpy(), stays["is_removed"].to_numpy()
        return pace_that_fills_positions(ends, stays["hours"].to_numpy(), ~is_removed, ends[is_removed]).is_lined_up

    assert least <= sum(lines_up(positions(seed, 12, joining)) for seed in range(40)) <= most


@pytest.fixture(scope="module")
def guessed():
    stays = positions(2, 14, joining=0.2)
    settings = f"[components]\nrecords_begin = {day(-1400)}\n[parts.P]\noem_mtbur_hours = 90000\nplanned_cost = 1\nfailure_cost = 9"
    analyses = ("part_rates", "life_fits", "replacement", "removals")
    return stays, parts_of(stays, *analyses, utilization=SHORT_HAUL, settings=settings)


def test_bounds_on_a_guessed_entry_cover_the_truth(guessed):
    stays, bench = guessed
    rates = all_time(bench)
    assert rates["status"] == "entry_age_assumed"
    assert rates["mtbur"] < 0.8 * mtbur_of(stays)
    assert rates["mtbur_lower"] < mtbur_of(stays) < rates["mtbur_upper"]


def test_verdicts_on_a_guessed_entry_are_withheld(guessed):
    _, bench = guessed
    assert all_time(bench)["against_benchmark"] is None
    assert bench.value("SELECT count(pattern) + count(scale_upper) FROM results.life_fits") == 0
    assert bench.value("SELECT count(*) FROM results.life_table WHERE status = 'ok'") == 0
    assert bench.rows("SELECT status, decision FROM results.replacement_ages") == [("entry_age_assumed", None)]


def test_a_forecast_on_a_borrowed_pace_is_not_ok_and_covers_the_truth(guessed):
    _, bench = guessed
    year = bench.one("FROM results.removal_forecasts WHERE horizon_days = 365")
    assert year["status"] == "pace_assumed"
    assert year["expected_removals_lower"] < 300 * 365 * 14 / 20_000 < year["expected_removals_upper"]
    upper = bench.value("SELECT min(removal_probability_upper) FROM results.unit_risk WHERE horizon_days = 365")
    assert upper > 1 - np.exp(-365 * 14 / 20_000)
