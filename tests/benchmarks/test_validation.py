"""A few seeds of some validation trials. `make validate` runs them all, over many."""

from dataclasses import replace

import polars as pl
import pytest

from benchmarks.validation import page, summary
from benchmarks.validation.header_page import header_section
from benchmarks.validation.header_trials import columns_in
from benchmarks.validation.replicates import run_trial
from benchmarks.validation.scoring import AGES, LIFE_SCALE, MTBUR, SCORE_COLUMNS
from benchmarks.validation.trials import TRIALS
from onwing.simulation.airline import simulate_airline
from onwing.simulation.features import MEANINGS, Feature
from onwing.simulation.truth import Scenario
from tests.support import AS_OF, ROOT, cli, playground

pytestmark = pytest.mark.slow


def tried(name, seeds, *more_features):
    (trial,) = (trial for trial in TRIALS if trial.name == name)
    scenario = replace(trial.scenario, features=(*trial.scenario.features, *more_features))
    return run_trial(replace(trial, scenario=scenario), range(seeds))


def pooled(scores, quantity):
    return summary.figures(scores.filter(quantity=quantity).with_columns(subgroup=pl.lit("all"))).row(0, named=True)


@pytest.mark.parametrize(
    ("name", "more"),
    [("Swaps, dates only", [Feature.REREGISTRATION]), ("Slow shop", [Feature.LATE_REMOVALS, Feature.AGES_ONLY])],
)
def test_parts_are_recovered_from_incomplete_histories(name, more):
    """The mean of forty fits is uncertain by 2.6%, and may stray three times that."""
    scores = tried(name, 10, *more)
    for quantity in (MTBUR, LIFE_SCALE):
        found = pooled(scores, quantity)
        assert found["given"] == 1, found
        assert abs(found["bias"]) < 0.08, found
        assert found["coverage"] >= 0.85, found
    assert pooled(scores, "Positions forecast")["bias"] == 0


def test_engines_are_recovered_from_three_years_of_visits():
    scores = tried("Late shop visits", 8)
    for quantity in (LIFE_SCALE, "Chance of a visit in 12 months"):
        found = pooled(scores, quantity)
        assert found["given"] == 1, found
        assert abs(found["bias"]) < 0.06, found
        assert found["coverage"] >= 0.85, found


def test_engines_chances_hold_within_each_region_and_run():
    """Six fleets put each group's mean within about 4% of the truth."""
    groups = summary.figures(tried("Regions and first runs", 6))
    assert groups.height == 5, groups
    assert groups["bias"].abs().max() < 0.12, groups
    assert groups["coverage"].min() >= 0.85, groups


def test_forecasts_are_scored_against_what_follows_the_night():
    rows = summary.forecasts(tried("Removals that jump", 8))
    (found,) = rows.filter(subgroup=summary.ALL).to_dicts()
    assert found["given"] == 1, found
    assert found["over_life_model"] < 1, found
    assert found["coverage"] >= 0.75, found


def test_a_late_and_growing_logbook_with_check_findings_is_not_aging():
    scores = tried("Check findings", 3, Feature.LATE_LOGBOOK, Feature.LATE_COLUMNS)
    assert scores.filter(pl.col("said"), pl.col("is_so").is_not_null()).is_empty()
    assert scores.filter(quantity=AGES).height == 3 * 4


def test_aging_is_measured_from_sdrs_in_spite_of_retirements():
    scores = tried("SDRs with retirements, and landings age", 8)
    found = pooled(scores, "Aging shape")
    assert abs(found["bias"]) < 0.05, found
    assert found["coverage"] >= 0.85, found
    assert scores["said"].sum() == 8, found


def test_the_page_marks_what_is_missed():
    rows = [
        {"quantity": MTBUR, "truth": 100, "estimate": 110, "lower": 105, "upper": 115},
        {"quantity": LIFE_SCALE, "truth": 100, "estimate": 101, "lower": 95, "upper": 115},
        {"quantity": AGES, "said": True, "is_so": False},
    ]
    scores = pl.DataFrame(rows, schema=SCORE_COLUMNS).with_columns(trial=pl.lit(TRIALS[0].name), subgroup=pl.lit("P"))
    text = page.page(page.Outcomes(scores), 1)
    assert page.misses(page.Outcomes(scores)) == 3
    assert all(line in text for line in ("| **+10.0%** | **0%** |", "| +1.0% | 100% |", "| no | **100.0%** |"))


def test_the_page_marks_a_forecast_that_misses():
    forecast = {
        "truth": 10,
        "estimate": 14,
        "lower": 12,
        "upper": 16,
        "by_life_model": 12,
        "last_quarter": 9,
        "is_ok": False,
    }
    scores = pl.DataFrame([forecast], schema=SCORE_COLUMNS).with_columns(
        trial=pl.lit("Steady removals"), subgroup=pl.lit("P")
    )
    assert "| **0%** | +40.0% | **0.0%** | **2.00** | 4.00 |" in page.page(page.Outcomes(scores), 1)
    assert page.misses(page.Outcomes(scores)) == 3


def test_the_written_page_has_every_trial_and_feature():
    text = (ROOT / "docs/validation.md").read_text("utf-8")
    assert [trial.name for trial in TRIALS if f"## {trial.name}\n" not in text] == []
    assert {feature for trial in TRIALS for feature in trial.scenario.features} == set(Feature) == set(MEANINGS)


def test_the_written_page_has_todays_score_on_headers():
    section = "\n".join(header_section(list(columns_in("held_back"))))
    assert section in (ROOT / "docs/validation.md").read_text("utf-8")


@pytest.mark.parametrize("feature", Feature)
def test_each_feature_changes_the_records_by_itself(feature):
    def feeds(*features):
        return simulate_airline(Scenario(12, 4, 1, 0, AS_OF, features)).feeds

    other = Feature.LATE_COLUMNS if feature is Feature.MONTHLY_FLYING else Feature.MONTHLY_FLYING
    without, changed = feeds(other), feeds(other, feature)
    assert any(name not in changed or not rows.equals(changed[name]) for name, rows in without.items())


def test_all_features_together_run_through_the_command_line(tmp_path):
    switches = [word for feature in Feature if feature is not Feature.SDRS_ONLY for word in ("--with", feature)]
    assert (
        cli("simulate", tmp_path, "--aircraft", 6, "--years", 2, "--parts", 0, "--end", AS_OF, *switches).exit_code == 0
    )
    assert playground(tmp_path).run().exit_code == 0


def test_a_part_of_the_page_is_rewritten_and_the_rest_is_kept():
    earlier = (ROOT / "docs/validation.md").read_text("utf-8")
    row = {"quantity": MTBUR, "truth": 100, "estimate": 177, "trial": "Swaps", "subgroup": "P"}
    text = page.page(page.Outcomes(pl.DataFrame([row], SCORE_COLUMNS | {"trial": pl.String})), 150, earlier)
    changed = [new for new, old in zip(text.split("\n## "), earlier.split("\n## "), strict=True) if new != old]
    assert [section.partition("\n")[0] for section in changed] == ["# Validation", "Swaps"]
    assert "**+77.0%**" in changed[1]
