"""Turns fits into rows: parameters, lives and curves, each with its bounds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

import numpy as np
import polars as pl

from analytics.arrays import Bools, Floats, Ints, Texts
from analytics.life.assessment import lowest_aicc, try_compounds, weibayes
from analytics.life.compound import CompoundLaw, Form, LifeLaw
from analytics.life.compound_fit import CompoundFit
from analytics.life.confidence import confidence_region
from analytics.life.distributions import EXPONENTIAL, WEIBULL, Distribution, Law
from analytics.life.goodness import goodness_of_fit
from analytics.life.lives import Lives
from analytics.life.mle import LifeFit, fit_lives
from analytics.life.ranks import RankRegression
from analytics.status import Status, first_status

# Below this, a fitted shape says little, and one assumed from experience may serve better.
WEIBAYES_BELOW = 5
# The night's bounds are all at this level.
USUAL_CONFIDENCE = 0.95
_COMPOUND_DRAWS, _DRAWS_OUTSIDE_BOUNDS = 400, 20
_CURVE_POINTS = 16
_LEAST_HAZARD_SEEN, _WIDEST_SHAPE_BOUNDS = 0.01, 10

AnyLaw = TypeVar("AnyLaw", bound=LifeLaw, covariant=True)


@dataclass(frozen=True)
class Estimate(Generic[AnyLaw]):
    """One method's answer for every group. A quantity's bounds are its extremes over `edge` (G, points).

    For a compound law `edge` holds draws from the posterior instead, and the bounds are their quantiles at
    `confidence`.
    """

    method: str
    status: Texts
    law: AnyLaw
    edge: AnyLaw
    bounds_method: Texts | str = "normal"
    extras: dict[str, Floats | Bools] = field(default_factory=dict)
    has_bounds: Bools | bool = True
    confidence: float = USUAL_CONFIDENCE

    def take(self, groups: Ints) -> "Estimate[LifeLaw]":
        """The laws of these groups, which may repeat."""
        has_bounds = np.broadcast_to(self.has_bounds, self.status.shape)[groups]
        status, law, edge = self.status[groups], self.law[groups], self.edge[groups]
        return Estimate(self.method, status, law, edge, has_bounds=has_bounds, confidence=self.confidence)

    @np.errstate(all="ignore")
    def bounded(self, name: str, quantity: Callable[[LifeLaw], Floats]) -> dict[str, Floats]:
        """`quantity` takes laws (G, points), and gives a value for each. It may give a row of them (G, points, K)."""
        value = quantity(self.law[:, None])[:, 0]
        known = np.where(self.has_bounds, value.T, np.nan).T
        lower, upper = self.bounds_of(quantity(self.edge))
        return {name: value, f"{name}_lower": np.fmin(lower, known), f"{name}_upper": np.fmax(upper, known)}

    def bounds_of(self, around: Floats) -> tuple[Floats, Floats]:
        """From a quantity's values (G, points) over `edge`."""
        if isinstance(self.edge, Law):
            return around.min(axis=1), around.max(axis=1)
        return central_bounds(around, self.confidence)


def central_bounds(drawn: Floats, confidence: float = USUAL_CONFIDENCE) -> tuple[Floats, Floats]:
    """The middle of each group's draws (G, draws)."""
    # Rounded, since the last digit of 1 - 0.95 could make another draw the nearest.
    shares = np.round([(1 - confidence) / 2, (1 + confidence) / 2], 12)
    lower, upper = np.quantile(drawn, shares, axis=1, method="nearest")
    return lower, upper


def likelihood_estimate(
    lives: Lives, distribution: Distribution, confidence: float = USUAL_CONFIDENCE
) -> Estimate[Law]:
    fit = fit_lives(lives, distribution)
    return _from_fit(fit, lives.in_order(), lowest_aicc([fit]) == 0, confidence, always_trace=True)


