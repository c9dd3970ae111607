"""Stays on wing as the arrays that life fits take."""

import polars as pl

from analytics.life.lives import Lives
from tasks.facts.row_keys import places_in


def lives_of(stays: pl.DataFrame, parts: pl.Series, clock: str) -> Lives:
    """A group per entry of `parts`, which is sorted."""
    return Lives.at(
        stays[clock].to_numpy(),
        stays["is_failure"].to_numpy(),
        entry=stays[f"entry_{clock}"].to_numpy(),
        group=places_in(parts, stays["part_number"]),
        groups=len(parts),
    )
