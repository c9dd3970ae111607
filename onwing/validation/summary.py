"""Bias, coverage and the share of verdicts, by trial and subgroup, and whether they meet their targets."""

import polars as pl

from onwing.validation.scoring import AGES, LIFE_SCALE, MTBUR

MOST_BIAS, LEAST_COVERAGE, MOST_FALSE_VERDICTS = 0.05, 0.9, 0.07
_GROUP = ["trial", "quantity", "subgroup"]


def figures(scores: pl.DataFrame) -> pl.DataFrame:
    """`bias` is the mean of estimate / truth, less 1; for a life scale, whose errors are skewed, the geometric mean."""
    ratio = pl.col("estimate") / pl.col("truth")
    rows = (
        scores.filter(pl.col("is_so").is_null())
        .group_by(_GROUP, maintain_order=True)
        .agg(
            pl.col("truth").mean(),
            given=pl.col("estimate").is_not_null().mean(),
            bias=pl.when(pl.col("quantity").first() == LIFE_SCALE)
            .then(ratio.log().mean().exp())
            .otherwise(ratio.mean())
            - 1,
            coverage=pl.col("truth")
            .is_between("lower", pl.col("upper").fill_null(float("inf")))
            .filter(pl.col("lower").is_not_null())
            .mean(),
        )
    )
    is_biased = pl.col("quantity").is_in([MTBUR, LIFE_SCALE]) & (pl.col("bias").abs() > MOST_BIAS)
    return rows.with_columns(
        misses_bias=is_biased.fill_null(False), misses_coverage=(pl.col("coverage") < LEAST_COVERAGE).fill_null(False)
    )


def verdicts(scores: pl.DataFrame) -> pl.DataFrame:
    rows = (
        scores.drop_nulls("is_so")
        .group_by(*_GROUP, "is_so", maintain_order=True)
        .agg(share=pl.col("said").fill_null(False).mean())
    )
    is_too_often = (pl.col("quantity") == AGES) & ~pl.col("is_so") & (pl.col("share") > MOST_FALSE_VERDICTS)
    return rows.with_columns(misses=is_too_often)
