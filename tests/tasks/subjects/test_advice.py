"""Replacement advice, failure modes and the parts feed through a night."""

import numpy as np
import polars as pl
import pytest
from scipy import integrate, stats

import onwing
from tests.support import playground, renewed, weibull_life
from tests.workbench import Workbench

pytestmark = pytest.mark.slow

PARTS = """P/N,Description,Hard time,Planned cost,Failure cost,Superseded by,Interchangeable with
BATH,Pump,,2000,20000,,
LUMPY,Pump,,2000,20000,,
LATE,Valve,4000,4000,12000,,
EARLY,Valve,9000,1000,30000,,
UNDECLARED,Valve,0,4000,12000,,
OVERRULED,Valve,,2000,20000,,
HALF,Valve,,2000,,,
OLD,Fan,,,,new,
A-2,Fan,,,,,A-1; A-3
A-3,Fan,,1000,9000,,
"""


def bathtub(random, day, is_first):
    return random.exponential(300) if random.random() < 0.25 else 10_000 * random.weibull(5)


def lumpy(random, day, is_first):
    return random.choice([400, 4000, 7000, 12_000], p=[0.1, 0.05, 0.5, 0.35]) * random.uniform(0.97, 1.03)


def two_modes(random):
    """Stays, and findings on three quarters of the removals: a seal that fails at random, and a bearing that wears."""
    modes = []

    def life(random, day, is_first):
        seal, bearing = random.exponential(9000), 8000 * random.weibull(4)
        modes.append("Leaking seal" if seal < bearing else random.choice(["Worn bearing", "WORN  BEARING."]))
        return min(seal, bearing)

    stays = renewed("MODES", life, random, positions=120)
    findings = (
        stays.with_columns(finding=pl.Series(modes)).drop_nulls("removed_on").filter(pl.int_range(pl.len()) % 4 > 0)
    )
    return stays, findings.select("part_number", "serial_number", "removed_on", "finding")


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    random = np.random.default_rng(1)
    stays, findings = two_modes(random)
    pooled = renewed("A-1", weibull_life(2, 9000), random)
    numbers = pl.Series(random.choice(["A-1", "A-2", "A-3"], pooled.height))
    frames = [
        stays,
        pooled.with_columns(part_number=numbers),
        renewed("BATH", bathtub, random),
        renewed("LUMPY", lumpy, random),
        renewed("LATE", weibull_life(3, 10_000), random, hard_time=4000),
        renewed("EARLY", weibull_life(3, 10_000), random, hard_time=9000),
        renewed("UNDECLARED", weibull_life(1, 20_000), random, hard_time=4000),
        renewed("OVERRULED", weibull_life(3, 9000), random),
        renewed("OLD", weibull_life(2, 6000), random),
        renewed("NEW", weibull_life(2, 12_000), random, days=1000),
    ]
    project = playground(tmp_path_factory.mktemp("advice")).put("stays.csv", pl.concat(frames))
    project.put("findings.csv", findings).put("parts.csv", PARTS)
    project.configure("[parts.OVERRULED]\nplanned_cost = 5000\nfailure_cost = 5000\n").run()
    project.pooled_failures = pooled["removed_on"].count()
    return project


def decision(fleet, part):
    return fleet.one(f"FROM results.replacement_ages WHERE part_number = '{part}'")


def test_a_fault_tree_takes_a_bathtub_parts_two_populations(fleet, tmp_path):
    """In mid-life the weak units are gone and the rest are not yet worn. One Weibull would give about 3%."""
    (tmp_path / "tree.xml").write_text(
        '<opsa-mef><define-gate name="top"><event name="a"/></define-gate><define-basic-event name="a"><attributes>'
        '<attribute name="part_number" value="BATH"/><attribute name="age_hours" value="4000"/>'
        "</attributes></define-basic-event></opsa-mef>"
    )
    found = onwing.evaluate_fault_tree(tmp_path / "tree.xml", fleet.root, mission_time=300)
    assert found.top_probability_lower < 1 - np.exp(0.4**5 - 0.43**5) < found.top_probability_upper < 0.01
    assert "weibull_mixture" in found.remarks[0]


def test_a_bathtub_part_is_replaced_where_it_wears_out(fleet):
    found = decision(fleet, "BATH")
    assert (found["decision"], found["distribution"]) == ("replace", "weibull_mixture")
    assert found["replacement_age"] == pytest.approx(6500, abs=540)  # three standard errors
    assert found["saving_share"] == pytest.approx(0.43, abs=0.08)  # three standard errors
    fits = fleet.frame("FROM results.life_fits WHERE part_number = 'BATH' AND clock = 'hours'")
    (selected,) = fits.filter("is_selected").to_dicts()
    drawn = "SELECT avg((hours < 2000)::INT) FROM core.components WHERE part_number = 'BATH' AND (is_removed OR hours >= 2000)"
    assert selected["first_share"] == pytest.approx(fleet.value(drawn), abs=0.01)
    assert selected["meaning"].startswith("Two populations")
    assert not fits["meaning"].str.contains("make things worse").any()


