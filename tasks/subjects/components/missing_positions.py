"""Stands in for the units that a part's list lacks, so that a forecast covers all of its positions."""

from datetime import date

import polars as pl

from tasks.facts.odometers import CLOCKS
from tasks.facts.stay_history import StayHistory


def with_missing_positions(
    history: StayHistory, known: pl.DataFrame, parts: pl.DataFrame, day: date
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The stays to fit, and the stays on wing, of all parts on `day`. Those of `parts` are counted by position.

    Their unlisted units have no own_part_number and no known age, so only a constant rate can be had for them.
    """
    if parts.is_empty():
        return known, known
    counted = history.by_position(None, day).join(parts, on="part_number", how="semi").drop_nulls("hours")
    # A constant rate depends only on the total time and the count, and a fit leaves out lives of length 0.
    evenly = counted.with_columns(pl.col(CLOCKS).mean().over("part_number"))
    lives = pl.concat([known.join(counted, on="part_number", how="anti"), evenly], how="diagonal")

    place, is_open = ["part_number", "tail"], ~pl.col("is_removed")
    listed = known.filter(is_open).group_by(place).agg(listed=pl.len())
    unlisted = (
        counted.filter(is_open)
        .join(listed, on=place, how="left", maintain_order="left")
        .filter(pl.int_range(pl.len()).over(place) >= pl.col("listed").fill_null(0))
        .drop("listed")
        .with_columns(pl.lit(None, pl.Float64).alias(clock) for clock in CLOCKS)
    )
    on_wing = pl.concat([known.filter(is_open), unlisted], how="diagonal")
    return lives, on_wing
