"""Turns fits into rows: parameters, lives and curves, each with its bounds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from analytics.arrays import Bools, Floats, Texts
from analytics.life.assessment import goodness_of_fit, lowest_aicc, weibayes
from analytics.life.confidence import confidence_region
from analytics.life.distributions import EXPONENTIAL, WEIBULL, Distribution, Law
from analytics.life.lives import Lives
from analytics.life.mle import LifeFit, fit_lives
from analytics.life.ranks import RankRegression
from analytics.status import Status, first_status

# Below this, a fitted shape says little, and one assumed from experience may serve better.
WEIBAYES_BELOW = 5
POOR_FIT = 0.01
_CURVE_POINTS = 16


@dataclass(frozen=True)
class Estimate:
    """One method's answer for every group. A quantity's bounds are its extremes over `edge` (G, points)."""

    method: str
    status: Texts
    law: Law
    edge: Law
    bounds_method: Texts
    extras: dict[str, Floats | Bools] = field(default_factory=dict)

    @np.errstate(all="ignore")
    def bounded(self, name: str, quantity: Callable[[Law], Floats]) -> dict[str, Floats]:
        value, around = quantity(self.law[:, None])[:, 0], quantity(self.edge)
        lower, upper = np.fmin(around.min(axis=1), value), np.fmax(around.max(axis=1), value)
        return {name: value, f"{name}_lower": lower, f"{name}_upper": upper}


def likelihood_estimates(lives: Lives, distributions: Sequence[Distribution]) -> list[Estimate]:
    fits = [fit_lives(lives, distribution) for distribution in distributions]
    best, ordered = lowest_aicc(fits), lives.in_order()
    return [
        _from_fit(fit, ordered, best == index, index == 0 or fit.law.distribution is WEIBULL)
        for index, fit in enumerate(fits)
    ]


def _from_fit(fit: LifeFit, ordered: Lives, is_selected: Bools, always_trace: bool) -> Estimate:
    region = confidence_region(fit, among=None if always_trace else is_selected)
    extras: dict[str, Floats | Bools] = {
        "log_likelihood": fit.log_likelihood,
        "aicc": fit.aicc,
        "is_selected": is_selected,
        "fit_p_value": goodness_of_fit(ordered, fit.law),
    }
    extras |= {f"{name}_se": fit.standard_error(name) for name in parameter_columns(fit.law.distribution)}
    how = np.where(region.is_likelihood_ratio, "likelihood_ratio", "normal").astype(object)
    return Estimate("mle", fit.status, fit.law, region.edge, how, extras)


def rank_estimate(ranked: RankRegression, by_likelihood: Estimate) -> Estimate:
    """Least squares on ranks has no valid bounds of its own, so it takes the likelihood's."""
    keep = np.where(ranked.status == Status.OK.value, 1.0, np.nan)[:, None]
    edge = replace(by_likelihood.edge, mu=by_likelihood.edge.mu * keep, sigma=by_likelihood.edge.sigma * keep)
    extras: dict[str, Floats | Bools] = {"correlation": ranked.correlation}
    return Estimate("rank_regression", ranked.status, ranked.law, edge, by_likelihood.bounds_method, extras)


def weibayes_estimate(lives: Lives, shape: Floats) -> Estimate:
    found = weibayes(lives, shape)
    mu = np.column_stack([found.shortest.mu, np.where(lives.failures > 0, found.longest.mu, np.inf)])
    edge = Law(WEIBULL, mu, np.column_stack([1 / shape] * 2), np.zeros_like(mu))
    status = first_status(
        (lives.failures + lives.suspensions == 0, Status.NO_AGES), (lives.failures == 0, Status.NO_FAILURES)
    )
    exact = Estimate("weibayes", status, found.law, edge, np.full(lives.groups, "exact", dtype=object))
    inspected = lives.total(lives.is_interval) > 0
    if not inspected.any():
        return exact
    # Failures found at inspections have no closed form.
    fit = fit_lives(lives, WEIBULL, shape)
    around = confidence_region(fit, among=inspected).edge.mu
    return replace(
        exact,
        status=np.where(inspected, fit.status, status),
        law=replace(found.law, mu=np.where(inspected, fit.law.mu, found.law.mu)),
        edge=replace(
            edge, mu=np.where(inspected[:, None], np.column_stack([around.min(axis=1), around.max(axis=1)]), mu)
        ),
        bounds_method=np.where(inspected, "likelihood_ratio", exact.bounds_method),
    )


def parameter_columns(distribution: Distribution) -> tuple[str, ...]:
    return ("scale",) if distribution is EXPONENTIAL else distribution.parameters


