"""Rows for the events that a typical aircraft gathers with age: as observed, and by each model."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from analytics.arrays import Floats
from analytics.recurrent.histories import Histories, mean_cumulative
from analytics.recurrent.power_law import at_shape
from analytics.recurrent.published import Regression, regressors
from analytics.recurrent.virtual_age import Intensity
from tasks.subjects.aging.cases import Case
from tasks.subjects.aging.fits import Fits, status_without_the_date
from tasks.subjects.aging.published import expected_by_regression
from tasks.subjects.aging.trends import FleetTrend

_POINTS = 60
_FIGURES = ("expected_events", "expected_events_lower", "expected_events_upper")


def curve_rows(cases: Sequence[Case], fits: Sequence[Fits], regressions: Sequence[Regression | None]) -> pl.DataFrame:
    """The cases have the same windows and checks."""
    watched = cases[0].histories
    ages = np.linspace(watched.start.min(), watched.end.max(), _POINTS + 1)
    typical = _typical_aircraft(watched, ages)
    change, no_bounds = regressors(typical), np.full((2, len(ages)), np.nan)
    labels, figures = [], []
    for case, own, regression in zip(cases, fits, regressions, strict=True):
        observed = mean_cumulative(case.histories, ages)
        label = case.label | {"status": status_without_the_date(case, own.trend)}
        labels.append(label | {"method": "mcf"})
        figures.append(np.array([observed.mean, observed.lower, observed.upper]))
        by_model = dict(_by_fitted_laws(case, own.trend, own.best, typical))
        if regression:
            by_model["change_regression"] = expected_by_regression(change, regression.coefficients)
        labels += [label | {"method": method} for method in by_model]
        figures += [np.vstack([expected, no_bounds]) for expected in by_model.values()]
    shared = {
        "age": ages,
        "checks": typical.repairs_before(typical.window_unit, ages)[0],
        "at_risk": watched.at_risk(ages),
    }
    columns = {name: np.tile(values, len(labels)) for name, values in shared.items()}
    columns |= dict(zip(_FIGURES, np.hstack(figures), strict=True))
    rows = pl.DataFrame(labels)[np.repeat(np.arange(len(labels)), len(ages))]
    rows = rows.hstack(pl.DataFrame(columns, nan_to_null=True))
    return rows.with_columns(from_age=ages[0]).drop_nulls("expected_events")


def _by_fitted_laws(case: Case, trend: FleetTrend, best: Intensity, typical: Histories) -> Iterator[tuple[str, Floats]]:
    if not trend.is_at_a_limit:
        yield "power_law", Intensity(trend.shape, at_shape(case.histories, trend.shape)[0]).expected(typical)
    if best.kept < 1:
        yield "kijima_2", best.expected(typical)


def _typical_aircraft(histories: Histories, ages: Floats) -> Histories:
    """A unit per age, watched from the first of them to its own, with checks at the fleet's median ages."""
    order = histories.repair_order
    checks = np.sort([np.median(histories.repair_age[order == number]) for number in range(order.max(initial=-1) + 1)])
    unit, none = np.arange(len(ages)), np.array([], dtype=np.int64)
    repairs = np.repeat(unit, len(checks)), np.tile(checks, len(ages))
    return Histories(len(ages), unit, np.full(len(ages), ages[0]), ages, none, none.astype(float), *repairs)
