"""The spares to hold, where some of a part's removals are replaced from its successor's stock."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from tasks.subjects.components.group_forecasts import counts_of


def spares_for(demand: pl.DataFrame, stock: Sequence[str] = ()) -> pl.Series:
    """For each row's removals in one turnaround, with this `mean` and `variance`. The `stock` columns tell stores apart.

    The rows also have `successor`, `handed_over_share`, `turnaround_days` and `service_level`.
    """

    def thinned(share: pl.Expr) -> dict[str, pl.Expr]:
        mean = pl.col("mean").fill_nan(None).fill_null(0)
        variance = pl.col("variance").fill_nan(None).fill_null(0)
        return {"mean": share * mean, "variance": share**2 * variance + share * (1 - share).clip(0) * mean}

    keys, share = ["part_number", *stock], pl.col("handed_over_share").fill_null(0)
    waits = demand.select(*stock, successor="part_number", successors_days="turnaround_days")
    passed = (
        demand.join(waits, on=["successor", *stock])
        .select(
            *stock, part_number="successor", **thinned(share * pl.col("successors_days") / pl.col("turnaround_days"))
        )
        .group_by(keys)
        .sum()
    )
    rows = demand.select(*keys, **thinned(1 - share)).join(passed, on=keys, how="left", maintain_order="left")
    rows = rows.select(pl.col(name) + pl.col(f"{name}_right").fill_null(0) for name in ("mean", "variance"))
    level = demand["service_level"].drop_nulls()
    spares = counts_of(rows, "mean", "variance").quantile(level[0]) if len(level) else np.full(rows.height, np.nan)
    return pl.Series("spares", spares, nan_to_null=True)
