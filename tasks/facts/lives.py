"""Stays on wing as the arrays that life fits take."""

import polars as pl

from analytics.life.lives import Lives
from tasks.facts.row_keys import places_in


def lives_of(stays: pl.DataFrame, parts: pl.Series, clock: str, by: str = "part_number") -> Lives:
    """A group per entry of `parts`, which are the values of the column `by`."""
    return Lives.at(
        stays[clock].to_numpy(),
        stays["is_failure"].to_numpy(),
        entry=stays[f"entry_{clock}"].to_numpy(),
        group=places_in(parts, stays[by]),
        groups=len(parts),
    )
