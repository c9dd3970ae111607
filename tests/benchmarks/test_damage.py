"""The damage trial's airline, damages and scoring. No test names a kind as held back."""

from collections import Counter
from datetime import date

import numpy as np
import polars as pl
import pytest

from benchmarks.validation import page
from benchmarks.validation.damage import operations as do
from benchmarks.validation.damage.airline import FLEETS, LAST_DAY, LAYOUTS, tidy_airline
from benchmarks.validation.damage.composition import damaged
from benchmarks.validation.damage.kinds import kinds
from benchmarks.validation.damage.night import Headline, Published, run_night
from benchmarks.validation.damage.page import damage_misses, night_line, totals
from benchmarks.validation.damage.scoring import ScoredNight, compare
from benchmarks.validation.damage.trial import HEADLINES, DamageScores, composed_nights, single_nights
from benchmarks.validation.scoring import SCORE_COLUMNS

TIDY = Published({("MTBUR", "A"): Headline(100, "ok"), ("MTBUR", "B"): Headline(100, "ok")})


def scored(*headlines, faults=None):
    published = Published({key: Headline(*one) for key, one in zip(TIDY.headlines, headlines, strict=False)})
    return ScoredNight(7, 0, ["a secret damage"], compare(TIDY, published), faults or {})


def names(held_back):
    return {kind.name for kind in kinds(held_back=held_back)}


def test_a_tidy_stays_hours_are_its_tails_flying():
    exports = tidy_airline(0).exports
    stays = pl.concat([exports["removals"], exports["installed"]], how="diagonal").with_row_index()
    stays = stays.sample(200, seed=0).with_columns(pl.col("removed_on").fill_null(LAST_DAY))
    days = stays.join(exports["utilization"], on="tail").filter(
        pl.col("date").is_between("installed_on", "removed_on", "right")
    )
    sums = days.group_by("index").agg(pl.col("hours").first(), pl.col("flight_hours").sum())
    assert sums.height > 190
    assert sums["hours"].to_list() == pytest.approx(sums["flight_hours"].to_list(), abs=0.06)


def test_a_tidy_unit_is_in_one_place():
    exports = tidy_airline(0).exports
    stays = pl.concat([exports["removals"], exports["installed"]], how="diagonal").sort("installed_on")
    came_off = pl.col("removed_on").fill_null(date.max).shift().over("serial_number")
    is_after = stays.select(pl.col("installed_on") > came_off).to_series().drop_nulls()
    assert len(is_after) > 1000
    assert is_after.all()


def test_the_seeds_have_every_layout():
    airlines = map(tidy_airline, range(LAYOUTS))
    assert len({("transactions" in one.exports, one.age_suffix) for one in airlines}) == LAYOUTS


def test_a_third_of_each_operations_kinds_are_held_back():
    held, free = (Counter(kind.operation for kind in kinds(held_back=which)) for which in (True, False))
    assert set(held) == {"dropped", "doubled", "blanked", "shifted", "rescaled", "swapped"}
    assert all(abs(held[name] - (held[name] + free[name]) / 3) < 1 for name in held)
    assert len(names(True) | names(False)) == held.total() + free.total()


@pytest.mark.parametrize("held_back", [True, False])
def test_nights_compose_one_to_three_kinds_of_their_own_side(held_back):
    nights = composed_nights(60, 0, held_back=held_back)
    strangers = sum(name not in names(held_back) for night in nights for name in night.kind_names)
    assert strangers == 0
    assert {len(night.kind_names) for night in nights} == {1, 2, 3}


@pytest.mark.parametrize("held_back", [True, False])
def test_each_kind_changes_its_export_and_no_other(held_back):
    faulty = 0
    for night, kind in zip(single_nights(0, held_back=held_back), kinds(held_back=held_back), strict=True):
        tidy = tidy_airline(night.airline_seed)
        after, _ = damaged(tidy, [kind], np.random.default_rng(night.number))
        faulty += [name for name, rows in after.exports.items() if not rows.equals(tidy.exports[name])] != [kind.export]
    assert faulty == 0


def test_a_seed_gives_the_same_damage_again():
    several = kinds(held_back=False)[::10]
    several = [kind for kind in several if kind.export in tidy_airline(0).exports]
    (one, words), (other, same_words) = (damaged(tidy_airline(0), several, np.random.default_rng(3)) for _ in range(2))
    assert words == same_words
    assert all(rows.equals(other.exports[name]) for name, rows in one.exports.items())


