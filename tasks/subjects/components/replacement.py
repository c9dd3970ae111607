"""Whether to replace a part at a set age, to keep to today's, or to run it to failure."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
import polars as pl

from analytics.arrays import Floats
from analytics.life.compound import CompoundLaw
from analytics.life.confidence import Region
from analytics.life.distributions import WEIBULL
from analytics.life.goodness import POOR_FIT, goodness_of_fit
from analytics.life.lives import Lives
from analytics.life.renewals import Practice
from analytics.life.replacement import GRID, CostCurves, observed_reliability
from schemas.results.components import ReplacementAges
from schemas.results.life_groups import GroupReplacementAges
from schemas.settings import Settings
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.fact_tables import STAYS
from tasks.facts.calendar_ages import LIFE_CLOCKS
from tasks.facts.inputs import Inputs
from tasks.facts.lives import lives_of
from tasks.facts.stay_history import pooled_numbers, unit_time
from tasks.modelling.life_data import evidence_of, on_its_clock
from tasks.modelling.life_rows import central_bounds
from tasks.subjects.components.decisions import decided, for_all_groups, with_few_failures
from tasks.subjects.components.guessed_entry import without_guessed_verdicts
from tasks.subjects.components.life_bases import todays_bases
from tasks.subjects.components.life_groups import SHRUNK, with_lives
from tasks.subjects.components.model_choice import choose_models
from tasks.subjects.components.part_models import PartModels
from tasks.subjects.components.practice import ConditionChecks, practice_of, scheduled_lives
from tasks.subjects.components.repairs import as_if_new
from tasks.subjects.components.scheduled_removals import IS_DUE, WELL_BEFORE, load_explained_stays
from tasks.warehouse.database import Row

# Hardly a unit outlives this cumulative hazard.
_LAST_HAZARD = 8.0
# A fit speaks for whole lives if no more than this share of them lie beyond the data.
_MOST_UNSEEN = 0.1
_PARTS_AT_A_TIME, _DRAWS = 200, 200
# A group that borrows its part's shape needs fewer failures than a part, but some of its own.
_FEWEST_IN_A_GROUP = 3


def compute(inputs: Inputs) -> Results:
    costed = [name for name, part in sorted(inputs.settings.parts.items()) if part.planned_cost]
    if not costed:
        return {}
    history, pools = load_explained_stays(inputs), pooled_numbers(inputs)
    costed = [name for name in costed if pools.get(name, name) == name]
    rows: list[Row] = []
    groups, bases = [], todays_bases(inputs)
    for first in range(0, len(costed), _PARTS_AT_A_TIME):
        stays = history.now.filter(pl.col("part_number").is_in(costed[first : first + _PARTS_AT_A_TIME]))
        if stays.is_empty():
            continue
        scheduled = with_lives(scheduled_lives(history, stays, history.last_day, IS_DUE), bases)
        stays = with_lives(stays, bases)
        lives = list(_advice(stays, scheduled, bases, inputs.settings))
        rows += [row for row in lives if row["life"] == row["part_number"]]
        if of_groups := [row for row in lives if row["life"] != row["part_number"]]:
            groups.append(_in_service(of_groups, history.last_years(1, stays)))
    by_group = pl.concat(groups, how="diagonal_relaxed") if groups else pl.DataFrame()
    if by_group.height:
        by_group = by_group.sort("part_number", "operator", "model")
        rows += [for_all_groups(own.to_dicts()) for own in by_group.partition_by("part_number")]
    advised = {row["part_number"] for row in rows}
    rows += [{"part_number": name, "clock": "hours", "status": "no_ages"} for name in costed if name not in advised]
    by_part = pl.DataFrame(rows, infer_schema_length=None).sort("part_number")
    return {
        ReplacementAges: _with_costs(by_part.drop("life", "operator", "model", "method", strict=False), inputs),
        GroupReplacementAges: _with_costs(by_group.drop("life"), inputs) if by_group.height else pl.DataFrame(),
    }


def _with_costs(rows: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    parts = [inputs.settings.part(name) for name in rows["part_number"]]
    rows = rows.with_columns(
        planned_cost=pl.Series([part.planned_cost for part in parts]),
        failure_cost=pl.Series([part.failure_cost for part in parts]),
    )
    return without_guessed_verdicts(rows, inputs)


def _in_service(groups: list[Row], last_year: pl.DataFrame) -> pl.DataFrame:
    """The groups that still have units on wing, with their `yearly_unit_time`."""
    times = last_year.filter((~pl.col("is_removed")).any().over("life")).group_by("life")
    rows = pl.DataFrame(groups, infer_schema_length=None).join(
        times.agg(unit_time(clock).sum().round(6) for clock in LIFE_CLOCKS), on="life"
    )
    return rows.with_columns(yearly_unit_time=on_its_clock()).drop(LIFE_CLOCKS)


def _by_sample(models: PartModels) -> Iterator[tuple[PartModels, bool]]:
    """The models, and whether their lives have the failures to judge an age by."""
    if models.method != SHRUNK:
        yield models, models.method == "mle"
        return
    assert isinstance(models.uncertainty, Region)
    for has_enough in (True, False):
        is_wanted = ((models.parts["failures"] >= _FEWEST_IN_A_GROUP) == has_enough) & (models.parts["unit_time"] > 0)
        if len(own := np.flatnonzero(is_wanted)):
            taken = replace(
                models, parts=models.parts[own], law=models.law[own], uncertainty=models.uncertainty.take(own)
            )
            yield taken, has_enough


def _advice(stays: pl.DataFrame, scheduled: pl.DataFrame, bases: pl.DataFrame, settings: Settings) -> Iterator[Row]:
    """A row per life."""
    chosen = choose_models(stays.with_columns(is_at_constant_rate=False), bases, settings)
    for models, has_enough in chain.from_iterable(map(_by_sample, chosen)):
        names, keys = models.parts["part_number"], models.parts["life"]
        rows = models.parts.select(
            *("part_number", "life", "failures", evidence_of(stays, keys, models.clock, by="life")),
            operator="group_operator",
            model="group_model",
            clock=pl.lit(models.clock),
            method=pl.lit(models.method),
        )
        costs = np.array([(part.planned_cost, part.failure_cost) for part in map(settings.part, names)], dtype=float)
        own_stays = stays.join(models.parts, on="life", how="semi", maintain_order="left")
        practice, checks = practice_of(models, scheduled, settings), ConditionChecks.of(own_stays, keys, models.clock)
        rows = rows.hstack(checks.counts)
        if has_enough:
            lives = lives_of(as_if_new(own_stays, models.repair_effects), keys, models.clock, by="life")
            yield from map(decided, rows.hstack(_figures(models, lives, practice, checks, costs)).to_dicts())
        else:
            failure_rate = (models.parts["failures"] / models.parts["unit_time"]).to_numpy()
            todays_rate = costs[:, 0] / checks.law.mean() + costs[:, 1] * failure_rate
            rows = rows.with_columns(todays_age=_ages_today(practice)[1], todays_rate=todays_rate)
            yield from map(with_few_failures, rows.to_dicts())


def _ages_today(practice: Practice) -> tuple[Floats, Floats]:
    """The age by which half the survivors come off at a limit on record, and that of today's policy. Either may be infinite."""
    parts = np.arange(len(practice.hard_time))
    usual_age = practice.schedule.age_due(parts, np.zeros(len(parts)), np.full(len(parts), np.log(2)))
    return usual_age, np.where(usual_age < WELL_BEFORE * practice.hard_time, usual_age, practice.hard_time)


