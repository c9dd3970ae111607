"""Parts whose scheduled removals are due by age, or are failing units that checks caught, or both."""

from dataclasses import replace
from math import gamma, inf

import pytest

from tests.support import playground
from tests.tasks.subjects.checked_parts import FAILURE_COST, Upkeep, at_hours, put_parts

pytestmark = pytest.mark.slow


def mostly_at_1000(random, on, pace):
    """Some units are left on, so that the ages beyond are seen."""
    return at_hours(1000, early=0.03)(random, on, pace) if random.random() > 0.15 else inf


CHECKED = Upkeep(warning=350)
PARTS = {
    "CHECKED": CHECKED,
    "SOME-RULED": replace(CHECKED, ruled=0.4),
    "NONE-RULED": replace(CHECKED, ruled=0),
    "ROBBED": replace(CHECKED, robbed=0.4),
    "WEARS": replace(CHECKED, shape=3),
    "BRAKE": Upkeep(shape=7, warning=600, sudden_life=20_000, ruled=0),
    "ALWAYS-CAUGHT": Upkeep(shape=4, warning=600),
    "LIMIT": Upkeep(due=mostly_at_1000),
    "LIMIT-WORN": Upkeep(due=mostly_at_1000, of_overhauls="yes"),
    "LIMIT-SOUND": Upkeep(due=mostly_at_1000, of_overhauls="no"),
    "BOTH": replace(CHECKED, due=mostly_at_1000, of_overhauls="yes"),
    "BOTH-UNRULED": replace(CHECKED, due=mostly_at_1000, ruled=0),
    "YEARLY": Upkeep(due=lambda random, on, pace: on + 365 - int(random.integers(15)), of_overhauls="yes"),
    "EVERY-CHECK": Upkeep(due=lambda random, on, pace: 400 * (on // 400 + 1), of_overhauls="yes"),
    "CHANGED": Upkeep(due=lambda random, on, pace: on + int((2000 if on < 1500 else 3500) / pace), of_overhauls="yes"),
    "CATCHES-UNRULED": replace(CHECKED, of_catches=None),
}
ON_CONDITION = ("CHECKED", "SOME-RULED", "NONE-RULED", "ROBBED", "BRAKE", "ALWAYS-CAUGHT")
AT_A_LIMIT = ("LIMIT", "LIMIT-WORN", "LIMIT-SOUND", "YEARLY", "EVERY-CHECK", "CHANGED")


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    project = put_parts(playground(tmp_path_factory.mktemp("on-condition")), PARTS, seed=2)
    project.configure("[output]\nexcel_rows = 0").run()
    return project


def mean_life(part):
    return PARTS[part].scale * gamma(1 + 1 / PARTS[part].shape)


def fit(fleet, part):
    weibull = "distribution = 'weibull' AND method = 'mle' AND clock = 'hours'"
    return fleet.one(f"FROM results.life_fits WHERE part_number = '{part}' AND {weibull}")


def rates(fleet, part):
    return fleet.one(
        f"FROM results.part_reliability WHERE part_number = '{part}' AND clock = 'hours' AND window_years IS NULL"
    )


def decision(fleet, part):
    return fleet.one(f"FROM results.replacement_ages WHERE part_number = '{part}'")


@pytest.mark.parametrize("part", ["CHECKED", "SOME-RULED", "ROBBED", "WEARS", "BOTH", *AT_A_LIMIT])
def test_a_catch_ends_a_life_and_an_overhaul_does_not(fleet, part):
    assert fit(fleet, part)["mean"] == pytest.approx(mean_life(part), rel=0.2)


@pytest.mark.parametrize("part", ["CHECKED", "SOME-RULED", "BOTH", "LIMIT-WORN"])
def test_mtbf_counts_the_catches(fleet, part):
    assert rates(fleet, part)["mtbf"] == pytest.approx(mean_life(part), rel=0.2)


def test_mtbur_does_not(fleet):
    found = rates(fleet, "CHECKED")
    assert found["mtbur_lower"] < 1 / CHECKED.in_the_long_run()["failed"] < found["mtbur_upper"]


def test_a_life_that_may_lack_most_failures_is_not_ok(fleet):
    assert fit(fleet, "NONE-RULED")["status"] == "removals_unexplained"


def test_a_forecast_tells_catches_from_unscheduled_removals(fleet):
    found = fleet.one("FROM results.removal_forecasts WHERE part_number = 'CHECKED' AND horizon_days = 365")
    hours, true = 60 * 365 * 9, CHECKED.in_the_long_run()
    assert found["expected_removals"] == pytest.approx(hours * true["failed"], rel=0.35)
    assert found["scheduled_removals"] == pytest.approx(hours * true["caught"], rel=0.35)


@pytest.mark.parametrize("part", ON_CONDITION)
def test_removals_at_no_age_are_no_schedule(fleet, part):
    assert decision(fleet, part)["current_policy"] == "on_condition"


@pytest.mark.parametrize("part", ON_CONDITION)
def test_units_are_not_left_on(fleet, part):
    assert decision(fleet, part)["decision"] == "keep"


@pytest.mark.parametrize("part", ["CHECKED", "NONE-RULED", "WEARS", "BRAKE", "ALWAYS-CAUGHT"])
def test_a_catch_costs_a_planned_change(fleet, part):
    assert decision(fleet, part)["current_cost_rate"] == pytest.approx(PARTS[part].in_the_long_run()["cost"], rel=0.25)


@pytest.mark.parametrize("part", ["CHECKED", "NONE-RULED", "BOTH"])
def test_without_the_checks_every_life_costs_a_failure(fleet, part):
    assert decision(fleet, part)["run_to_failure_cost_rate"] == pytest.approx(FAILURE_COST / mean_life(part), rel=0.2)


def test_an_age_limit_for_a_checked_part_saves_what_it_says(fleet):
    found, upkeep = decision(fleet, "WEARS"), PARTS["WEARS"]
    cost = replace(upkeep, due=at_hours(found["replacement_age"])).in_the_long_run()["cost"]
    assert found["saving_share_lower"] < 1 - cost / upkeep.in_the_long_run()["cost"] < found["saving_share_upper"]


@pytest.mark.parametrize("part", [*AT_A_LIMIT, "BOTH", "BOTH-UNRULED"])
def test_removals_at_an_age_are_a_schedule(fleet, part):
    assert decision(fleet, part)["current_policy"] == "schedule_on_record"


@pytest.mark.parametrize("part", ["LIMIT", "LIMIT-SOUND"])
def test_a_needless_limit_may_go(fleet, part):
    assert decision(fleet, part)["decision"] == "run_to_failure"


@pytest.mark.parametrize("part", ["LIMIT-WORN", "BOTH"])
def test_a_limit_stays_where_the_shop_finds_the_units_failing(fleet, part):
    assert decision(fleet, part)["decision"] == "keep"
    assert "were failing" in decision(fleet, part)["reason"]


def test_the_checks_stay_when_a_limit_goes(fleet):
    assert decision(fleet, "BOTH-UNRULED")["decision"] == "on_condition"


def test_unexplained_removals_leave_no_estimate_of_mtbf(fleet):
    assert rates(fleet, "CATCHES-UNRULED")["mtbf"] is None


def test_its_lower_bound_takes_them_for_failures(fleet):
    assert rates(fleet, "CATCHES-UNRULED")["mtbf_lower"] == pytest.approx(CHECKED.scale, rel=0.2)