def with_compounds(
    lives: Lives, distributions: Sequence[Distribution], wanted: Bools, confidence: float = USUAL_CONFIDENCE
) -> tuple[list[Estimate[Law]], Ints, list[Estimate[CompoundLaw]]]:
    """Estimates of these distributions, the Weibull first; the wanted groups where it is doubtful; and their compounds."""
    fits: list[LifeFit] = []
    for distribution in distributions:
        # The generalised extreme value distribution grows out of the one before it.
        near = fits[-1 if distribution.has_xi else 0].law if fits else None
        fits.append(fit_lives(lives, distribution, near=near))
    ordered = lives.in_order()
    p_values = np.where(wanted, goodness_of_fit(ordered, fits[0].law), np.nan)
    compounds, best = try_compounds(lives, p_values, fits), lowest_aicc(fits)
    best[compounds.groups[compounds.best >= 0]] = -1
    simple = [_from_fit(fit, ordered, best == index, confidence, index == 0) for index, fit in enumerate(fits)]
    compound = [
        compound_estimate(compounds.lives, fit, compounds.best == index, confidence)
        for index, fit in enumerate(compounds.fits)
    ]
    return simple, compounds.groups, compound


def compound_estimate(
    lives: Lives, fit: CompoundFit, is_selected: Bools, confidence: float = USUAL_CONFIDENCE
) -> Estimate[CompoundLaw]:
    """Only the selected fits have bounds, which cost more than the fit."""
    extras = _figures_of_merit(fit, lives.in_order(), is_selected)
    drawn = fit.draw(max(_COMPOUND_DRAWS, round(_DRAWS_OUTSIDE_BOUNDS / (1 - confidence))), is_selected)
    return Estimate("mle", fit.status, fit.law, drawn, "posterior", extras, is_selected, confidence)


def _from_fit(fit: LifeFit, ordered: Lives, is_selected: Bools, confidence: float, always_trace: bool) -> Estimate[Law]:
    region = confidence_region(fit, confidence, among=None if always_trace else is_selected)
    extras = _figures_of_merit(fit, ordered, is_selected)
    extras |= {f"{name}_se": fit.standard_error(name) for name in parameter_columns(fit.law.distribution)}
    how = np.where(region.is_likelihood_ratio, "likelihood_ratio", "normal").astype(object)
    return Estimate("mle", fit.status, fit.law, region.edge, how, extras, confidence=confidence)


def _figures_of_merit(fit: LifeFit | CompoundFit, ordered: Lives, is_selected: Bools) -> dict[str, Floats | Bools]:
    return {
        "log_likelihood": fit.log_likelihood,
        "aicc": fit.aicc,
        "is_selected": is_selected,
        "fit_p_value": goodness_of_fit(ordered, fit.law),
    }


def rank_estimate(ranked: RankRegression, method: str = "rank_regression") -> Estimate[Law]:
    """Least squares on ranks has no valid bounds: the points are neither independent nor equally certain."""
    extras: dict[str, Floats | Bools] = {"correlation": ranked.correlation}
    nowhere = replace(ranked.law, mu=np.nan * ranked.law.mu, sigma=np.nan * ranked.law.sigma)[:, None]
    return Estimate(method, ranked.status, ranked.law, nowhere, extras=extras, has_bounds=False)


def weibayes_estimate(lives: Lives, shape: Floats, confidence: float = USUAL_CONFIDENCE) -> Estimate[Law]:
    closed_form = weibayes(lives, shape, confidence)
    mu = np.column_stack([closed_form.shortest.mu, np.where(lives.failures > 0, closed_form.longest.mu, np.inf)])
    edge = Law(WEIBULL, mu, np.column_stack([1 / shape] * 2), np.zeros_like(mu))
    status = first_status(
        (lives.failures + lives.suspensions == 0, Status.NO_AGES), (lives.failures == 0, Status.NO_FAILURES)
    )
    exact = Estimate("weibayes", status, closed_form.law, edge, "exact", confidence=confidence)
    inspected = lives.total(lives.is_interval) > 0
    if not inspected.any():
        return exact
    # Failures found at inspections have no closed form.
    fit = fit_lives(lives, WEIBULL, shape)
    around = confidence_region(fit, confidence, among=inspected).edge.mu
    return replace(
        exact,
        status=np.where(inspected, fit.status, status),
        law=replace(closed_form.law, mu=np.where(inspected, fit.law.mu, closed_form.law.mu)),
        edge=replace(
            edge, mu=np.where(inspected[:, None], np.column_stack([around.min(axis=1), around.max(axis=1)]), mu)
        ),
        bounds_method=np.where(inspected, "likelihood_ratio", exact.bounds_method),
    )


