"""A life for each failure mode that the shop names, and what removing that mode would gain."""

from functools import partial

import numpy as np
import polars as pl

from analytics.arrays import Floats, Ints, Segments, as_float32
from analytics.life.confidence import confidence_region
from analytics.life.distributions import WEIBULL, Law
from analytics.life.lives import Lives
from analytics.life.mle import fit_lives
from schemas.feeds.shop_findings import ShopFindings
from schemas.results.part_lives import PartModes
from schemas.settings import Settings
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.fact_tables import STAYS
from tasks.facts.calendar_ages import load_dated_stays
from tasks.facts.inputs import Inputs
from tasks.facts.shop_findings import load_findings, one_spelling
from tasks.modelling.life_data import LIFE_COLUMNS, evidence_of, fit_in_batches, on_the_fuller_clock
from tasks.modelling.life_rows import Estimate, central_bounds
from tasks.modelling.seeding import generator_for
from tasks.subjects.components.guessed_entry import without_guessed_verdicts
from tasks.subjects.components.life_bases import todays_bases
from tasks.subjects.components.life_groups import as_if_alike, with_lives

_FEWEST_FAILURES = 8
_NO_FAULT, _OTHER = "No fault found", "Other findings"
_STAY = ["part_number", "stay"]
_DRAWS = 120
_GRID = (np.arange(61) / 60) ** 2


def compute(inputs: Inputs) -> Results:
    alike = as_if_alike(with_lives(load_dated_stays(inputs).now, todays_bases(inputs)))
    stays = on_the_fuller_clock(alike.select("record_key", *LIFE_COLUMNS), "part_number")
    stays = stays.filter(pl.col("age") > pl.col("entry").fill_null(0))
    stays = stays.select(
        "record_key", "clock", "age", "entry", "part_number", "is_removed", "is_failure", "lacks_survivors"
    )
    stays = stays.with_columns(stay=pl.int_range(pl.len()).over("part_number"))
    shares = _shares(stays, load_findings(inputs))
    stays = stays.drop("record_key").join(shares, on="part_number", how="semi", maintain_order="left")
    sample = partial(_fit, settings=inputs.settings), pl.concat([stays, shares], how="diagonal")
    (modes,) = fit_in_batches(inputs, "Fitting failure modes", [sample])
    return {PartModes: without_guessed_verdicts(pl.concat(modes), inputs)} if modes else {}


def _shares(stays: pl.DataFrame, findings: pl.DataFrame) -> pl.DataFrame:
    """Each ruled failure's `share` in each `mode`, for the parts with two modes or more. Its findings share it equally."""
    ruled = findings.filter(pl.col("is_a_fault") | pl.col("is_sound")).select(
        "finding", "is_a_fault", record_key="stay_key"
    )
    ruled = ruled.join(stays.filter("is_failure").select("record_key", "part_number", "stay"), on="record_key")
    ruled = ruled.filter(pl.col("is_a_fault") | ~pl.col("is_a_fault").any().over(_STAY))
    mode = pl.when("is_a_fault").then(one_spelling("finding")).otherwise(pl.lit(_NO_FAULT))
    ruled = ruled.select(*_STAY, mode=mode).unique().with_columns(share=1 / pl.len().over(_STAY))
    is_common = pl.col("share").sum().over("part_number", "mode").round(6) >= _FEWEST_FAILURES
    ruled = ruled.with_columns(mode=pl.when(is_common).then("mode").otherwise(pl.lit(_OTHER)))
    ruled = ruled.filter(pl.col("mode").n_unique().over("part_number") >= 2)
    return ruled.group_by(*_STAY, "mode").agg(pl.col("share").sum().round(12)).sort(*_STAY, "mode")


