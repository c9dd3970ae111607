"""Is this fleet wearing out, do heavy checks help, and which tails are frail."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache
from itertools import groupby

import numpy as np
import polars as pl
from scipy.special import ndtri

from analytics.arrays import Floats
from analytics.false_alarms import discoveries
from analytics.recurrent.frailty import Frailty, shrink
from analytics.recurrent.power_law import at_shape
from analytics.recurrent.published import HOURS_PER_UNIT, age_terms
from analytics.recurrent.virtual_age import Intensity, VirtualAge, fit_virtual_age
from schemas.results.aging import (
    AgingChecks,
    AgingCohortGaps,
    AgingCurves,
    AgingGaps,
    AgingModels,
    AgingRegression,
    TailFrailty,
)
from schemas.results.scores import ForecastScores
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.result_rows import Rows
from tasks.analysis.scores import scored_chances
from tasks.derive.heavy_checks import heavy_checks
from tasks.derive.inputs import Inputs
from tasks.subjects.aging import gaps, published
from tasks.subjects.aging.cases import DEFECT, LANDING, MIN_EVENTS, Case, cases_of
from tasks.subjects.aging.curves import curve_rows
from tasks.subjects.aging.fleet_records import FleetRecords, records_in_batches
from tasks.subjects.aging.trends import LEVEL, SDR_LIMITS, Trend, trend_of, trend_row

_HORIZON_DAYS, _BACKTESTS = 90, 4
_WHOLE = (LANDING, DEFECT)


@dataclass(frozen=True)
class _Fits:
    trend: Trend
    by_kind: dict[int, VirtualAge | None]
    best: Intensity


def _fit(case: Case, kinds: tuple[int, ...]) -> _Fits:
    histories, trend = case.histories, trend_of(case)
    pooled = trend.pooled
    inflation = (pooled.margin / (ndtri(0.975) * pooled.shape_error)) ** 2 if pooled else 1.0
    can_see_checks = pooled and case.watch.check_source != "default_cycle" and len(histories.repair_age)
    by_kind = {kind: fit_virtual_age(histories, kind, inflation) for kind in (kinds if can_see_checks else ())}
    # The simplest model that the evidence allows sets what is expected of each age.
    best = Intensity(1.0, float((histories.end - histories.start).sum()) / len(histories.event_age))
    fit = trend.by_date or pooled
    if fit and not trend.is_at_a_limit and abs(trend.shape - 1) > fit.margin / 2:
        best = Intensity(trend.shape, at_shape(histories, trend.shape)[0])
    if (repaired := by_kind.get(2)) and repaired.kept_bounds[1] < 1 and not _is_only_the_calendar(trend):
        best = repaired.intensity
    return _Fits(trend, by_kind, best)


def _is_only_the_calendar(trend: Trend) -> bool:
    """The models of repair have no term for the date, and would take its trend for aging."""
    return trend.follows_the_calendar and trend.bounds[0] <= 1


def compute(inputs: Inputs) -> Results:
    checks, rows = heavy_checks(inputs), Rows(*ANALYSIS.tables)
    batches = records_in_batches(inputs, checks)
    for found in inputs.in_parallel("Fitting aging", _analysed, batches, is_heavy=len(batches) > 4):
        rows.extend(found)
    rows.add(AgingChecks, checks.with_columns(check_number=pl.int_range(1, pl.len() + 1).over("tail")))
    return rows.frames()


def _analysed(records: FleetRecords) -> Results:
    paces = cache(records.odometers.paces)
    rows = Rows(AgingModels, AgingCurves, AgingRegression, TailFrailty, ForecastScores)
    fitted_cases: list[Case] = []
    for _, of_watch in groupby(cases_of(records), lambda case: (case.operator, case.model, case.event == LANDING)):
        cases = list(of_watch)
        for case in (case for case in cases if case.events.height < MIN_EVENTS):
            status = "too_few_events" if case.windows.height else "no_ages"
            rows.add(AgingModels, [case.label | _sample(case) | {"method": "power_law", "status": status}])
        if not (cases := [case for case in cases if case.events.height >= MIN_EVENTS]):
            continue
        fits = [_fit(case, (1, 2) if case.event in _WHOLE else ()) for case in cases]
        regressions = published.regressions_of(cases)
        for case, own, regression, is_clear in zip(cases, fits, regressions, _standing(cases, fits), strict=True):
            _add_rows(rows, case, own, is_clear=is_clear)
            rows.add(AgingRegression, published.regression_rows(case, regression))
            if case.event in _WHOLE:
                rows.add(TailFrailty, _frailty_rows(case, own.best, paces(records.as_of)))
            for scores in _backtests(case, paces) if case.event == LANDING else ():
                rows.add(ForecastScores, scores)
        rows.add(AgingCurves, curve_rows(cases, [own.trend for own in fits], [own.best for own in fits], regressions))
        fitted_cases += cases
    cohorts = gaps.cohort_rows(fitted_cases, records.odometers)
    return {**rows.frames(), AgingGaps: gaps.gap_rows(fitted_cases), AgingCohortGaps: cohorts}


def _standing(cases: list[Case], fits: list[_Fits]) -> list[bool]:
    """Whether each trend stands. A fleet's chapters are tested together, and its whole by itself."""
    p_values = np.array([own.trend.p_value for own in fits])
    is_whole, stands = np.array([case.event in _WHOLE for case in cases]), np.zeros(len(cases), dtype=bool)
    for together in (is_whole, ~is_whole):
        stands[together] = discoveries(p_values[together], LEVEL)
    return [bool(one) for one in stands]