def fit_rows(lives: Lives, estimate: Estimate) -> pl.DataFrame:
    """A row per group, in order."""
    distribution = estimate.law.distribution
    figures: dict[str, Floats | Bools] = dict(estimate.extras)
    for name in parameter_columns(distribution):
        figures |= estimate.bounded(name, lambda law, name=name: law.parameter(name))  # type: ignore[misc]
    ages = estimate.bounded("b10", lambda law: law.quantile(0.1)) | estimate.bounded("mean", Law.mean)
    ages |= estimate.bounded("median", lambda law: law.quantile(0.5))
    # A law on the whole line can put a life below zero; that is no figure to plan on.
    figures |= {name: np.where(age < 0, 0 if name.endswith("_lower") else np.nan, age) for name, age in ages.items()}
    figures = {
        name: np.where(np.isfinite(value), value, np.nan) if value.dtype.kind == "f" else value
        for name, value in figures.items()
    }
    has_bounds = pl.col("median_lower").is_not_null()
    return pl.DataFrame(
        figures
        | {
            "failures": lives.failures,
            "suspensions": lives.suspensions,
            "excluded": lives.excluded,
            "oldest_age": lives.oldest,
        },
        nan_to_null=True,
    ).with_columns(
        pl.col("failures", "suspensions", "excluded").cast(pl.Int64),
        pl.col("oldest_age").replace(0, None),
        distribution=pl.lit(distribution.name),
        method=pl.lit(estimate.method),
        status=pl.Series(estimate.status.tolist(), dtype=pl.String),
        bounds_method=pl.when(has_bounds).then(pl.Series(estimate.bounds_method.tolist(), dtype=pl.String)),
        is_b10_extrapolated=pl.col("b10") > pl.col("oldest_age"),
        is_median_extrapolated=pl.col("median") > pl.col("oldest_age"),
        is_mean_extrapolated=pl.Series(estimate.law.reliability(lives.oldest), nan_to_null=True) > 0.1,
    )


def with_meaning(rows: pl.DataFrame) -> pl.DataFrame:
    """Adds `pattern` and `meaning`. The rows have `evidence`."""
    rows = rows.with_columns(
        pl.lit(None, pl.Float64).alias(name)
        for name in ("fit_p_value", "shape_lower", "shape_upper")
        if name not in rows
    )
    is_fitted = (pl.col("distribution") == "weibull") & (pl.col("method") != "weibayes") & (pl.col("status") == "ok")
    is_poor = (pl.col("fit_p_value") < POOR_FIT).fill_null(False)
    pattern = (
        pl.when(pl.col("shape_upper") < 1)
        .then(pl.lit("infant_mortality"))
        .when(pl.col("shape_lower") > 1)
        .then(pl.lit("wear_out"))
        .otherwise(pl.lit("undetermined"))
    )
    words = {
        "infant_mortality": "Infant mortality: the hazard falls with age",
        "wear_out": "Wear-out: the hazard rises with age",
        "undetermined": "No clear effect of age: the shape's bounds include 1",
    }
    # Removed units alone make a hazard look as if it rose, so they can speak against replacement but never for it.
    # Reports to the FAA are not even a fair sample of the removed units.
    is_reported = pl.col("source") == "sdr" if "source" in rows else pl.lit(False)
    advice = (
        pl.when((pl.col("pattern") == "infant_mortality") & ~is_reported)
        .then(pl.lit(", so scheduled replacement would make things worse."))
        .when(pattern="wear_out", evidence="censored")
        .then(pl.lit(", so scheduled replacement may pay."))
        .otherwise(pl.lit("."))
    )
    sentences = [
        pl.col("pattern").replace_strict(words, default=None) + advice,
        pl.when(pl.col("method") == "weibayes").then(pl.lit("The shape is assumed, not fitted.")),
        pl.when((pl.col("evidence") != "censored") & (pl.col("status") == "ok")).then(
            pl.lit("It rests on removed units only; without those still on wing, life and shape may be misjudged.")
        ),
        pl.when(is_poor).then(
            pl.lit("This distribution describes the data poorly; look for more than one failure mode.")
        ),
    ]
    return rows.with_columns(pattern=pl.when(is_fitted).then(pattern)).with_columns(
        meaning=pl.concat_str(sentences, separator=" ", ignore_nulls=True).replace("", None)
    )


def curve_rows(lives: Lives, estimate: Estimate, report_ages: Sequence[float], wanted: Bools) -> pl.DataFrame:
    """Rows for the wanted groups that have a fit; `group` says which."""
    groups = np.flatnonzero(wanted & np.isfinite(estimate.law.mu))
    oldest = lives.oldest[groups]
    grid = np.outer(oldest, 1.25 * (np.arange(1, _CURVE_POINTS + 1) / _CURVE_POINTS) ** 2)
    ages = np.hstack([np.tile(np.array(report_ages, dtype=float), (len(groups), 1)), grid])
    row, age = np.repeat(np.arange(len(groups)), ages.shape[1]), ages.reshape(-1, 1)
    at_ages = replace(estimate, law=estimate.law[groups[row]], edge=estimate.edge[groups[row]])
    figures = at_ages.bounded("reliability", lambda law: law.reliability(age)) | at_ages.bounded(
        "hazard", lambda law: law.hazard(age)
    )
    labels = {"group": groups[row], "age": age[:, 0], "is_extrapolated": age[:, 0] > oldest[row]}
    is_reported = np.tile(np.arange(ages.shape[1]) < len(report_ages), len(groups))
    return (
        pl.DataFrame(labels | figures, nan_to_null=True)
        .with_columns(
            is_report_age=is_reported,
            distribution=pl.lit(estimate.law.distribution.name),
            method=pl.lit(estimate.method),
        )
        .sort("group", "age", maintain_order=True)
    )
