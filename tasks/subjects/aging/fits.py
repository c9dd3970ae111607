"""Fits one case: its trend, its models of repair, and the one that sets what is expected of each age."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from analytics.recurrent.power_law import at_shape
from analytics.recurrent.virtual_age import Intensity, VirtualAge, fit_virtual_age
from schemas.books import TOLERANCE
from tasks.subjects.aging.cases import Case
from tasks.subjects.aging.trends import YEARS_FOR_A_CALENDAR_TREND, FleetTrend, trend_of

# A fleet has many chapters, and one in twenty would pass a single margin by chance.
_MARGINS_TO_BE_CLEAR = 1.5


@dataclass(frozen=True)
class Fits:
    trend: FleetTrend
    by_kind: dict[int, VirtualAge | None]
    best: Intensity


def fit_case(case: Case, kinds: tuple[int, ...]) -> Fits:
    histories, trend = case.histories, trend_of(case)
    pooled = trend.pooled
    inflation = (pooled.margin / (ndtri(0.975) * pooled.shape_error)) ** 2 if pooled else 1.0
    can_see_checks = pooled and case.watch.check_source != "default_cycle" and len(histories.repair_age)
    by_kind = {kind: fit_virtual_age(histories, kind, inflation) for kind in (kinds if can_see_checks else ())}
    # The simplest model that the evidence allows is the best.
    best = Intensity(1.0, float((histories.end - histories.start).sum()) / len(histories.event_age))
    fit = trend.by_date or pooled
    if fit and not trend.is_at_a_limit and abs(trend.shape - 1) > fit.margin / 2:
        best = Intensity(trend.shape, at_shape(histories, trend.shape)[0])
    if (repaired := by_kind.get(2)) and repaired.kept_bounds[1] < 1 and not is_only_the_calendar(trend):
        best = repaired.intensity
    return Fits(trend, by_kind, best)


def status_without_the_date(case: Case, trend: FleetTrend) -> str:
    """For the curves, the models of repair and the frailty index, which have no term for the date."""
    if trend.by_date is None or (years := np.ptp(case.periods.years)) < YEARS_FOR_A_CALENDAR_TREND:
        return "ok"
    change = abs(trend.by_date.yearly_change)
    is_clear = change > _MARGINS_TO_BE_CLEAR * trend.by_date.yearly_change_margin
    # They are right for the middle of the records, and furthest off at either end.
    return "date_ignored" if is_clear and change * years / 2 >= np.log1p(TOLERANCE) else "ok"


def is_only_the_calendar(trend: FleetTrend) -> bool:
    """The models of repair have no term for the date, and would take its trend for aging."""
    return trend.follows_the_calendar and trend.bounds[0] <= 1
