"""Bias, coverage and the share of verdicts, by trial and subgroup, and whether they meet their targets."""

import polars as pl

from benchmarks.validation.life_scoring import CHANCE_IN_A_GROUP, COST_OF_ADVICE, SECOND_MODE
from benchmarks.validation.scoring import AGES, LIFE_SCALE, MTBUR
from benchmarks.validation.trials import TRIALS

MOST_BIAS, LEAST_COVERAGE, MOST_FALSE_VERDICTS = 0.05, 0.9, 0.07
MOST_SECOND_MODES = 0.05
FORECAST_COVERAGE, LEAST_OK = (0.85, 0.95), 0.8
MOST_OVER_LIFE_MODEL, MOST_OVER_LAST_QUARTER = 1.05, 1.1
ALL = "all"
_GROUP = ["trial", "quantity", "subgroup"]


def _error(name: str) -> pl.Expr:
    return (pl.col(name) - pl.col("truth")).abs().filter(pl.col("estimate").is_not_null()).mean()


FORECAST_FIGURES = {
    "truth": pl.col("truth").mean(),
    "given": pl.col("is_ok").mean(),
    "bias": pl.col("estimate").sum() / pl.col("truth").filter(pl.col("estimate").is_not_null()).sum() - 1,
    "coverage": pl.col("truth").is_between("lower", "upper").mean(),
    "over_life_model": _error("estimate") / _error("by_life_model"),
    "over_last_quarter": _error("estimate") / _error("last_quarter"),
}


def figures(scores: pl.DataFrame) -> pl.DataFrame:
    """`bias` is the mean of estimate / truth, less 1; for a life scale, whose errors are skewed, the geometric mean.

    For engines' chances within a group, it is their sum over that of the true ones, less 1.
    """
    ratio = pl.col("estimate") / pl.col("truth")
    rows = (
        scores.filter(pl.col("is_so").is_null(), pl.col("is_ok").is_null())
        .group_by(_GROUP, maintain_order=True)
        .agg(
            pl.col("truth").mean(),
            given=pl.col("estimate").is_not_null().mean(),
            bias=pl.when(pl.col("quantity").first() == LIFE_SCALE)
            .then(ratio.log().mean().exp())
            .when(pl.col("quantity").first() == CHANCE_IN_A_GROUP)
            .then(pl.col("estimate").sum() / pl.col("truth").filter(pl.col("estimate").is_not_null()).sum())
            .otherwise(ratio.mean())
            - 1,
            coverage=pl.col("truth")
            .is_between("lower", pl.col("upper").fill_null(float("inf")))
            .filter(pl.col("lower").is_not_null())
            .mean(),
        )
    )
    is_biased = pl.col("quantity").is_in([MTBUR, LIFE_SCALE, CHANCE_IN_A_GROUP, COST_OF_ADVICE]) & (
        pl.col("bias").abs() > MOST_BIAS
    )
    return rows.with_columns(
        misses_bias=is_biased.fill_null(False), misses_coverage=(pl.col("coverage") < LEAST_COVERAGE).fill_null(False)
    )


def verdicts(scores: pl.DataFrame) -> pl.DataFrame:
    rows = (
        scores.drop_nulls("is_so")
        .group_by(*_GROUP, "is_so", maintain_order=True)
        .agg(share=pl.col("said").fill_null(False).mean())
    )
    most = pl.col("quantity").replace_strict({AGES: MOST_FALSE_VERDICTS, SECOND_MODE: MOST_SECOND_MODES}, default=1.0)
    return rows.with_columns(misses=~pl.col("is_so") & (pl.col("share") > most))


def forecasts(scores: pl.DataFrame) -> pl.DataFrame:
    """Errors are mean absolute ones, as ratios to each rival's. The targets are for all of a trial's subgroups together."""
    scored = scores.drop_nulls("is_ok")
    several = scored.filter(pl.col("subgroup").n_unique().over("trial", "quantity") > 1)
    rows = pl.concat([scored.with_columns(subgroup=pl.lit(ALL)), several])
    rows = rows.group_by(_GROUP, maintain_order=True).agg(**FORECAST_FIGURES)
    rate = pl.col("trial").replace_strict({trial.name: trial.rate for trial in TRIALS}, return_dtype=pl.String)
    misses = {
        "given": pl.col("given") < LEAST_OK,
        "coverage": ~pl.col("coverage").is_between(*FORECAST_COVERAGE),
        "over_life_model": (rate == "steady") & (pl.col("over_life_model") > MOST_OVER_LIFE_MODEL),
        "over_last_quarter": (rate == "drifting") & (pl.col("over_last_quarter") > MOST_OVER_LAST_QUARTER),
    }
    return rows.with_columns(
        ((pl.col("subgroup") == ALL) & is_missed).alias(f"misses_{name}") for name, is_missed in misses.items()
    )


def table_cell(value: float | None, form: str, *, is_missed: bool = False) -> str:
    """A figure in Markdown, in bold if it misses its target."""
    if value is None:
        return ""
    return f"**{value:{form}}**" if is_missed else f"{value:{form}}"