@np.errstate(invalid="ignore", divide="ignore")
def _figures(
    models: PartModels, lives: Lives, practice: Practice, checks: ConditionChecks, costs: Floats
) -> pl.DataFrame:
    """The best policy and today's, each with its cost. Where the law fits poorly, Kaplan-Meier stands in for it."""
    estimate, (planned, failure) = models.estimate, costs.T
    p_values = goodness_of_fit(lives.in_order(), estimate.law)
    is_poor = p_values < POOR_FIT
    usual_age, todays_age = _ages_today(practice)
    oldest = lives.oldest * np.where(practice.repaired_share > 0.5, practice.repaired_factor, 1)

    # An age at which units are already taken off may be an undeclared limit, and few have been seen beyond it.
    furthest = estimate.law.age_at(_LAST_HAZARD) * np.maximum(practice.repaired_factor, 1)
    furthest = np.minimum(furthest, 3 * oldest) if isinstance(estimate.law, CompoundLaw) else furthest
    furthest = np.where(is_poor | np.isfinite(usual_age) | checks.law.is_known, oldest, furthest)
    top = np.minimum(practice.hard_time, np.where(np.isfinite(todays_age), np.maximum(furthest, todays_age), furthest))

    ages = top[:, None] * GRID
    never, to_failure = _without_an_age_limit(models, practice, checks, costs)
    curves = CostCurves.of(ages, _fitted(models, ages, practice), planned, failure, checks.unchecked(ages))
    figures = _compared(curves, never, todays_age, estimate.bounds_of)
    unseen = estimate.law.reliability(lives.oldest) * checks.law.reliability(oldest)
    figures |= {"unseen_share": unseen, "run_to_failure_rate": to_failure}
    if is_poor.any():
        seen = _of_replacements(lambda at: observed_reliability(lives, at, is_poor, _DRAWS), ages, practice)
        curves = CostCurves.of(ages, seen, planned, failure, checks.unchecked(ages))
        observed = _compared(curves, curves.rates[..., -1], todays_age, central_bounds) | {
            "unseen_share": seen[:, 0, -1] * checks.law.reliability(top),
            "run_to_failure_rate": _without_checks(ages, seen, checks, costs),
        }
        figures = {name: np.where(is_poor, observed[name], values) for name, values in figures.items()}

    is_weibull = ~is_poor & (estimate.law.distribution is WEIBULL)
    shapes = estimate.bounded("shape", lambda law: law.parameter("shape"))
    return pl.DataFrame(figures, nan_to_null=True).with_columns(
        distribution=np.where(is_poor, "kaplan_meier", estimate.law.distribution.name),
        fit_p_value=p_values,
        wears_out=is_weibull & (shapes["shape_lower"] > 1),
        hazard_falls=is_weibull & (shapes["shape_upper"] < 1),
        is_weibull=is_weibull,
        is_whole_life_seen=pl.col("unseen_share") <= _MOST_UNSEEN,
        is_failure_dearer=failure > planned,
        hard_time=practice.hard_time,
        todays_age=todays_age,
        oldest_age=oldest,
    )


