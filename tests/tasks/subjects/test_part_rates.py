"""MTBUR and MTBF where rulings or ages are missing."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from analytics.rulings import shop_finding_delay_days
from tests.support import AS_OF, Near
from tests.workbench import Workbench


def rates(bench, window="NULL"):
    return bench.one(
        f"FROM results.part_reliability WHERE clock = 'hours' AND window_years IS NOT DISTINCT FROM {window}"
    )


def waits(share_ruled, repair_days, samples=100):
    random = np.random.default_rng(5)
    for _ in range(samples):
        days, is_fault = random.integers(0, 2900, 2000).astype(float), random.random(2000) < 0.6
        is_ruled = (random.random(2000) < share_ruled(days)) & (days >= np.where(is_fault, repair_days, 10))
        yield shop_finding_delay_days(days, is_ruled, is_ruled & is_fault)


@pytest.mark.parametrize(
    ("now", "before", "since"), [(0.93, 0.93, 0), (0.7, 0.7, 0), (0.7, 0.9, 1400), (0.4, 0.9, 300)]
)
def test_reports_that_go_missing_are_no_slow_shop(now, before, since):
    assert sum(wait > 90 for wait in waits(lambda days: np.where(days < since, now, before), 10)) <= 3


@pytest.mark.parametrize("repair_days", [120, 300])
def test_a_slow_shop_shows_through_a_fall_in_the_share(repair_days):
    assert np.median(list(waits(lambda days: np.where(days < 1400, 0.7, 0.9), repair_days))) == pytest.approx(
        repair_days, abs=10
    )


def ruled_on(is_reported, is_fault, days_until_sent=None):
    """A removal a day for 2,000 days, each after 100 hours. The arguments are expressions in the days `back`."""
    stays = pl.DataFrame({"back": range(2000)}).with_columns(
        pn=pl.lit("P"), sn=pl.col("back") + 1, removed_on=AS_OF - pl.duration(days="back")
    )
    findings = stays.filter(is_reported).with_columns(
        finding=pl.lit("seen"), confirmed=pl.when(is_fault).then(pl.lit("yes")).otherwise(pl.lit("no"))
    )
    if days_until_sent:
        findings = findings.with_columns(sent_on=pl.col("removed_on") + timedelta(days_until_sent))
    stays = stays.with_columns(installed_on=pl.col("removed_on") - timedelta(10), removal_type=pl.lit("U"), hours=100)
    return Workbench(components=stays.drop("back"), shop_findings=findings.drop("back")).analyse("part_rates")


def test_each_ruling_stands_for_the_removals_of_its_own_period():
    """Lately a third of the removals are ruled on, and four in five are faults. Before, all were, and two in five."""
    back = pl.col("back")
    bench = ruled_on((back >= 1000) | (back % 3 == 0), back % 5 < pl.when(back < 1000).then(4).otherwise(2))
    assert rates(bench)["ruled_until"] == Near(AS_OF, 3)
    assert rates(bench)["mtbf"] == pytest.approx(100 / 0.6, rel=0.01)
    assert rates(bench)["no_fault_found_rate"] == pytest.approx(0.4, abs=0.005)
    assert rates(bench, 1)["mtbf"] == pytest.approx(100 / 0.8, rel=0.03)


def test_the_shop_is_given_the_time_that_units_take_to_reach_it():
    back = pl.col("back")
    assert rates(ruled_on((back >= 40) & (back % 40 == 0), back % 80 == 0, 30))["ruled_until"] == AS_OF - timedelta(30)


def with_ages(removed, on_wing):
    count = len(removed)
    stays = pl.DataFrame({"hours": [*removed, *on_wing]}, {"hours": pl.Float64}).with_row_index("sn", 1)
    is_removed = pl.col("sn") <= count
    stays = stays.with_columns(
        pn=pl.lit("P"),
        removed_on=pl.when(is_removed).then(AS_OF - pl.duration(days=5 * pl.col("sn").cast(pl.Int64))),
        removal_type=pl.when(is_removed).then(pl.lit("U")),
    )
    return rates(Workbench(components=stays).analyse("part_rates"))


def blanked(ages):
    return [None if place % 2 else age for place, age in enumerate(ages)]


REMOVED, ON_WING = list(np.linspace(100, 700, 60)), list(np.linspace(300, 900, 150))
MTBUR = (60 * 400 + 150 * 600) / 60


@pytest.mark.parametrize("on_wing", [ON_WING, blanked(ON_WING)])
def test_removals_with_no_age_count(on_wing):
    estimated, whole = with_ages(blanked(REMOVED), on_wing), with_ages(REMOVED, ON_WING)
    assert estimated["status"] == "ok"
    assert (estimated["unscheduled_removals"], estimated["removals_without_age"]) == (60, 30)
    assert estimated["mtbur"] == pytest.approx(MTBUR, rel=0.01)
    assert estimated["mtbur_upper"] / estimated["mtbur_lower"] > whole["mtbur_upper"] / whole["mtbur_lower"]


@pytest.mark.parametrize(("removed", "on_wing"), [([None] * 60, ON_WING), (REMOVED, [None] * 150)])
def test_with_no_stays_alike_to_estimate_from_the_rate_is_not_ok(removed, on_wing):
    rate = with_ages(removed, on_wing)
    assert rate["status"] == "too_few_ages"
    assert rate["mtbur_lower"] < MTBUR < rate["mtbur_upper"]