def parameter_columns(distribution: Distribution | Form) -> tuple[str, ...]:
    return ("scale",) if distribution is EXPONENTIAL else distribution.parameters


def fit_rows(lives: Lives, estimate: Estimate[LifeLaw]) -> pl.DataFrame:
    """A row per group, in order."""
    distribution = estimate.law.distribution
    figures: dict[str, Floats | Bools] = dict(estimate.extras)
    for name in parameter_columns(distribution):
        figures |= estimate.bounded(name, lambda law, name=name: law.parameter(name))  # type: ignore[misc]
    ages = estimate.bounded("b10", lambda law: law.quantile(0.1)) | estimate.bounded("mean", lambda law: law.mean())
    ages |= estimate.bounded("median", lambda law: law.quantile(0.5))
    # A law on the whole line can put a life below zero; that is no figure to plan on.
    figures |= {name: np.where(age < 0, 0 if name.endswith("_lower") else np.nan, age) for name, age in ages.items()}
    figures = {
        name: np.where(np.isfinite(value), value, np.nan) if value.dtype.kind == "f" else value
        for name, value in figures.items()
    }
    has_bounds, bounds_method = (
        pl.col("median_lower").is_not_null(),
        np.broadcast_to(estimate.bounds_method, lives.groups),
    )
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
        bounds_method=pl.when(has_bounds).then(pl.Series(bounds_method.tolist(), dtype=pl.String)),
        is_b10_extrapolated=pl.col("b10") > pl.col("oldest_age"),
        is_median_extrapolated=pl.col("median") > pl.col("oldest_age"),
        is_mean_extrapolated=pl.Series(estimate.law.reliability(lives.oldest), nan_to_null=True) > 0.1,
    )


def without_unseen_population(fits: pl.DataFrame) -> pl.DataFrame:
    """Where a mixture's second population has hardly failed, the data say nothing of its life."""
    if "first_share" not in fits.columns:
        return fits
    hazard = (pl.col("oldest_age") / pl.col("second_scale")) ** pl.col("second_shape")
    has_a_shape = (pl.col("second_shape_upper") < _WIDEST_SHAPE_BOUNDS * pl.col("second_shape_lower")).fill_null(True)
    return fits.with_columns(
        pl.when(hazard > _LEAST_HAZARD_SEEN, has_a_shape | (hazard > 1)).then(
            pl.col("^(second_.*|mean(_lower|_upper)?)$")
        )
    )


def curve_rows(lives: Lives, estimate: Estimate[LifeLaw], report_ages: Sequence[float], wanted: Bools) -> pl.DataFrame:
    """Rows for the wanted groups that have a fit; `group` says which."""
    groups = np.flatnonzero(wanted & estimate.law.is_known)
    oldest = lives.oldest[groups]
    grid = np.outer(oldest, 1.25 * (np.arange(1, _CURVE_POINTS + 1) / _CURVE_POINTS) ** 2)
    grid = pl.Series(grid.ravel()).round_sig_figs(4).to_numpy().reshape(grid.shape)
    ages = np.hstack([np.tile(np.array(report_ages, dtype=float), (len(groups), 1)), grid])
    row = np.repeat(np.arange(len(groups)), ages.shape[1])
    # Each group's laws (groups, points, 1) broadcast against its ages (groups, 1, ages).
    own, age = estimate.take(groups), ages[:, None, :]
    figures = own.bounded("reliability", lambda law: law[:, :, None].reliability(age))
    figures |= own.bounded("hazard", lambda law: law[:, :, None].hazard(age))
    figures = {name: values.ravel() for name, values in figures.items()}
    labels = {"group": groups[row], "age": ages.ravel(), "is_extrapolated": ages.ravel() > oldest[row]}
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
