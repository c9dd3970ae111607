"""A life fit of one sample, from arrays or from a plain table."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from analytics.life.distributions import DISTRIBUTIONS, Law
from analytics.life.lives import Lives
from analytics.life.ranks import kaplan_meier, rank_regression
from schemas.feeds.life_table import LIFE_TABLE
from schemas.settings import DecimalMark, ReadOptions
from tasks.analysis import life_rows
from tasks.analysis.life_words import with_meaning
from tasks.errors import OnwingError, UsageError
from tasks.ingest.reader import read_file

METHODS = ("mle", "rank_regression", "rank_regression_x")


@dataclass(frozen=True)
class Fit:
    """Figures are None, and dictionaries empty, where `status` is not ok. Bounds are 95%."""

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


def fit_life(
    time: ArrayLike | None = None,
    event: ArrayLike = True,
    *,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    entry: ArrayLike = 0,
    count: ArrayLike = 1,
    distribution: str = "weibull",
    method: str = "mle",
    shape: float | None = None,
    ages: ArrayLike = (),
) -> Fit:
    """Fits ages `time` with `event` true for failures, or failures between `lower` and `upper` (NaN: open).

    `distribution` may be "best", for the lowest AICc. `shape` fixes the Weibull's (Weibayes). Reliability and hazard
    are given at `ages`.
    """
    method = method.replace("-", "_")
    if distribution not in (*DISTRIBUTIONS, "best"):
        raise UsageError(f"{distribution!r} is not a distribution; use one of {', '.join(DISTRIBUTIONS)}, best.")
    if method not in METHODS:
        raise UsageError(f"{method!r} is not a method; use one of {', '.join(METHODS)}.")
    if (distribution != "weibull" and (method != "mle" or shape is not None)) or (
        shape is not None and method != "mle"
    ):
        raise UsageError("Rank regression and a fixed shape are for the Weibull only, and one at a time.")
    wanted = np.atleast_1d(np.asarray(ages, dtype=float))
    if not all(0 < value < np.inf for value in (*wanted, 1 if shape is None else shape)):
        raise UsageError("The shape and the ages to report at must be above 0.")
    lives = _lives(time, event, lower, upper, entry, count)
    return _described(lives, _estimate(lives, distribution, method, shape), wanted.tolist())


def _lives(
    time: ArrayLike | None,
    event: ArrayLike,
    lower: ArrayLike | None,
    upper: ArrayLike | None,
    entry: ArrayLike,
    count: ArrayLike,
) -> Lives:
    if (time is None) == (lower is None and upper is None):
        raise UsageError("Give either time, or lower and upper.")
    given = [time if lower is None else lower, time if upper is None else upper, event, entry, count]
    try:
        low, high, failed, start, units = np.broadcast_arrays(
            *(np.atleast_1d(np.asarray(x, dtype=float)) for x in given)
        )
    except ValueError as error:
        raise UsageError(f"The arrays must be numbers, and of one length: {error}") from error
    faults = {
        "a negative age": (low < 0) | (high < 0) | (start < 0),
        "a missing or infinite age": np.isinf(low) | (np.isnan(low) & np.isnan(high)),
        "lower or entry above upper": (low > high) | (start > high),
        "an event other than 0 or 1": (failed != 0) & (failed != 1),
        "a count that is not a whole number from 0 up": ~np.isfinite(units) | (units < 0) | (units != np.floor(units)),
    }
    for fault, rows in faults.items():
        if rows.any():
            raise UsageError(f"Entry {np.argmax(rows)} has {fault}.")
    return Lives.between(low.ravel(), np.where(failed, high, np.inf).ravel(), entry=start.ravel(), count=units.ravel())


def _estimate(lives: Lives, distribution: str, method: str, shape: float | None) -> life_rows.Estimate[Law]:
    if shape is not None:
        return life_rows.weibayes_estimate(lives, np.array([float(shape)]))
    estimates = life_rows.likelihood_estimates(
        lives, [DISTRIBUTIONS[distribution]] if distribution != "best" else list(DISTRIBUTIONS.values())
    )
    if method != "mle":
        return life_rows.rank_estimate(rank_regression(lives, age_on_rank=method.endswith("_x")), estimates[0])
    return next((found for found in estimates if found.extras["is_selected"][0]), estimates[0])


def _described(lives: Lives, estimate: life_rows.Estimate[Law], ages: list[float]) -> Fit:
    rows = life_rows.fit_rows(lives, estimate).with_columns(evidence=pl.lit("censored"))
    row = with_meaning(rows).row(0, named=True)
    law = estimate.law.distribution
    names = dict(zip(law.parameters, life_rows.parameter_columns(law), strict=True))
    is_ok = row["status"] == "ok"
    curve = life_rows.curve_rows(lives, estimate, ages, np.array([True])).filter("is_report_age")
    return Fit(
        **{
            name: row[name]
            for name in ("status", "distribution", "method", "failures", "suspensions", "excluded", "meaning")
        },
        log_likelihood=row.get("log_likelihood"),
        aicc=row.get("aicc"),
        correlation=row.get("correlation"),
        fit_p_value=row.get("fit_p_value"),
        parameters={name: row[column] for name, column in names.items() if is_ok},
        standard_errors={
            name: row[f"{column}_se"] for name, column in names.items() if is_ok and f"{column}_se" in row
        },
        bounds={
            name: (row[f"{column}_lower"], row[f"{column}_upper"])
            for name, column in names.items()
            if row[f"{column}_lower"] is not None and row["median_lower"] is not None
        },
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
        at_ages=curve.drop("group", "is_report_age", "distribution", "method").to_dicts(),
        kaplan_meier=pl.DataFrame(vars(kaplan_meier(lives)), nan_to_null=True).drop("group").to_dicts(),
    )


def read_life_table(path: Path, decimal_mark: DecimalMark | None) -> tuple[dict[str, Any], list[str]]:
    """Arguments for `fit_life`, and a remark on each row or column that is not in them."""
    open_ends = {"life_table": {"upper": dict.fromkeys(("inf", "+inf", "infinity"), ""), "lower": {"-inf": ""}}}
    outcomes = read_file(path, [LIFE_TABLE], ReadOptions(decimal_mark=decimal_mark, values=open_ends))
    outcome, *others = [found for found in outcomes if found.status != "ignored"] or outcomes[:1]
    if others:
        raise OnwingError(f"{path} holds several tables; save the one to fit as a file of its own.")
    if outcome.status != "loaded" or not outcome.validated or not outcome.recognition:
        cause = (outcome.message or "").split(" Set decimal_mark")[0].split(" The nearest is")[0]
        raise OnwingError(
            f"{path}: {cause.rstrip('.')}. Its columns must be time,event[,count,entry] or lower,upper[,count]; "
            "--decimal-mark settles ambiguous numbers."
        )
    rows, found = outcome.validated.rows, outcome.recognition
    if "event" not in found.places and "time" in found.places and found.unknown:
        raise OnwingError(f"{path} has no event column; name it event, with 1 for a failure and 0 for a suspension.")
    for line, reason, _ in outcome.validated.quarantine.iter_rows():
        if reason.startswith("event"):  # the codes that were understood may then mean something else too
            raise OnwingError(
                f"{path}, line {line}: {reason.split(';')[0]}; put 1 for a failure or 0 for a suspension."
            )
    unsaid = rows.filter(pl.col("time").is_not_null(), pl.col("event").is_null())["line"]
    if "event" in found.places and len(unsaid):
        raise OnwingError(f"{path}, line {unsaid[0]}: event is empty; put 1 for a failure or 0 for a suspension.")
    arguments = rows.select(
        lower=pl.coalesce("time", "lower"),
        upper=pl.when(pl.col("event").fill_null(True) | pl.col("time").is_null()).then(pl.coalesce("time", "upper")),
        entry=pl.col("entry").fill_null(0),
        count=pl.col("count").fill_null(1),
    )
    remarks = [f"line {line} was left out: {reason}" for line, reason, _ in outcome.validated.quarantine.iter_rows()]
    remarks += [f"column {header} was not used" for header in found.unknown]
    return {name: values.to_numpy() for name, values in arguments.to_dict().items()}, remarks
