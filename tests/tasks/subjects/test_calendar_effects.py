"""Changes over the years, and in the fleet ahead, that a method has no term for."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from tests.support import AS_OF, as_csv, renewed, weibull_life
from tests.workbench import Workbench


def worse_from(step):
    """An exponential life, whose hazard is five times as high from that day on."""

    def life(random, day, is_first):
        before, hazard = 9 * max(step - day, 0), random.exponential()
        return 15_000 * hazard if 15_000 * hazard < before else before + 3000 * (hazard - before / 15_000)

    return life


def verdict_on_repairs(life):
    stays = renewed("P", life, np.random.default_rng(3), positions=300, days=2500)
    return Workbench(components=stays).analyse("part_comparisons").value("SELECT verdict FROM results.repair_effects")


def test_a_change_over_the_years_is_no_effect_of_repair():
    assert verdict_on_repairs(worse_from(900)) == "not_shown"


def test_an_effect_of_repair_stands_within_periods():
    assert (
        verdict_on_repairs(lambda random, day, is_first: random.exponential(15_000 if is_first else 5000)) == "shorter"
    )


@pytest.mark.parametrize(
    ("life", "status"),
    [
        (lambda random, day, is_first: random.weibull(3) * (6000 if day < 2400 else 1200), "date_ignored"),
        (lambda random, day, is_first: random.weibull(3) * (6000 if random.random() < 0.5 else 1200), "ok"),
    ],
)
def test_two_populations_are_ok_only_if_both_flew_at_once(life, status):
    bench = Workbench(components=renewed("P", life, np.random.default_rng(3), positions=40)).analyse("life_fits")
    assert bench.value("SELECT status FROM results.life_fits WHERE distribution = 'weibull_mixture'") == status


def test_deliveries_take_the_ok_only_of_the_horizons_that_they_swell():
    stays = renewed("P", weibull_life(1, 5000), np.random.default_rng(3), positions=40, days=1500)
    roster = [(f"N{100 + place}AA", "A320", date(2015, 1, 13)) for place in range(20)]
    roster += [(f"N{200 + place}AA", "A320", AS_OF + timedelta(100)) for place in range(8)]
    bench = Workbench(components=stays, aircraft=as_csv([("tail", "model", "joined_on"), *roster])).analyse("removals")
    statuses = dict(bench.rows("SELECT horizon_days, status FROM results.removal_forecasts"))
    assert (statuses[90], statuses[365]) == ("ok", "omits_deliveries")


@pytest.mark.parametrize(("yearly_change", "status"), [(0.0, "ok"), (0.25, "date_ignored")])
def test_frailty_and_curves_are_not_ok_where_the_calendar_moves_the_rate(yearly_change, status):
    random, months = np.random.default_rng(3), pl.date_range(date(2021, 1, 1), AS_OF, "1mo", eager=True)
    flown, entries = [], []
    for tail in range(20):
        for place, month in enumerate(months):
            flown.append((f"N{tail + 1}AA", f"{month:%Y-%m}", 250, 100, 2500 * tail + 250 * (place + 1)))
            days = random.integers(0, 28, random.poisson(2 * np.exp(yearly_change * place / 12)))
            entries += [
                (f"N{tail + 1}AA", month + timedelta(int(day)), "21", f"Fault {place} {one}")
                for one, day in enumerate(days)
            ]
    bench = Workbench(
        utilization=as_csv([("tail", "date", "flight_hours", "cycles", "total_hours"), *flown]),
        logbook=as_csv([("tail", "date", "ata", "discrepancy"), *entries]),
    ).analyse("aging")
    statuses = "SELECT status FROM results.tail_frailty UNION SELECT status FROM results.aging_curves"
    assert bench.rows(statuses) == [(status,)]
