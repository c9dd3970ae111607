"""Rows for the aging paper's gaps by order of failure: of whole fleets, and of aircraft in their first ten years."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl
from scipy.special import ndtr, stdtr

from analytics.arrays import Floats, Segments
from analytics.life.distributions import WEIBULL, Law
from analytics.life.lives import Lives
from analytics.life.ranks import RankRegression, rank_regression
from analytics.recurrent.histories import Histories
from analytics.recurrent.published import gaps_by_order
from tasks.facts.exposure import DAY, within
from tasks.facts.odometers import Odometers
from tasks.modelling import life_rows
from tasks.subjects.aging.cases import LANDING, Case

_ORDERS = 5
_COHORT_DAYS = 3652
# Test and delivery flights, and a first month without a row.
_HOURS_WHEN_NEW = 300
_QUARTILES = {"gap_min": 0.0, "gap_q1": 0.25, "gap_median": 0.5, "gap_q3": 0.75, "gap_max": 1.0}


def gap_rows(cases: Sequence[Case]) -> pl.DataFrame:
    return _rows([(case.label, case.histories) for case in cases])


def cohort_rows(cases: Sequence[Case], odometers: Odometers) -> pl.DataFrame:
    """For the aircraft watched from new, in their first ten years: in days, as published, and in hours."""
    labelled = []
    for case in (case for case in cases if case.event == LANDING):
        windows = case.windows.unique("tail", keep="first", maintain_order=True).filter(
            pl.col("start") <= _HOURS_WHEN_NEW
        )
        if windows.is_empty():
            continue
        windows = windows.with_columns(
            last_day=pl.min_horizontal("last_day", pl.col("first_day") + (_COHORT_DAYS - 1) * DAY)
        )
        windows = windows.with_columns(
            end=odometers.at(windows["tail"], windows["last_day"])["hours"], new_on="first_day"
        )
        events = within(case.events, windows, keep=("new_on",))
        in_days = (
            windows.with_columns(start=0.0, end=_day_of_life("last_day")),
            events.with_columns(age=_day_of_life("date")),
        )
        for clock, (own_windows, own_events) in (("days", in_days), ("hours", (windows, events))):
            histories = replace(case, watch=replace(case.watch, windows=own_windows), events=own_events).histories
            labelled.append((case.label | {"clock": clock, "tails": windows.height}, histories))
    return _rows(labelled)


def _day_of_life(day: str) -> pl.Expr:
    return (pl.col(day) - pl.col("new_on")).dt.total_days().cast(pl.Float64) + 1


def _rows(labelled: Sequence[tuple[dict[str, object], Histories]]) -> pl.DataFrame:
    if not labelled:
        return pl.DataFrame()
    of_cases = [vars(gaps_by_order(_first_events(histories))) for _, histories in labelled]
    case = np.repeat(np.arange(len(of_cases)), [len(own["order"]) for own in of_cases])
    gaps = pl.DataFrame({name: np.concatenate([own[name] for own in of_cases]) for name in of_cases[0]})
    gaps = gaps.with_columns(group=pl.Series(case) * _ORDERS + pl.col("order") - 1).filter(pl.col("order") <= _ORDERS)
    labels = pl.DataFrame(
        [label | {"failure_order": order} for label, _ in labelled for order in range(1, _ORDERS + 1)]
    )
    rows = [_completed(gaps.filter("is_complete"), labels), _censored(gaps, labels)]
    return pl.concat(rows, how="diagonal").sort(
        "operator", "model", "event", "method", "failure_order", maintain_order=True
    )


def _first_events(histories: Histories) -> Histories:
    """Later ones end no gap of the orders wanted."""
    events = Segments.of(histories.event_unit, histories.units)
    rows = Segments(np.minimum(events.sizes, _ORDERS)).rows_from(events.starts)
    return replace(histories, event_unit=histories.event_unit[rows], event_age=histories.event_age[rows])


def _lives(gaps: pl.DataFrame, groups: int) -> Lives:
    return Lives.at(gaps["length"], gaps["is_complete"], group=gaps["group"], groups=groups)


@np.errstate(divide="ignore", invalid="ignore")
def _fit_rows(lives: Lives, estimate: life_rows.Estimate[Law], statistic: Floats, p_value: Floats) -> pl.DataFrame:
    mean = np.where(lives.failures > 0, lives.total(lives.lower) / lives.failures, np.nan)
    figures = {"mean_gap": mean, "hazard_at_half_mean": estimate.law.hazard(mean / 2)}
    fits = life_rows.fit_rows(lives, estimate).select(
        "status", "failures", "suspensions", "^(shape|scale)(_lower|_upper)?$"
    )
    return fits.with_columns(**figures, shape_statistic=statistic, shape_p_value=p_value)


def _completed(gaps: pl.DataFrame, labels: pl.DataFrame) -> pl.DataFrame:
    lives = _lives(gaps, labels.height)
    ranked = rank_regression(lives)
    length = pl.col("length").filter(pl.col("length") > 0)
    spread = gaps.group_by(pl.col("group").cast(pl.UInt32)).agg(
        gap_sd=length.std(), **{name: length.quantile(level, "linear") for name, level in _QUARTILES.items()}
    )
    rows = _fit_rows(lives, life_rows.rank_estimate(ranked), *_slope_above_one(ranked, lives.failures))
    rows = labels.hstack(rows).with_row_index("group").join(spread, on="group", how="left", maintain_order="left")
    return rows.drop("group").with_columns(method=pl.lit("completed_gaps"))


@np.errstate(divide="ignore", invalid="ignore")
def _slope_above_one(ranked: RankRegression, points: Floats) -> tuple[Floats, Floats]:
    """The paper's t test, with the error of an ordinary least-squares slope."""
    shape, degrees = ranked.law.parameter("shape"), np.where(points > 2, points - 2, np.nan)
    statistic = (shape - 1) / (shape * np.sqrt((1 / ranked.correlation**2 - 1) / degrees))
    statistic = np.where(np.isfinite(statistic), statistic, np.nan)
    return statistic, stdtr(degrees, -statistic)


@np.errstate(divide="ignore", invalid="ignore")
def _censored(gaps: pl.DataFrame, labels: pl.DataFrame) -> pl.DataFrame:
    lives = _lives(gaps, labels.height)
    estimate = life_rows.likelihood_estimate(lives, WEIBULL)
    # The signed root of the likelihood ratio against a shape of 1, whose best fit has a closed form.
    constant = lives.failures * (np.log(lives.failures / lives.total(lives.lower)) - 1)
    gain = np.maximum(estimate.extras["log_likelihood"] - constant, 0)
    statistic = np.sign(estimate.law.parameter("shape") - 1) * np.sqrt(2 * gain)
    return labels.hstack(_fit_rows(lives, estimate, statistic, ndtr(-statistic))).with_columns(
        method=pl.lit("censored_gaps")
    )
