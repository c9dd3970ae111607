"""The life table: removals per unit of time in each band of age, with no distribution assumed."""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from analytics.arrays import Floats, Ints
from analytics.rates import poisson_bounds
from tasks.facts.row_keys import places_in

_BANDS = 10


def _band_width(oldest: pl.Expr) -> pl.Expr:
    """A round width, 1, 2 or 5 times a power of ten, that covers a part's ages in at most ten bands."""
    tenth = (oldest / _BANDS).clip(1)
    power_of_ten = 10 ** tenth.log10().floor()
    multiples = [pl.when(tenth <= multiple * power_of_ten).then(multiple) for multiple in (1, 2, 5)]
    return power_of_ten * pl.coalesce(*multiples, 10)


def _bands(stays: pl.DataFrame, clock: str) -> pl.DataFrame:
    """Each part's bands of age, up to its oldest stay's, with the time spent and the removals in each."""
    stays = stays.select("part_number", "is_failure", "confirmed", age=clock, entry=f"entry_{clock}").drop_nulls("age")
    parts = stays.group_by("part_number").agg(oldest=pl.col("age").max(), rulings=pl.col("confirmed").count())
    parts = parts.sort("part_number").with_columns(width=_band_width(pl.col("oldest")))
    part, width = places_in(parts["part_number"], stays["part_number"]), parts["width"].to_numpy()
    age = stays["age"].to_numpy()

    def band_of(ages: Floats, widths: Floats) -> Ints:
        return np.asarray(np.clip(np.ceil(ages / widths) - 1, 0, _BANDS - 1), dtype=np.int64)

    def by_band(band: Ints, values: ArrayLike | None = None) -> Floats:
        return np.bincount(part * _BANDS + band, values, parts.height * _BANDS).reshape(-1, _BANDS).astype(float)

    def time_until(ages: Floats) -> Floats:
        band = band_of(ages, width[part])
        ending = by_band(band)
        going_on = ending.sum(axis=1, keepdims=True) - ending.cumsum(axis=1)
        return np.asarray(by_band(band, ages - band * width[part]) + going_on * width[:, None])

    last, time = (
        band_of(age, width[part]),
        time_until(age) - time_until(np.minimum(stays["entry"].fill_null(0).to_numpy(), age)),
    )
    own, band = np.nonzero(np.arange(_BANDS) <= band_of(parts["oldest"].to_numpy(), width)[:, None])
    removals, confirmed = (
        by_band(last, stays[name].fill_null(False).to_numpy())[own, band] for name in ("is_failure", "confirmed")
    )
    return parts[own].select(
        "part_number",
        age_from=pl.col("width") * band,
        age_to=pl.col("width") * (band + 1),
        unit_time=pl.Series(time[own, band]).round(6).clip(0),
        unscheduled_removals=pl.Series(removals).cast(pl.Int64),
        confirmed_failures=pl.when(pl.col("rulings") > 0).then(pl.Series(confirmed).cast(pl.Int64)),
    )


def life_table(stays: pl.DataFrame, clock: str) -> pl.DataFrame:
    bands = _bands(stays, clock)
    fewest, most = poisson_bounds(bands["unscheduled_removals"].cast(pl.Float64).to_numpy())
    per_unit = pl.when(pl.col("unit_time") > 0).then(1 / pl.col("unit_time"))

    def cumulative(count: str) -> pl.Expr:
        hazard_in_band = pl.col(count) * per_unit * (pl.col("age_to") - pl.col("age_from"))
        return 1 - (-hazard_in_band.cum_sum().over("part_number")).exp()

    return bands.with_columns(
        removals_per_1000=1000 * per_unit * pl.col("unscheduled_removals"),
        removals_per_1000_lower=1000 * per_unit * pl.lit(fewest),
        removals_per_1000_upper=1000 * per_unit * pl.lit(most),
        failures_per_1000=1000 * per_unit * pl.col("confirmed_failures"),
        cumulative_removed=cumulative("unscheduled_removals"),
        cumulative_failed=cumulative("confirmed_failures"),
        status=pl.when(per_unit.is_null()).then(pl.lit("no_exposure")).otherwise(pl.lit("ok")),
    )
