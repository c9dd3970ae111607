"""Cuts the days on which removals were not recorded out of stays on wing."""

from collections.abc import Callable

import polars as pl

from tasks.facts.exposure import DAY
from tasks.facts.odometers import CLOCKS

AgesOn = Callable[[pl.DataFrame, pl.Expr], pl.DataFrame]


def gaps_of(rows: pl.DataFrame, gaps: pl.DataFrame) -> pl.DataFrame:
    """The `index` of each row, with every gap of core.removal_gaps that is about its part and its tail."""
    places = rows.select("part_number", "tail").with_row_index()
    pairs = []
    for own in gaps.with_columns(kind=pl.struct(pl.col("part_number", "tail").is_null())).partition_by(
        "kind", include_key=False
    ):
        named = [name for name in ("part_number", "tail") if own[name].count()]
        pairs.append(places.join(own, on=named) if named else places.join(own, how="cross"))
    return pl.concat(pair.select("index", "first_day", "last_day", "lacks_installations") for pair in pairs)


def outside_gaps(stays: pl.DataFrame, gaps: pl.DataFrame, with_ages_on: AgesOn) -> pl.DataFrame:
    """A stay becomes a piece for each stretch in which it was watched. All but its last end as suspensions.

    A unit on wing keeps its last piece, even with no time in it. `with_ages_on` adds the ages `_then` on a day.
    """
    if gaps.is_empty():
        return stays
    rows = stays.with_row_index()
    met = gaps_of(stays, gaps).join(rows.select("index", "installed_on", "aged_on"), on="index")
    met = met.filter(
        pl.col("first_day") <= pl.col("aged_on"), (pl.col("last_day") > pl.col("installed_on")).fill_null(True)
    )
    met = met.sort("index", "first_day").with_columns(
        pl.col("last_day").cum_max().over("index"), is_lost=pl.col("lacks_installations").cum_max().over("index")
    )
    before = met.select(
        "index",
        eve=pl.col("last_day").shift().over("index"),
        end=pl.col("first_day") - DAY,
        is_lost=pl.col("is_lost").shift().over("index"),
    )
    after = met.group_by("index").agg(eve=pl.col("last_day").max(), is_lost=pl.col("is_lost").any())
    pieces = rows.join(pl.concat([before, after], how="diagonal"), on="index").with_columns(
        pl.col("is_lost").fill_null(False)
    )

    is_last, start = pl.col("end").is_null(), pl.max_horizontal("eve", "installed_on")
    is_on_wing = is_last & ~pl.col("is_removed")
    has_time = (pl.coalesce("end", "aged_on") > start).fill_null(True)
    # A stay that seems to outlast a gap with no installations may have ended in it, so its later time is no fair sample.
    pieces = pieces.filter(is_on_wing | (has_time & (is_last | ~pl.col("is_lost"))))
    pieces = with_ages_on(pieces, pl.min_horizontal("eve", "aged_on")).rename(
        {f"{clock}_then": f"{clock}_entered" for clock in CLOCKS}
    )
    pieces = with_ages_on(pieces, pl.col("end"))

    def entry(clock: str) -> pl.Expr:
        entered = pl.when(pl.col("eve").is_not_null()).then(pl.coalesce(f"{clock}_entered", clock))
        return pl.max_horizontal(f"entry_{clock}", pl.when("is_lost").then(clock).otherwise(entered))

    cut = {clock: pl.col(f"{clock}_then") for clock in CLOCKS}
    cut |= {
        "removed_on": pl.col("end"),
        "aged_on": pl.col("end"),
        "is_removed": pl.lit(True),
        "is_failure": pl.lit(False),
    }
    cut |= {
        "left_by": pl.lit("unrecorded"),
        "confirmed": pl.lit(None),
        "record_key": pl.concat_str("record_key", "end", separator="|"),
    }
    pieces = pieces.with_columns(
        *[entry(clock).alias(f"entry_{clock}") for clock in CLOCKS],
        *[
            pl.when(is_last).then(name).otherwise(value).alias(name)
            for name, value in cut.items()
            if name in stays.columns
        ],
    ).with_columns(pl.when(~pl.col("is_lost") | is_on_wing).then(pl.col(CLOCKS)))
    return (
        pl.concat([rows.join(met, on="index", how="anti"), pieces.select(rows.columns)])
        .sort("index", "aged_on")
        .drop("index")
    )
