"""Sorts a family's runs by model, region and run number, for the life models' offsets."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from analytics.arrays import Floats, Ints

_FACTORS = ("model", "region", "run")
UNKNOWN = "unknown"


@dataclass(frozen=True)
class Strata:
    """`levels` has a row per offset, with its `factor` and `level`. `strata` has a row per combination of the factors.

    The design has a row for each stratum, and then one for each model at its own mix of the other factors.
    """

    levels: pl.DataFrame
    strata: pl.DataFrame
    models: pl.Series

    @classmethod
    def of(cls, runs: pl.DataFrame) -> "Strata":
        """Any engine may be replaced by one on a mature run."""
        known = _labelled(runs)
        offsets = [name for name in _FACTORS if name == "model" or _is_usable(runs, name)]
        counted = known.group_by(_FACTORS).agg(runs=pl.len())
        strata = pl.concat([counted, counted.with_columns(run=pl.lit("mature"), runs=0 * pl.col("runs"))])
        strata = strata.group_by(_FACTORS).agg(pl.col("runs").sum()).sort(_FACTORS)
        levels = pl.concat(strata.select(level=pl.col(name).unique().sort(), factor=pl.lit(name)) for name in offsets)
        return cls(levels, strata, known["model"].unique().sort())

    @cached_property
    def design(self) -> Floats:
        marks = np.column_stack([self.strata[factor] == level for level, factor in self.levels.iter_rows()]).astype(
            float
        )
        runs = np.array([(self.strata["model"] == model) * self.strata["runs"] for model in self.models], dtype=float)
        return np.vstack([marks, runs @ marks / runs.sum(axis=1, keepdims=True)])

    def of_model(self, model: str) -> int:
        return self.strata.height + int(self.models.search_sorted(model))

    def codes(self, runs: pl.DataFrame) -> Ints:
        placed = _labelled(runs).join(self.strata.with_row_index(), on=_FACTORS, how="left", maintain_order="left")
        return placed["index"].cast(pl.Int64).to_numpy()

    def offsets_of(self, factor: str) -> Ints:
        return np.flatnonzero(self.levels["factor"] == factor)

    @property
    def shrunk_factors(self) -> list[Ints]:
        """The offsets of each factor whose spread is learnt from the data."""
        return [offsets for name in _FACTORS[1:] if len(offsets := self.offsets_of(name))]


def _is_usable(runs: pl.DataFrame, factor: str) -> bool:
    """It must vary. And if mostly the engines on wing have it, or mostly the failed, it would pass for a cause of failure."""
    is_known = pl.col(factor).is_not_null()
    shares = runs.select(
        failed=is_known.filter("is_failure").mean(),
        on_wing=is_known.filter(~pl.col("is_removed") & ~pl.col("is_spare")).mean(),
    )
    known = [share for share in shares.row(0) if share is not None]
    return runs[factor].n_unique() > 1 and 2 * min(known, default=0) >= max(known, default=0)


def _labelled(runs: pl.DataFrame) -> pl.DataFrame:
    return runs.select(pl.col(_FACTORS).fill_null(UNKNOWN))
