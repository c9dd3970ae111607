"""Whether to replace a part at a set age, to keep to today's, or to run it to failure."""

from collections.abc import Callable, Iterator

import numpy as np
import polars as pl

from analytics.arrays import Floats
from analytics.life.compound import CompoundLaw
from analytics.life.distributions import WEIBULL
from analytics.life.goodness import POOR_FIT, goodness_of_fit
from analytics.life.lives import Lives
from analytics.life.renewals import Practice
from analytics.life.replacement import GRID, CostCurves, observed_reliability
from schemas.results.components import ReplacementAges
from schemas.settings import Settings
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.life_data import evidence_of, lives_of
from tasks.analysis.life_rows import central_bounds
from tasks.derive.inputs import Inputs
from tasks.derive.stay_history import load_stays, marked_where_entry_is_assumed, pooled_numbers
from tasks.subjects.components.decisions import decided
from tasks.subjects.components.model_choice import choose_models
from tasks.subjects.components.part_models import PartModels, models_in
from tasks.subjects.components.practice import practice_of, scheduled_lives
from tasks.subjects.components.repairs import as_if_new
from tasks.warehouse.database import Row

# Hardly a unit outlives this cumulative hazard.
_LAST_HAZARD = 8.0
# A fit speaks for whole lives if no more than this share of them lie beyond the data.
_MOST_UNSEEN = 0.1
# Units come off a little before a hard time. Only sooner than this share of it is that a policy of its own.
_WELL_BEFORE = 0.9
_PARTS_AT_A_TIME, _DRAWS = 200, 200


def compute(inputs: Inputs) -> Results:
    costed = [name for name, part in sorted(inputs.settings.parts.items()) if part.planned_cost]
    if not costed:
        return {}
    history, pools = load_stays(inputs), pooled_numbers(inputs)
    costed = [name for name in costed if pools.get(name, name) == name]
    rows: list[Row] = []
    for first in range(0, len(costed), _PARTS_AT_A_TIME):
        stays = history.now.filter(pl.col("part_number").is_in(costed[first : first + _PARTS_AT_A_TIME]))
        if stays.height:
            rows += _advice(stays, scheduled_lives(history, stays, history.last_day), inputs.settings)
    advised = {row["part_number"] for row in rows}
    rows += [{"part_number": name, "clock": "hours", "status": "no_ages"} for name in costed if name not in advised]
    parts = [inputs.settings.part(row["part_number"]) for row in rows]
    frame = pl.DataFrame(rows, infer_schema_length=None).with_columns(
        planned_cost=pl.Series([part.planned_cost for part in parts]),
        failure_cost=pl.Series([part.failure_cost for part in parts]),
    )
    return {ReplacementAges: marked_where_entry_is_assumed(frame, inputs).sort("part_number")}


def _advice(stays: pl.DataFrame, scheduled: pl.DataFrame, settings: Settings) -> Iterator[Row]:
    for models in models_in(choose_models(stays.with_columns(is_at_constant_rate=False), settings)):
        names = models.parts["part_number"]
        rows = models.parts.select("part_number", "failures", evidence_of(stays, names, models.clock))
        rows = rows.with_columns(clock=pl.lit(models.clock))
        if models.estimate.method != "mle":
            status = pl.when(failures=0).then(pl.lit("no_failures")).otherwise(pl.lit("too_few_failures"))
            yield from rows.with_columns(status=status).iter_rows(named=True)
            continue
        costs = np.array([(part.planned_cost, part.failure_cost) for part in map(settings.part, names)], dtype=float)
        own_stays = as_if_new(
            stays.join(models.parts, on="part_number", how="semi", maintain_order="left"), models.repair_effects
        )
        figures = _figures(
            models, lives_of(own_stays, names, models.clock), practice_of(models, scheduled, settings), *costs.T
        )
        for row in rows.hstack(figures).iter_rows(named=True):
            yield decided(row)


@np.errstate(invalid="ignore", divide="ignore")
def _figures(models: PartModels, lives: Lives, practice: Practice, planned: Floats, failure: Floats) -> pl.DataFrame:
    """The best policy and today's, each with its cost. Where the law fits poorly, Kaplan-Meier stands in for it."""
    estimate, parts = models.estimate, np.arange(lives.groups)
    p_values = goodness_of_fit(lives.in_order(), estimate.law)
    is_poor = p_values < POOR_FIT
    usual_age = practice.schedule.age_due(parts, np.zeros(len(parts)), np.full(len(parts), np.log(2)))
    todays_age = np.where(usual_age < _WELL_BEFORE * practice.hard_time, usual_age, practice.hard_time)
    oldest = lives.oldest * np.where(practice.repaired_share > 0.5, practice.repaired_factor, 1)

    # An age at which units are already taken off may be an undeclared limit, and few have been seen beyond it.
    furthest = estimate.law.age_at(_LAST_HAZARD) * np.maximum(practice.repaired_factor, 1)
    furthest = np.minimum(furthest, 3 * oldest) if isinstance(estimate.law, CompoundLaw) else furthest
    furthest = np.where(is_poor | np.isfinite(usual_age), oldest, furthest)
    top = np.minimum(practice.hard_time, np.where(np.isfinite(todays_age), np.maximum(furthest, todays_age), furthest))

    laws = (estimate.law[:, None], estimate.edge)
    ages = top[:, None] * GRID
    fitted = _of_replacements(
        lambda at: np.hstack([law[:, :, None].reliability(at[:, None]) for law in laws]), ages, practice
    )
    typical_factor = 1 + practice.repaired_share * (practice.repaired_factor - 1)
    never = np.hstack([failure[:, None] / (law.mean() * typical_factor[:, None]) for law in laws])
    curves = CostCurves.of(ages, fitted, planned, failure)
    figures = _compared(curves, never, todays_age, estimate.bounds_of)
    figures["unseen_share"] = estimate.law.reliability(lives.oldest)
    if is_poor.any():
        seen = _of_replacements(lambda at: observed_reliability(lives, at, is_poor, _DRAWS), ages, practice)
        curves = CostCurves.of(ages, seen, planned, failure)
        observed = _compared(curves, curves.rates[..., -1], todays_age, central_bounds) | {
            "unseen_share": seen[:, 0, -1]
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


def _of_replacements(reliability: Callable[[Floats], Floats], ages: Floats, practice: Practice) -> Floats:
    """The reliability (parts, laws, ages) of the units that will go on, of which some are repaired."""
    of_new = reliability(ages)
    share = practice.repaired_share[:, None, None]
    mixed = of_new + share * (reliability(ages / practice.repaired_factor[:, None]) - of_new) if share.any() else of_new
    return np.asarray(mixed / mixed[..., :1])  # a law on the whole line has some units fail before age 0


def _compared(
    curves: CostCurves, never: Floats, todays_age: Floats, bounds_of: Callable[[Floats], tuple[Floats, Floats]]
) -> dict[str, Floats]:
    """Each part's first law is the estimate, and the rest give bounds. `never` is the cost of running to failure."""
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


ANALYSIS = Analysis("replacement", compute, (ReplacementAges,), ("components",))