def _add_rows(rows: Rows, case: Case, fits: _Fits, *, is_clear: bool) -> None:
    sample = case.label | _sample(case)
    rows.add(AgingModels, [sample | trend_row(case, fits.trend, is_clear=is_clear)])
    if case.event in _WHOLE and fits.trend.pooled:
        limits = SDR_LIMITS if case.records == "sdr" else ""
        rows.add(
            AgingModels, (sample | {"method": f"kijima_{kind}"} | _repair_row(fits, kind, limits) for kind in (1, 2))
        )


def _sample(case: Case) -> dict[str, object]:
    return {
        "tails": len(case.tails),
        "events": case.events.height,
        "events_of_unknown_stage": case.left_out,
        "flight_hours": float((case.histories.end - case.histories.start).sum()),
        "records": case.records,
        "check_source": case.watch.check_source,
    }


def _repair_row(fits: _Fits, kind: int, limits: str) -> dict[str, object]:
    found = fits.by_kind.get(kind)
    if found is None:
        return {"status": "no_finite_estimate" if fits.by_kind else "no_checks"}
    most, least = (1 - kept for kept in found.kept_bounds)
    # Without aging there is no age to take back, and any share fits as well as another.
    if found.shape_bounds[0] <= 1 or (least == 0 and most == 1) or _is_only_the_calendar(fits.trend):
        return {"status": "not_identified"}
    verdict = (
        f"Heavy checks help: each takes back {least:.0%} to {most:.0%} of the age."
        if least > 0
        else f"No clear effect of heavy checks: each takes back at most {most:.0%} of the age."
    )
    return {
        "status": "ok",
        "shape": found.intensity.shape,
        "shape_lower": found.shape_bounds[0],
        "shape_upper": found.shape_bounds[1],
        "scale": found.intensity.scale,
        "log_likelihood": found.log_likelihood,
        "restoration": 1 - found.intensity.kept,
        "restoration_lower": least,
        "restoration_upper": most,
        "verdict": verdict + limits,
    }


