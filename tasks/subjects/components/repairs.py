"""Whether a part's repaired units last as long as its new ones."""

import numpy as np
import polars as pl

from analytics.arrays import Bools
from analytics.life.comparison import RiskSets, life_ratio
from analytics.life.lives import Lives
from tasks.facts.row_keys import places_in
from tasks.modelling.life_data import AGE_COLUMNS, LIFE_COLUMNS, on_the_fuller_clock
from tasks.subjects.components.calendar_effects import is_only_the_calendar

# The origins that count as repaired. A serial number that comes back from the shop is the plain evidence. Many operators
# draw on an exchange pool, and never see one twice; then the replacements are the repaired ones.
_REPAIRED = {"serial_history": ["repaired"], "replacements": ["repaired", "replacement"]}
_FEWEST_FAILURES = 3
# A normal score that chance reaches once in 200 times.
_CLEAR_SCORE = 2.8
_LATEST_REPLACEMENTS = 30
_COLUMNS = {
    **dict.fromkeys(("part_number", "basis"), pl.String),
    **dict.fromkeys(("new_failures", "repaired_failures", "repaired_share", "score"), pl.Float64),
    **dict.fromkeys(("life_ratio", "life_ratio_lower", "life_ratio_upper"), pl.Float64),
    "is_clear": pl.Boolean,
}


def compare_repairs(stays: pl.DataFrame, *, only_clear: bool) -> pl.DataFrame:
    """A row per part with failures of both kinds, on the basis that tells them apart better."""
    stays = stays.select(*LIFE_COLUMNS, "origin", "installed_on", "aged_on").drop_nulls("origin")
    by_basis = []
    for basis, origins in _REPAIRED.items():
        marked, failed = stays.with_columns(is_repaired=pl.col("origin").is_in(origins)), pl.col("is_failure")
        fewest = pl.min_horizontal((failed & pl.col("is_repaired")).sum(), (failed & ~pl.col("is_repaired")).sum())
        if (of_both_kinds := marked.filter(fewest.over("part_number") >= _FEWEST_FAILURES)).height:
            by_basis.append(_compared(of_both_kinds, basis, only_clear))
    rows = pl.concat([pl.DataFrame(schema=_COLUMNS), *by_basis])
    strength = pl.when("is_clear").then(pl.col("score").abs()).otherwise(0)
    rows = rows.sort(strength, descending=True, maintain_order=True)
    return rows.unique("part_number", keep="first").sort("part_number")


def _compared(stays: pl.DataFrame, basis: str, only_clear: bool) -> pl.DataFrame:
    parts = stays["part_number"].unique().sort()
    pair = places_in(parts, stays["part_number"])
    lives = paired_lives(stays, pl.Series(pair), stays["is_repaired"], len(parts))
    failures, score = lives.failures.reshape(-1, 2), RiskSets.of(lives).score()
    # Repaired units fly later than new ones, so a change over the years can look the same.
    if (is_clear := np.abs(score) > _CLEAR_SCORE).any():
        found = RiskSets.of(lives.only(np.repeat(is_clear, 2))).hazard_ratio()[0][is_clear]
        is_clear[is_clear.copy()] = ~is_only_the_calendar(stays, parts.filter(is_clear), found)
    wanted: Bools = (failures.min(axis=1) >= _FEWEST_FAILURES) & (is_clear | (not only_clear))
    ratios = life_ratio(lives.only(np.repeat(wanted, 2)), wanted)
    latest = stays.filter(pl.col("origin") != "original", wanted[pair]).sort("installed_on", maintain_order=True)
    shares = latest.group_by("part_number").agg(repaired_share=pl.col("is_repaired").tail(_LATEST_REPLACEMENTS).mean())
    rows = pl.DataFrame({"part_number": parts, "new_failures": failures[:, 0], "repaired_failures": failures[:, 1]})
    rows = rows.with_columns(
        **dict(zip(("life_ratio", "life_ratio_lower", "life_ratio_upper"), ratios, strict=True)),
        basis=pl.lit(basis),
        score=score,
        is_clear=is_clear,
    )
    return (
        rows.filter(np.isfinite(ratios[0])).join(shares, on="part_number", maintain_order="left").select(list(_COLUMNS))
    )


def paired_lives(stays: pl.DataFrame, pair: pl.Series, is_second: pl.Series, pairs: int) -> Lives:
    """Two groups per pair, both on one clock."""
    ages = on_the_fuller_clock(stays.with_columns(pair=pair), "pair")
    group = 2 * pair.cast(pl.Int64).to_numpy() + is_second.to_numpy()
    return Lives.at(
        ages["age"].to_numpy(),
        stays["is_failure"].to_numpy(),
        entry=ages["entry"].to_numpy(),
        group=group,
        groups=2 * pairs,
    )


def with_life_factors(stays: pl.DataFrame, effects: pl.DataFrame) -> pl.DataFrame:
    """Adds `life_factor`, each unit's life over a new one's. A unit of unknown past is like the average replacement."""
    if effects.is_empty():
        return stays.with_columns(life_factor=1.0)
    known = effects.select("part_number", "basis", "life_ratio", "repaired_share").unique()
    is_repaired = pl.any_horizontal(
        (pl.col("basis") == basis) & pl.col("origin").is_in(origins) for basis, origins in _REPAIRED.items()
    )
    power = pl.when(pl.col("origin").is_null()).then("repaired_share").otherwise(is_repaired.cast(pl.Float64))
    joined = stays.join(known, on="part_number", how="left", maintain_order="left")
    return stays.with_columns(joined.select(life_factor=(pl.col("life_ratio") ** power).fill_null(1.0)))


def as_if_new(stays: pl.DataFrame, effects: pl.DataFrame) -> pl.DataFrame:
    """The stays with the ages at which new units would be as worn."""
    ages = pl.col(AGE_COLUMNS)
    return with_life_factors(stays, effects).with_columns(ages / pl.col("life_factor"))
