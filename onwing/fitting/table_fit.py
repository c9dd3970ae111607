"""Fits a table of lives, as a whole or group by group."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from analytics.life.compound import LifeLaw
from analytics.life.lives import Lives
from onwing.fitting.description import Fit, describe
from onwing.fitting.differences import GroupComparison, compare
from onwing.fitting.life_tables.whole_table import Hints, SuppliedLives, read_life_table
from onwing.fitting.methods import Method
from tasks.modelling.life_rows import Estimate
from tasks.runtime.errors import OnwingError, RefusedError


@dataclass(frozen=True)
class FittedSample:
    """`group` is empty for a whole table."""

    group: str
    lives: Lives
    estimate: Estimate[LifeLaw]
    fit: Fit


@dataclass(frozen=True)
class TableFit:
    """`comparison` is None unless it was fitted by group."""

    table: SuppliedLives
    samples: list[FittedSample]
    comparison: GroupComparison | None


def fit_table(path: Path, hints: Hints, method: Method, ages: Sequence[float]) -> TableFit:
    try:
        table = read_life_table(path, hints)
    except RefusedError as refusal:
        raise OnwingError(f"{path}: {refusal}.") from refusal
    names = _in_natural_order(table.rows["group"].unique()) or [""]
    rows = table.rows.with_columns(pl.col("group").cast(pl.Enum(names)).to_physical())
    arrays = {name: values.to_numpy() for name, values in rows.to_dict().items()}
    lives = Lives.between(**arrays, groups=len(names))
    samples = []
    for index, name in enumerate(names):
        own = lives.take(np.array([index]))
        estimate = method.estimate(own)
        samples.append(FittedSample(name, own, estimate, describe(own, method, estimate, ages)))
    if hints.by:
        return TableFit(table, samples, compare(lives, names, method))
    fit = samples[0].fit
    fit = replace(fit, reading=table.reading, columns=table.columns, remarks=(*table.remarks, *fit.remarks))
    return TableFit(table, [replace(samples[0], fit=fit)], None)


def _in_natural_order(names: pl.Series) -> list[str]:
    """Numbers by size, so that 80 comes before 100, and then words."""
    named = pl.DataFrame({"number": names.cast(pl.Float64, strict=False), "name": names})
    return named.sort("number", "name", nulls_last=True)["name"].to_list()