def _outlook(case: Case, intensity: Intensity, paces: pl.DataFrame) -> tuple[pl.DataFrame, Frailty, Floats]:
    """Per tail: where it stands, its frailty, and the events expected of an average tail in its next 90 days."""
    histories = case.histories
    tails = (
        case.windows.unique("tail", keep="last", maintain_order=True)
        .join(paces, on="tail", how="left", maintain_order="left")
        .with_columns(observed=histories.counts, expected=intensity.expected(histories))
    )
    pace = tails.select(
        pl.when(~pl.col("has_left")).then(pl.coalesce("pace_hours", pl.col("pace_hours").mean()))
    ).to_series()
    age, hours = tails["end"].to_numpy(), _HORIZON_DAYS * pace.to_numpy()
    ahead = replace(histories, window_unit=np.arange(histories.units), start=age, end=age + np.nan_to_num(hours))
    frailty = shrink(histories.counts, tails["expected"].to_numpy())
    return tails.with_columns(hours_ahead=hours), frailty, np.where(np.isnan(hours), np.nan, intensity.expected(ahead))


def _frailty_rows(case: Case, intensity: Intensity, paces: pl.DataFrame) -> pl.DataFrame:
    tails, frailty, ahead = _outlook(case, intensity, paces)
    unit, age = np.arange(tails.height), tails["end"].to_numpy()
    terms, overall = age_terms(case.histories, unit, age), frailty.widened(case.events.height)
    return tails.select("tail", "observed", "expected", age="end", forecast_from="last_day").with_columns(
        **{name: pl.lit(value) for name, value in case.label.items()},
        checks=terms[:, 0] + terms[:, 1],
        hours_since_check=terms[:, 3] * HOURS_PER_UNIT,
        frailty_index=frailty.mean,
        frailty_index_lower=frailty.quantile(0.025),
        frailty_index_upper=frailty.quantile(0.975),
        rank=pl.Series(frailty.mean.round(9)).rank("min", descending=True),
        probability_90_days=overall.chance_of_any(ahead),
        probability_90_days_lower=-np.expm1(-ahead * overall.quantile(0.025)),
        probability_90_days_upper=-np.expm1(-ahead * overall.quantile(0.975)),
    )


def _backtests(case: Case, paces: Callable[[date], pl.DataFrame]) -> Iterator[pl.DataFrame]:
    last_day = case.windows["last_day"].max()
    assert isinstance(last_day, date)
    for back in range(_BACKTESTS, 0, -1):
        cutoff = last_day - timedelta(days=_HORIZON_DAYS * back)
        end, known = cutoff + timedelta(days=_HORIZON_DAYS), case.until(cutoff)
        if known.events.height < MIN_EVENTS:
            continue
        tails, frailty, ahead = _outlook(known, _fit(known, (2,)).best, paces(cutoff))
        watched = case.windows.filter(pl.col("first_day") <= cutoff, pl.col("last_day") >= end)["tail"]
        scored = tails["tail"].is_in(watched.implode()).to_numpy() & np.isfinite(ahead)
        if not scored.any():
            continue
        had_one = case.events.filter(pl.col("date").is_between(cutoff, end, "right"))["tail"]
        rate = known.events.height / float((known.windows["end"] - known.windows["start"]).sum())
        chances = frailty.widened(known.events.height).chance_of_any(ahead)[scored]
        happened = tails["tail"].is_in(had_one.cast(pl.String).implode()).to_numpy()[scored]
        naive = ("fleet_average_rate", -np.expm1(-rate * tails["hours_ahead"].to_numpy()[scored]))
        label = (f"{case.operator} {case.model}", "frailty_index", cutoff, _HORIZON_DAYS)
        yield scored_chances(label, chances, happened, naive, known.events.height)


ANALYSIS = Analysis(
    "aging",
    compute,
    (AgingModels, AgingCurves, AgingRegression, AgingGaps, AgingCohortGaps, AgingChecks, TailFrailty, ForecastScores),
    ("logbook", "sdr"),
    is_long=True,
)
