"""The lives of a part's groups, and what they leave of the fits by part."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl
import polars.selectors as cs

from analytics.life.distributions import WEIBULL
from analytics.life.goodness import goodness_of_fit
from analytics.life.shared_shape import quantile_of_a_mix
from analytics.status import Status, first_status
from schemas.results.life_groups import LifeGroups
from schemas.table import columns_of
from tasks.facts.calendar_ages import LIFE_CLOCKS
from tasks.facts.stay_history import unit_time
from tasks.modelling import life_rows
from tasks.modelling.life_data import evidence_of
from tasks.modelling.life_words import with_meaning
from tasks.runtime.wording import figure_of
from tasks.subjects.components.life_groups import CLEAR_SHAPE_GAIN, SHRUNK, GroupLives, name_of

_MOST_NAMED = 4


def group_fits(stays: pl.DataFrame, bases: pl.DataFrame) -> pl.DataFrame:
    """Rows of results.life_groups, with whether each `has_own_shape`. The stays are `with_lives`."""
    split = bases.drop_nulls("grouped_by")
    if split.is_empty():
        return pl.DataFrame()
    rows = pl.concat(
        (
            rows
            for (clock,), parts in split.group_by("basis_clock", maintain_order=True)
            for rows in _on_a_clock(stays.join(parts, on="part_number", how="semi", maintain_order="left"), clock)
        ),
        how="diagonal",
    )
    rows = with_meaning(rows.filter(pl.col("unit_time") > 0)).join(split, on="part_number")
    borrowed = pl.when(method=pl.lit(SHRUNK)).then(pl.lit("The shape is that of all the part's groups together."))
    rows = rows.with_columns(meaning=pl.concat_str("meaning", borrowed, separator=" ", ignore_nulls=True))
    kept = cs.by_name(*columns_of(LifeGroups), "has_own_shape", require_all=False)
    return rows.select(kept).sort("part_number", "operator", "model")


def _on_a_clock(stays: pl.DataFrame, clock: str) -> Iterator[pl.DataFrame]:
    fit = GroupLives.of(stays, clock)
    labels = fit.groups.select(
        *("part_number", "unit_time"),
        operator="group_operator",
        model="group_model",
        clock=pl.lit(clock),
        evidence=evidence_of(stays, fit.groups["life"], clock, by="life"),
        life_ratio=fit.life_ratio,
        has_own_shape=fit.shape_gain > CLEAR_SHAPE_GAIN,
    )
    status = first_status((~fit.law.is_known, Status.NO_FAILURES))
    shrunk = life_rows.Estimate(SHRUNK, status, fit.law, fit.region.edge)
    shrunk = replace(shrunk, extras={"fit_p_value": goodness_of_fit(fit.lives.in_order(), fit.law)})
    yield labels.hstack(life_rows.fit_rows(fit.lives, shrunk)).filter(~fit.stands_alone)
    if len(alone := np.flatnonzero(fit.stands_alone)):
        lives = fit.lives.take(alone)
        yield labels[alone].hstack(life_rows.fit_rows(lives, life_rows.likelihood_estimate(lives, WEIBULL)))


def as_of_the_fleet(
    fits: pl.DataFrame, groups: pl.DataFrame, stays: pl.DataFrame, ratios: pl.DataFrame
) -> pl.DataFrame:
    """Fits by part, made `as_if_alike` by these `ratios`. Their B10 and median become those of all units together."""
    if groups.is_empty() or fits.is_empty():
        return fits
    keys = ["part_number", "clock", *(["window_years"] if "window_years" in fits else [])]
    shapes = fits.filter(distribution="weibull", method="mle").select(*keys, "shape")
    fits = fits.join(
        _of_the_mix(shapes, stays, ratios, keys), on=keys, how="left", nulls_equal=True, maintain_order="left"
    )
    fits = fits.join(_in_words(groups), on="part_number", how="left", maintain_order="left")
    is_split = pl.col("of_groups").is_not_null() & (pl.col("status") == "ok")
    is_mixed = (pl.col("own_patterns").list.set_difference(pl.concat_list("pattern")).list.len() > 0).fill_null(False)
    is_mixed &= pl.col("pattern").is_not_null()
    within = pl.when(is_mixed).then(pl.lit("The effect of age differs from group to group.")).otherwise("meaning")
    return fits.with_columns(
        *[pl.col(f"^{name}(_lower|_upper)?$") * pl.col(f"to_{name}").fill_null(1) for name in ("b10", "median")],
        oldest_age=pl.coalesce(
            pl.when(pl.col("window_years").is_null() if "window_years" in fits else True).then("oldest"), "oldest_age"
        ),
        pattern=pl.when(is_mixed).then(pl.lit("undetermined")).otherwise("pattern"),
        meaning=pl.when(is_split)
        .then(pl.concat_str("of_groups", within, separator=" ", ignore_nulls=True))
        .otherwise("meaning"),
    ).drop("to_b10", "to_median", "oldest", "of_groups", "own_patterns")


def _of_the_mix(shapes: pl.DataFrame, stays: pl.DataFrame, ratios: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """What takes the average unit's B10 and median to the fleet's. A group weighs by the units that it uses up."""
    stays = stays.join(ratios, on="life")
    groups = pl.concat(
        stays.group_by("part_number", "life").agg(
            clock=pl.lit(clock),
            ratio=pl.col(f"ratio_{clock}").first(),
            weight=unit_time(clock).sum().round(6) / pl.col(f"ratio_{clock}").first(),
            oldest=pl.col(clock).max(),
        )
        for clock in LIFE_CLOCKS
    )
    groups = groups.join(shapes.drop_nulls("shape"), on=["part_number", "clock"]).sort(*keys, "life")
    mix = groups.select(pl.struct(keys).rle_id()).to_series().cast(pl.Int64).to_numpy()
    own = [groups[name].to_numpy() for name in ("shape", "ratio", "weight")]
    fleets = groups.group_by(keys, maintain_order=True).agg(pl.col("oldest").max())
    return fleets.with_columns(to_b10=quantile_of_a_mix(0.1, mix, *own), to_median=quantile_of_a_mix(0.5, mix, *own))


def _in_words(groups: pl.DataFrame) -> pl.DataFrame:
    rows = []
    for (part,), own in groups.sort("failures", descending=True, maintain_order=True).group_by("part_number"):
        by = " and ".join(name for name in ("operator", "model") if own[name].count())
        named = [
            f"{figure_of(row['scale'])} {row['clock']} for {name_of(row)}" for row in own.head(_MOST_NAMED).to_dicts()
        ]
        others = f", and {own.height - _MOST_NAMED} more" if own.height > _MOST_NAMED else ""
        text = (
            f"Its life differs by {by}: the scale is {', '.join(named)}{others} (results.life_groups). "
            "This fit has the shape within those groups, and the fleet's average life."
        )
        rows.append((part, text, own.filter("has_own_shape")["pattern"].to_list()))
    schema = pl.Schema({"part_number": pl.String(), "of_groups": pl.String(), "own_patterns": pl.List(pl.String)})
    return pl.DataFrame(rows, schema, orient="row")


def marked_where_groups_differ(rows: pl.DataFrame, bases: pl.DataFrame) -> pl.DataFrame:
    """Result rows by part and age, which hold for none of the part's groups."""
    if rows.is_empty() or not bases["grouped_by"].count():
        return rows
    status = pl.col("status") if "status" in rows else pl.lit("ok")
    differs = pl.col("part_number").is_in(bases.drop_nulls("grouped_by")["part_number"].implode())
    return rows.with_columns(status=pl.when(differs, status == "ok").then(pl.lit("groups_differ")).otherwise(status))
