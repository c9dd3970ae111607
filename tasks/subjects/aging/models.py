"""Is this fleet wearing out, do heavy checks help, and which tails are frail."""

from functools import cache
from itertools import groupby

import numpy as np
import polars as pl

from analytics.false_alarms import discoveries
from schemas.feeds.aircraft import Aircraft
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
from tasks.analysis.fact_tables import EVENTS
from tasks.analysis.result_rows import ResultRows
from tasks.facts.heavy_checks import heavy_checks
from tasks.facts.inputs import Inputs
from tasks.subjects.aging import gaps, published
from tasks.subjects.aging.cases import DEFECT, LANDING, MIN_EVENTS, Case, cases_of
from tasks.subjects.aging.curves import curve_rows
from tasks.subjects.aging.fits import Fits, fit_case, is_only_the_calendar, status_without_the_date
from tasks.subjects.aging.fleet_records import FleetRecords, records_in_batches
from tasks.subjects.aging.frailty import backtests, frailty_rows
from tasks.subjects.aging.trends import LEVEL, SDR_LIMITS, trend_row

_WHOLE = (LANDING, DEFECT)


def compute(inputs: Inputs) -> Results:
    checks, rows = heavy_checks(inputs), ResultRows(*ANALYSIS.tables)
    batches = records_in_batches(inputs, checks)
    for of_batch in inputs.in_parallel("Fitting aging", _analysed, batches, is_heavy=len(batches) > 4):
        rows.extend(of_batch)
    rows.add(AgingChecks, checks.with_columns(check_number=pl.int_range(1, pl.len() + 1).over("tail")))
    return rows.frames()


def _analysed(records: FleetRecords) -> Results:
    paces = cache(records.odometers.paces)
    rows = ResultRows(AgingModels, AgingCurves, AgingRegression, TailFrailty, ForecastScores)
    fitted_cases: list[Case] = []
    for _, of_watch in groupby(cases_of(records), lambda case: (case.operator, case.model, case.event == LANDING)):
        cases = list(of_watch)
        for case in (case for case in cases if case.events.height < MIN_EVENTS):
            status = "too_few_events" if case.windows.height else "no_ages"
            rows.add(AgingModels, [case.label | _sample(case) | {"method": "power_law", "status": status}])
        if not (cases := [case for case in cases if case.events.height >= MIN_EVENTS]):
            continue
        fits = [fit_case(case, (1, 2) if case.event in _WHOLE else ()) for case in cases]
        regressions = published.regressions_of(cases)
        for case, own, regression, is_clear in zip(cases, fits, regressions, _standing(cases, fits), strict=True):
            _add_rows(rows, case, own, is_clear=is_clear)
            are_checks_told = (
                "verdict" in _repair_row(case, own, 2, "")
                if case.event in _WHOLE
                else case.watch.check_source == "recorded"
            )
            rows.add(AgingRegression, published.regression_rows(case, regression, are_checks_told=are_checks_told))
            if case.event in _WHOLE:
                frailty = frailty_rows(case, own.best, paces(records.as_of), records.as_of)
                rows.add(TailFrailty, frailty.with_columns(status=pl.lit(status_without_the_date(case, own.trend))))
            for scores in backtests(case, paces) if case.event == LANDING else ():
                rows.add(ForecastScores, scores)
        rows.add(AgingCurves, curve_rows(cases, fits, regressions))
        fitted_cases += cases
    cohorts = gaps.cohort_rows(fitted_cases, records.odometers)
    return {**rows.frames(), AgingGaps: gaps.gap_rows(fitted_cases), AgingCohortGaps: cohorts}


def _standing(cases: list[Case], fits: list[Fits]) -> list[bool]:
    """Whether each trend stands. A fleet's chapters are tested together, and its whole by itself."""
    p_values = np.array([own.trend.p_value for own in fits])
    is_whole, stands = np.array([case.event in _WHOLE for case in cases]), np.zeros(len(cases), dtype=bool)
    for together in (is_whole, ~is_whole):
        stands[together] = discoveries(p_values[together], LEVEL)
    return [bool(one) for one in stands]


def _add_rows(rows: ResultRows, case: Case, fits: Fits, *, is_clear: bool) -> None:
    sample = case.label | _sample(case)
    rows.add(AgingModels, [sample | trend_row(case, fits.trend, is_clear=is_clear)])
    if case.event in _WHOLE and fits.trend.pooled:
        limits = SDR_LIMITS if case.records == "sdr" else ""
        rows.add(
            AgingModels,
            (sample | {"method": f"kijima_{kind}"} | _repair_row(case, fits, kind, limits) for kind in (1, 2)),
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


def _repair_row(case: Case, fits: Fits, kind: int, limits: str) -> dict[str, object]:
    repair = fits.by_kind.get(kind)
    if repair is None:
        return {"status": "no_finite_estimate" if fits.by_kind else "no_checks"}
    most, least = (1 - kept for kept in repair.kept_bounds)
    # Without aging there is no age to take back, and any share fits as well as another.
    if repair.shape_bounds[0] <= 1 or (least == 0 and most == 1) or is_only_the_calendar(fits.trend):
        return {"status": "not_identified"}
    verdict = (
        f"Heavy checks help: each takes back {least:.0%} to {most:.0%} of the age."
        if least > 0
        else f"No clear effect of heavy checks: each takes back at most {most:.0%} of the age."
    )
    return {
        "status": status_without_the_date(case, fits.trend),
        "shape": repair.intensity.shape,
        "shape_lower": repair.shape_bounds[0],
        "shape_upper": repair.shape_bounds[1],
        "scale": repair.intensity.scale,
        "log_likelihood": repair.log_likelihood,
        "restoration": 1 - repair.intensity.kept,
        "restoration_lower": least,
        "restoration_upper": most,
        "verdict": verdict + limits,
    }


ANALYSIS = Analysis(
    "aging",
    compute,
    (AgingModels, AgingCurves, AgingRegression, AgingGaps, AgingCohortGaps, AgingChecks, TailFrailty, ForecastScores),
    ("logbook", "sdr"),
    reads=(*EVENTS, Aircraft),
)