def test_the_bounds_on_a_bathtub_parts_age_cover_the_best_one():
    random, names = np.random.default_rng(2), [f"BATH{number}" for number in range(100)]
    stays = pl.concat(renewed(name, bathtub, random) for name in names)
    costs = pl.DataFrame({"part_number": names, "planned_cost": 2000, "failure_cost": 20_000})
    ages = Workbench(components=stays, parts=costs).analyse("replacement").frame("FROM results.replacement_ages")
    assert ages.select(pl.lit(6500).is_between("replacement_age_lower", "replacement_age_upper").sum()).item() >= 90
    assert ages["replacement_age"].mean() == pytest.approx(6500, rel=0.015)


def test_where_no_law_fits_the_lives_themselves_decide(fleet):
    found = decision(fleet, "LUMPY")
    assert found["distribution"] == "kaplan_meier"
    assert found["decision"] == "replace"
    assert 6000 < found["replacement_age"] < 6850


def test_advice_keeps_within_a_hard_time_and_is_measured_against_it(fleet):
    late, early = decision(fleet, "LATE"), decision(fleet, "EARLY")
    assert (late["decision"], late["replacement_age"], late["saving_share"]) == ("keep", 4000, 0)
    law = stats.weibull_min(3, scale=10_000)
    today, best = ((1000 + 29_000 * law.cdf(age)) / integrate.quad(law.sf, 0, age)[0] for age in (9000, 2587))
    assert early["decision"] == "replace"
    assert early["current_cost_rate"] == pytest.approx(today, rel=0.12)
    assert early["saving_share_lower"] < 1 - best / today < early["saving_share_upper"]


def test_a_schedule_on_record_is_todays_policy_and_is_not_given_up_blind(fleet):
    found = decision(fleet, "UNDECLARED")
    assert (found["current_policy"], found["decision"], found["replacement_age"]) == (
        "schedule_on_record",
        "keep",
        3996,
    )


def test_the_settings_win_over_the_feed_and_a_lone_cost_is_reported(fleet):
    assert decision(fleet, "OVERRULED")["reason"] == "Run to failure: a failure costs no more than a planned change."
    assert "such as HALF" in fleet.warnings("one_cost_only")[0][2]


def test_interchangeable_numbers_are_one_part(fleet):
    rates = "FROM results.part_reliability WHERE part_number LIKE 'A-%' AND clock = 'hours' AND window_years IS NULL"
    assert fleet.rows(f"SELECT part_number, pooled_numbers, unscheduled_removals {rates}") == [
        ("A-1", "A-1, A-2, A-3", fleet.pooled_failures)
    ]
    assert fleet.rows("SELECT DISTINCT units_on_wing FROM results.removal_forecasts WHERE part_number LIKE 'A-%'") == [
        (60,)
    ]
    assert fleet.value("SELECT count(DISTINCT part_number) FROM results.unit_risk WHERE part_number LIKE 'A-%'") == 3
    assert fleet.rows("SELECT part_number, decision FROM results.replacement_ages WHERE part_number LIKE 'A-%'") == [
        ("A-1", "replace")
    ]


def test_a_modification_is_judged_at_equal_ages(fleet):
    found = fleet.one("FROM results.part_modifications")
    assert (found["superseded_by"], found["verdict"]) == ("NEW", "helped")
    assert found["hazard_ratio_lower"] < 0.25 < found["hazard_ratio_upper"]


def test_each_named_mode_has_its_law_and_its_gain(fleet):
    seal, bearing = fleet.frame("FROM results.part_modes ORDER BY mode").to_dicts()
    wear = stats.weibull_min(4, scale=8000)
    both = integrate.quad(lambda age: wear.sf(age) * np.exp(-age / 9000), 0, 30_000)[0]
    true = [(seal, 1, 9000, 1 - both / wear.mean()), (bearing, 4, 8000, 1 - both / 9000)]
    for mode, *figures in true:
        for name, value in zip(("shape", "scale", "removals_saved_share"), figures, strict=True):
            assert mode[f"{name}_lower"] < value < mode[f"{name}_upper"], (mode["mode"], name)
    assert bearing["pattern"] == "wear_out"
    assert bearing["ruled_share"] == pytest.approx(0.75, abs=0.01)


def test_each_window_has_the_papers_rank_regression(fleet):
    failed = "FROM core.components WHERE part_number = 'OLD' AND removed_on > DATE '2025-12-31' - 1826"
    ages = np.sort(fleet.frame(f"SELECT hours {failed}").to_series())
    shares = (np.arange(len(ages)) + 0.7) / (len(ages) + 0.4)
    line = stats.linregress(np.log(ages), np.log(-np.log1p(-shares)))
    found = fleet.one(
        "FROM results.life_windows WHERE part_number = 'OLD' AND window_years = 5 AND method = 'rank_regression'"
    )
    assert (found["shape"], found["scale"]) == pytest.approx((line.slope, np.exp(-line.intercept / line.slope)))
    assert (found["evidence"], found["shape_lower"]) == ("failures_only", None)