@pytest.mark.parametrize(("is_said_once", "is_ever_everywhere"), [(True, False), (False, True)])
def test_a_fact_that_is_said_once_is_never_changed_everywhere(is_said_once, is_ever_everywhere):
    kind = do.Kind("engine_runs", "hours", "blanked", do.blank("hours"), is_said_once)
    airlines = (damaged(tidy_airline(0), [kind], np.random.default_rng(seed))[0] for seed in range(30))
    assert any(one.exports["engine_runs"]["hours"].count() == 0 for one in airlines) == is_ever_everywhere


def test_no_export_is_lost_whole():
    kind = do.Kind("installed", "rows", "dropped", do.drop())
    airlines = (damaged(tidy_airline(0), [kind], np.random.default_rng(seed))[0] for seed in range(30))
    assert min(one.exports["installed"].height for one in airlines) > 0


def test_day_and_month_swap_only_where_that_makes_a_date():
    rows = pl.DataFrame({"day": [date(2024, 3, 11), date(2024, 2, 13), None]})
    swapped = do.swap_day_and_month("day")(rows, rows, np.random.default_rng(0)).rows
    assert swapped["day"].to_list() == [date(2024, 11, 3), date(2024, 2, 13), None]


@pytest.mark.parametrize(
    ("headlines", "verdict"),
    [
        ([(119, "ok"), (81, "ok")], "right"),
        ([(100, "ok"), (100, "unreconciled")], "right"),
        ([(100, "ok"), (121, "unreconciled")], "honest"),
        ([(100, "ok")], "honest"),
        ([(100, "ok"), (121, "ok")], "wrong"),
        ([(79, "ok"), (300, "unreconciled")], "wrong"),
    ],
)
def test_a_night_is_as_bad_as_its_worst_headline(headlines, verdict):
    assert scored(*headlines).verdict == verdict


def test_a_failed_analysis_is_wrong_and_is_listed_without_its_damage():
    night = scored((100, "ok"), (100, "ok"), faults={"engines": "a secret message"})
    text = "\n".join(totals(DamageScores([night], {0: TIDY})))
    assert night.verdict == "wrong"
    assert "engines on night 7" in text
    assert "secret" not in text


def test_a_nights_line_puts_the_wrong_headline_first():
    line = night_line(scored((900, "unreconciled"), (50, "ok")))
    assert line.endswith("a secret damage | MTBUR B x0.50 ok; MTBUR A x9.00 unreconciled")


@pytest.mark.parametrize(
    ("right", "honest", "wrong", "missed"), [(5, 4, 1, set()), (4, 6, 0, {"right"}), (8, 0, 2, {"wrong"})]
)
def test_the_targets(right, honest, wrong, missed):
    nights = [scored((100, "ok"), (100, "ok"))] * right + [scored()] * honest + [scored((1, "ok"))] * wrong
    tidy = Published({("MTBUR", str(index)): Headline(1, "ok") for index in range(HEADLINES)})
    assert damage_misses(DamageScores(nights, {0: tidy})) == missed


def test_the_page_marks_what_is_missed():
    damage, none = (
        DamageScores([scored((1, "ok"))], {0: TIDY}),
        pl.DataFrame(schema=SCORE_COLUMNS | {"trial": pl.String}),
    )
    assert "| All headlines | **0%** | 0% | **100%** |" in page.page(page.Outcomes(none, damage=damage), 1)
    assert page.misses(page.Outcomes(none, damage=damage)) == 3


@pytest.mark.slow
def test_a_tidy_night_gives_every_headline_as_ok_and_near_the_truth(tmp_path):
    headlines = run_night(tidy_airline(3), tmp_path).headlines
    assert [one.status for one in headlines.values()] == ["ok"] * HEADLINES
    for part in FLEETS[0].parts:
        assert headlines["Weibull shape", part.name].value == pytest.approx(part.shape, rel=0.12)
        assert headlines["Weibull scale", part.name].value == pytest.approx(part.scale, rel=0.12)
    for fleet in FLEETS:
        assert headlines["Report rate", fleet.model].value == pytest.approx(1000 * fleet.reports_per_hour, rel=0.08)