def _fit(sample: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The sample has the stays, and the rows of their shares in the modes."""
    stays = sample.filter(pl.col("mode").is_null())
    shares = sample.drop_nulls("mode").select("part_number", "mode", "stay", "share")
    parts = stays.group_by("part_number").agg(pl.col("clock").first(), all_failures=pl.col("is_failure").sum())
    modes = shares.group_by("part_number", "mode").agg(failures=pl.col("share").sum().round(6))
    modes = modes.join(parts, on="part_number").sort("part_number", "mode").with_row_index("group")
    modes = modes.with_columns(ruled_share=pl.col("failures").sum().over("part_number") / pl.col("all_failures"))
    lives = _lives(stays, shares, modes)

    # A handful of rare findings has no shape worth the name, and is taken to strike at random.
    fit, at_random = fit_lives(lives, WEIBULL), fit_lives(lives, WEIBULL, shape=1.0)
    has_shape = fit.is_ok & (lives.failures >= _FEWEST_FAILURES - 1e-6)
    region, plain = confidence_region(fit, among=has_shape), confidence_region(at_random, among=~has_shape)
    generator, ruled = generator_for("modes"), modes["ruled_share"].to_numpy()[:, None]

    def chosen(shaped: Law, unshaped: Law) -> Law:
        """The failures with no ruling are taken to be like those with one."""
        mu, sigma = (
            np.where(has_shape[:, None], getattr(shaped, name), getattr(unshaped, name)) for name in ("mu", "sigma")
        )
        return Law(WEIBULL, mu + sigma * np.log(ruled), sigma, 0 * mu)

    law = chosen(fit.law[:, None], at_random.law[:, None])
    estimate = Estimate("mle", fit.status, law[:, 0], chosen(region.edge, plain.edge))
    drawn = chosen(region.draw(generator, _DRAWS), plain.draw(generator, _DRAWS))
    # All groups' draws take the same steps, which would tie one mode's errors to another's.
    shuffled = np.vstack(
        [
            generator_for("modes", name).permuted(np.tile(np.arange(_DRAWS), (count, 1)), axis=1)
            for count, name in modes["part_number"].rle().struct.unnest().rows()
        ]
    )
    hard_time = np.array([settings.part(name).hard_time_hours or np.inf for name in modes["part_number"]])
    furthest = np.minimum(np.where(modes["clock"] == "hours", hard_time, np.inf), 3 * lives.oldest)
    part = modes["part_number"].rle_id().cast(pl.Int64).to_numpy()
    now, without = (rates[:, 0] for rates in _removal_rates(law, part, furthest))
    drawn_now, drawn_without = _removal_rates(drawn[np.arange(modes.height)[:, None], shuffled], part, furthest)
    saved, (least, most) = 1 - without / now, central_bounds(1 - drawn_without / drawn_now)

    own_hazard = estimate.law.cumulative_hazard(lives.oldest)
    shapes = estimate.bounded("shape", lambda law: law.parameter("shape"))
    rows = modes.with_columns(
        **{name: np.where(has_shape, values, np.nan) for name, values in shapes.items()},
        **estimate.bounded("scale", lambda law: law.parameter("scale")),
        evidence=evidence_of(stays, modes["part_number"], "age"),
        share=pl.col("failures") / pl.col("failures").sum().over("part_number"),
        pattern=np.select(
            [shapes["shape_upper"] < 1, shapes["shape_lower"] > 1], ["infant_mortality", "wear_out"], "undetermined"
        ),
        mtbur=1 / now,
        mtbur_without=1 / without,
        removals_saved_share=saved,
        removals_saved_share_lower=np.minimum(least, saved),
        removals_saved_share_upper=np.maximum(most, saved),
        is_extrapolated=(furthest > lives.oldest) & (np.bincount(part, own_hazard)[part] - own_hazard < np.log(10)),
    )
    status = pl.when(evidence="censored").then(pl.lit("ok")).otherwise(pl.lit("needs_survivors"))
    rows = rows.drop("group", "all_failures").with_columns(status=status)
    return rows.sort("part_number", "failures", "mode", descending=[False, True, False])


def _lives(stays: pl.DataFrame, shares: pl.DataFrame, modes: pl.DataFrame) -> Lives:
    """A group per mode. A unit that failed in another way is a suspension."""
    shares = shares.join(modes, on=["part_number", "mode"]).select("stay", "group", "share")
    rows = stays.select(*_STAY, "age", "entry").join(modes.select("part_number", "group"), on="part_number")
    rows = rows.drop("part_number")
    rows = rows.join(shares, on=["stay", "group"], how="left").with_columns(pl.col("share").fill_null(0))
    both = pl.concat(
        [rows.with_columns(failed=True), rows.with_columns(failed=False, share=(1 - pl.col("share")).round(9))]
    )
    age, failed, entry, count, group = (both[name].to_numpy() for name in ("age", "failed", "entry", "share", "group"))
    return Lives.at(age, failed, entry=entry, count=count, group=group, groups=modes.height)


def _removal_rates(laws: Law, part: Ints, furthest: Floats) -> tuple[Floats, Floats]:
    """Long-run unscheduled removals per unit of age (modes, laws): with all of the part's modes, and without each."""
    parts = Segments.of(part, int(part[-1]) + 1)
    by_furthest = np.minimum(laws.cumulative_hazard(furthest[:, None]), 1e6)
    log_hazard, shape = as_float32(np.log(np.maximum(by_furthest, 1e-30))), as_float32(1 / laws.sigma)
    # The trapezoid rule, an age at a time so that the arrays stay small. Every unit survives the first age, 0.
    weights = np.convolve(np.diff(_GRID), [0.5, 0.5]).tolist()
    with_all = np.full((len(parts.sizes), shape.shape[1]), weights[0], dtype=np.float32)
    without = np.full_like(shape, weights[0])
    for log_share, weight in zip(np.log(_GRID[1:]).tolist(), weights[1:], strict=True):
        # Beyond these limits nothing changes but the speed, and the digits left for the other modes.
        own = np.exp(np.clip(log_hazard + log_share * shape, -40, 4))
        of_all = np.add.reduceat(own, parts.starts)
        with_all += weight * np.exp(-np.minimum(of_all, 60))
        without += weight * np.exp(-np.minimum(of_all[part] - own, 60))
    in_the_end = parts.sum(by_furthest)[part]
    rates = -np.expm1([-in_the_end, by_furthest - in_the_end]) / (
        np.array([with_all[part], without]) * furthest[:, None]
    )
    return rates[0], np.maximum(rates[1], 1e-12)


ANALYSIS = Analysis("part_modes", compute, (PartModes,), ("shop_findings",), reads=(*STAYS, ShopFindings))
