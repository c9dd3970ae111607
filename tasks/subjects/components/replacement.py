"""Whether to replace a part at a set age, or to run it to failure."""

import numpy as np
import polars as pl

from analytics.life.decisions import best_replacement_age, cost_rate
from analytics.life.distributions import WEIBULL
from schemas.results.components import ReplacementAges
from tasks.analysis import life_rows
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.life_data import evidence_of, lives_of
from tasks.derive.inputs import Inputs
from tasks.derive.odometers import CLOCKS
from tasks.derive.stay_history import load_stays, marked_where_entry_is_assumed

_WORTHWHILE_SAVING = 0.01


def compute(inputs: Inputs) -> Results:
    costed = {name: part for name, part in sorted(inputs.settings.parts.items()) if part.planned_cost}
    if not costed:
        return {}
    parts = pl.Series("part_number", list(costed))
    stays = load_stays(inputs).now.filter(pl.col("part_number").is_in(list(costed)))
    planned, failure = (
        np.array([getattr(part, name) for part in costed.values()]) for name in ("planned_cost", "failure_cost")
    )
    rows = []
    for clock in CLOCKS:
        lives = lives_of(stays, parts, clock)
        (fit,) = life_rows.likelihood_estimates(lives, [WEIBULL])
        ages = fit.bounded("replacement_age", lambda law: best_replacement_age(law, planned[:, None], failure[:, None]))
        figures = {
            "planned_cost": planned,
            "failure_cost": failure,
            "best_rate": cost_rate(fit.law, ages["replacement_age"], planned, failure),
            "run_to_failure_cost_rate": failure / fit.law.mean(),
        }
        rows.append(
            life_rows.fit_rows(lives, fit)
            .hstack(pl.DataFrame(ages | figures, nan_to_null=True))
            .with_columns(parts, evidence_of(stays, parts, clock), clock=pl.lit(clock))
        )
    return {
        ReplacementAges: marked_where_entry_is_assumed(_decided(pl.concat(rows)), inputs).sort(
            "part_number", maintain_order=True
        )
    }


def _decided(rows: pl.DataFrame) -> pl.DataFrame:
    saving = 1 - pl.col("best_rate") / pl.col("run_to_failure_cost_rate")
    against = (
        pl.when(pl.col("failure_cost") <= pl.col("planned_cost"))
        .then(pl.lit("Run to failure: a failure costs no more than a planned change."))
        .when(pl.col("shape_upper") < 1)
        .then(pl.lit("Run to failure: the hazard falls with age, so scheduled replacement would make things worse."))
        .when(pl.col("shape_lower") <= 1)
        .then(pl.lit("Run to failure: the data do not show wear-out."))
        .when(saving < _WORTHWHILE_SAVING)
        .then(pl.lit("Run to failure: it wears out, but no replacement age saves even 1%."))
    )
    is_fitted = pl.col("status") == "ok"
    is_blind = is_fitted & against.is_null() & (pl.col("evidence") != "censored")
    replaces, keeps = is_fitted & against.is_null() & ~is_blind, is_fitted & against.is_not_null()
    return rows.with_columns(
        *[
            pl.when(replaces).then(name).alias(name)
            for name in ("replacement_age", "replacement_age_lower", "replacement_age_upper")
        ],
        decision=pl.when(replaces).then(pl.lit("replace")).when(keeps).then(pl.lit("run_to_failure")),
        reason=pl.when(replaces)
        .then(pl.lit("Replace: it wears out, and failures cost more."))
        .when(keeps)
        .then(against),
        is_extrapolated=pl.when(replaces).then(pl.col("replacement_age") > pl.col("oldest_age")),
        cost_rate=pl.when(replaces).then("best_rate").when(keeps).then("run_to_failure_cost_rate"),
        saving_share=pl.when(replaces).then(saving).when(keeps).then(0.0),
        status=pl.when(is_blind).then(pl.lit("needs_survivors")).otherwise("status"),
    )


ANALYSIS = Analysis("replacement", compute, (ReplacementAges,), ("components",))
