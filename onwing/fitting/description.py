"""A fit of one sample, as plain figures and words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from analytics.life.assessment import CLEAR_AICC_GAIN, least_reliability
from analytics.life.compound import FORMS, LifeLaw
from analytics.life.distributions import WEIBULL
from analytics.life.goodness import POOR_FIT
from analytics.life.lives import Lives
from analytics.life.mle import fit_lives
from analytics.life.ranks import kaplan_meier
from analytics.status import Status
from onwing.fitting.confidence import as_percent
from onwing.fitting.methods import BEST, Method
from tasks.modelling import life_rows
from tasks.modelling.life_words import with_meaning
from tasks.runtime.errors import UsageError

_AT_AN_AGE = [f"{name}{end}" for name in ("reliability", "hazard") for end in ("", "_lower", "_upper")]


@dataclass(frozen=True)
class Fit:
    """Figures are None, and dictionaries empty, where `status` is not ok. All bounds are at `confidence`, a share.

    A sample without failures still has what bounds it allows, in `bounds` and `at_ages`, and then `is_one_sided`.
    `reading` and `columns` say how a file was read.
    """

    status: str
    distribution: str
    method: str
    failures: int
    suspensions: int
    excluded: int
    parameters: dict[str, float]
    standard_errors: dict[str, float]
    bounds: dict[str, tuple[float | None, float | None]]
    log_likelihood: float | None
    aicc: float | None
    correlation: float | None
    fit_p_value: float | None
    lives: dict[str, dict[str, Any]]
    at_ages: list[dict[str, Any]]
    kaplan_meier: list[dict[str, Any]]
    meaning: str | None
    remarks: tuple[str, ...] = ()
    bounds_method: str | None = None
    is_one_sided: bool = False
    reading: str | None = None
    columns: dict[str, str] = field(default_factory=dict)
    confidence: float = life_rows.USUAL_CONFIDENCE


def checked_ages(ages: ArrayLike) -> list[float]:
    wanted = np.atleast_1d(np.asarray(ages, dtype=float))
    if not all(0 < age < np.inf for age in wanted):
        raise UsageError("The ages to report at must be above 0.")
    return list(map(float, wanted))


def describe(lives: Lives, method: Method, estimate: life_rows.Estimate[LifeLaw], ages: Sequence[float]) -> Fit:
    rows = life_rows.without_unseen_population(life_rows.fit_rows(lives, estimate))
    row = with_meaning(rows.with_columns(evidence=pl.lit("censored"), clock=pl.lit(""))).row(0, named=True)
    law = estimate.law.distribution
    names = dict(zip(law.parameters, life_rows.parameter_columns(law), strict=True))
    is_ok, has_no_failures = row["status"] == Status.OK.value, row["status"] == Status.NO_FAILURES.value
    curve = life_rows.curve_rows(lives, estimate, ages, np.array([True])).filter("is_report_age")
    bounds = {
        name: (row[f"{column}_lower"], row[f"{column}_upper"])
        for name, column in names.items()
        if row[f"{column}_lower"] is not None and row["median_lower"] is not None
    }
    at_ages = curve.drop("group", "is_report_age", "distribution", "method").to_dicts()
    if has_no_failures:
        at_ages = list(_bounds_without_failures(lives, method, sorted(ages)))
    steps = pl.DataFrame(vars(kaplan_meier(lives, method.confidence)), nan_to_null=True)
    return Fit(
        **{name: row[name] for name in ("status", "distribution", "method", "failures", "suspensions", "excluded")},
        log_likelihood=row.get("log_likelihood"),
        aicc=row.get("aicc"),
        correlation=row.get("correlation"),
        fit_p_value=row.get("fit_p_value"),
        parameters={name: row[column] for name, column in names.items() if is_ok and row[column] is not None},
        standard_errors={
            name: row[f"{column}_se"] for name, column in names.items() if is_ok and f"{column}_se" in row
        },
        bounds=bounds,
        lives={
            name: {
                "value": row[name],
                "lower": row[f"{name}_lower"],
                "upper": row[f"{name}_upper"],
                "is_extrapolated": row[f"is_{name}_extrapolated"],
            }
            for name in ("b10", "median", "mean")
            if is_ok
        },
        at_ages=at_ages,
        kaplan_meier=steps.drop("group").to_dicts(),
        meaning=row["meaning"],
        remarks=tuple(_remarks(lives, method, row)),
        bounds_method=row["bounds_method"],
        is_one_sided=has_no_failures,
        confidence=method.confidence,
    )


def _bounds_without_failures(lives: Lives, method: Method, ages: Sequence[float]) -> Iterator[dict[str, Any]]:
    shortest = method.shortest_life(lives)
    for age in ages:
        row = {"age": age, "is_extrapolated": bool(age > lives.oldest[0]), **dict.fromkeys(_AT_AN_AGE)}
        if shortest is None:
            yield row | {"reliability_lower": float(least_reliability(lives, age, method.confidence)[0])}
        else:
            least, most = float(shortest.reliability(age)[0]), float(shortest.hazard(age)[0])
            yield row | {"reliability_lower": least, "hazard_upper": most}


def _remarks(lives: Lives, method: Method, row: dict[str, Any]) -> Iterator[str]:
    if row["status"] == Status.NO_FAILURES.value:
        level = as_percent(method.confidence)
        yield f"with no failures, the bounds are one-sided at {level}, and --at gives the least reliability at an age"
        if method.known_shape is None:
            yield "they count only the units watched from new to that age; --shape, from experience, uses them all"
    if method.distribution in FORMS and row["status"] == Status.NO_FINITE_ESTIMATE.value:
        yield "these lives may show nothing more than one Weibull; try that"
    if method.distribution in FORMS and row["aicc"] is not None:
        gain = float(fit_lives(lives, WEIBULL).aicc[0]) - row["aicc"]
        if gain < CLEAR_AICC_GAIN:
            yield f"it is not clearly better than one Weibull (its AICc is {abs(gain):.1f} {'lower' if gain > 0 else 'higher'})"
    is_poor = row["fit_p_value"] is not None and row["fit_p_value"] < POOR_FIT
    if is_poor and method.distribution not in (*FORMS, BEST):
        yield "--distribution best also tries two populations, competing modes and a failure-free period"