def _fitted(models: PartModels, ages: Floats, practice: Practice) -> Floats:
    """The reliability (parts, laws, ages) by the estimate, and then by the laws that give its bounds."""
    laws = (models.estimate.law[:, None], models.estimate.edge)
    return _of_replacements(
        lambda at: np.hstack([law[:, :, None].reliability(at[:, None]) for law in laws]), ages, practice
    )


def _without_an_age_limit(
    models: PartModels, practice: Practice, checks: ConditionChecks, costs: Floats
) -> tuple[Floats, Floats]:
    """The cost (parts, laws) while the checks go on, and the estimate's (parts) if they stop too."""
    estimate, (planned, failure) = models.estimate, costs.T
    typical_factor = 1 + practice.repaired_share * (practice.repaired_factor - 1)
    laws = (estimate.law[:, None], estimate.edge)
    plain = np.hstack([failure[:, None] / (law.mean() * typical_factor[:, None]) for law in laws])
    if not checks.law.is_known.any():
        return plain, plain[:, 0]
    # The laws at the bounds may outlive the estimate, and not all that checks take off would have failed.
    last = estimate.law.age_at(_LAST_HAZARD) * np.maximum(practice.repaired_factor, 1)
    failing = checks.counts["failing_share"].to_numpy()
    ages = np.minimum(2 * last, checks.law.age_at(_LAST_HAZARD / failing))[:, None] * GRID
    fitted = _fitted(models, ages, practice)
    checked = CostCurves.of(ages, fitted, planned, failure, checks.unchecked(ages)).rates[..., -1]
    return (
        np.where(checks.law.is_known[:, None], checked, plain),
        np.where(checks.law.is_known, _without_checks(ages, fitted, checks, costs), plain[:, 0]),
    )


def _without_checks(ages: Floats, reliability: Floats, checks: ConditionChecks, costs: Floats) -> Floats:
    """The cost up to the last of the ages, if the units that checks may be catching were left on to fail."""
    planned, failure = costs.T
    uncaught = checks.unchecked(ages) ** checks.counts["failing_share"].to_numpy()[:, None]
    return CostCurves.of(ages, reliability[:, :1] * uncaught[:, None], planned, failure).rates[:, 0, -1]


def _of_replacements(reliability: Callable[[Floats], Floats], ages: Floats, practice: Practice) -> Floats:
    """The reliability (parts, laws, ages) of the units that will go on, of which some are repaired."""
    of_new = reliability(ages)
    share = practice.repaired_share[:, None, None]
    mixed = of_new + share * (reliability(ages / practice.repaired_factor[:, None]) - of_new) if share.any() else of_new
    return np.asarray(mixed / mixed[..., :1])  # a law on the whole line has some units fail before age 0


def _compared(
    curves: CostCurves, never: Floats, todays_age: Floats, bounds_of: Callable[[Floats], tuple[Floats, Floats]]
) -> dict[str, Floats]:
    """Each part's first law is the estimate, and the rest give bounds. `never` is the cost with no age limit."""
    best_ages = curves.best_age()
    at_best = curves.rate_at(best_ages[:, 0])
    today = np.where(np.isfinite(todays_age)[:, None], curves.rate_at(todays_age), never)
    figures = {
        "best_age": best_ages[:, 0],
        "best_rate": at_best[:, 0],
        "todays_rate": today[:, 0],
        "never_rate": never[:, 0],
    }
    figures["best_age_lower"], figures["best_age_upper"] = bounds_of(best_ages[:, 1:])
    figures["best_saving_lower"], figures["best_saving_upper"] = bounds_of((1 - at_best / today)[:, 1:])
    figures["never_saving_lower"], figures["never_saving_upper"] = bounds_of((1 - never / today)[:, 1:])
    return figures | {"furthest_age": curves.ages[:, -1]}


ANALYSIS = Analysis("replacement", compute, (ReplacementAges, GroupReplacementAges), ("components",), reads=STAYS)
