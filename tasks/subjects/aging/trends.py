"""Whether events come faster with age, or only with the calendar; and the verdict in words."""

from dataclasses import dataclass

import numpy as np

from analytics.recurrent.power_law import INSIDE_RANGE, SHAPE_RANGE, PowerLaw, at_shape, best_power_laws, fit_power_law
from analytics.recurrent.same_date import SameDateFit, fit_same_date, trend_test
from tasks.subjects.aging.cases import Case

LEVEL = 0.05
SDR_LIMITS = " From SDRs: tails with no reports are invisible, and operators report differently."
# Below this share of the spread in age between aircraft on one date, a fleet is all of one vintage.
_VINTAGES_DIFFER_FROM = 0.2
# A shorter record would take the season for a trend.
YEARS_FOR_A_CALENDAR_TREND = 2


@dataclass(frozen=True)
class FleetTrend:
    """`pooled` takes every rise for aging. `by_date` is set where old and young aircraft can be compared on one date.

    `shape` is at a limit of SHAPE_RANGE where no power law fits. `p_value` is the larger of the fit's and the trend test's.
    """

    pooled: PowerLaw | None
    by_date: SameDateFit | None
    shape: float
    bounds: tuple[float, float]
    statistic: float
    trend_p_value: float
    p_value: float

    @property
    def is_at_a_limit(self) -> bool:
        return not INSIDE_RANGE[0] < self.shape < INSIDE_RANGE[1]

    @property
    def follows_the_calendar(self) -> bool:
        return self.by_date is not None and abs(self.by_date.yearly_change) > self.by_date.yearly_change_margin


def trend_of(case: Case) -> FleetTrend:
    histories, periods = case.histories, case.periods
    pooled, by_date = fit_power_law(histories), fit_same_date(histories, periods)
    if by_date and by_date.share_apart >= _VINTAGES_DIFFER_FROM:
        statistic, p_value = trend_test(histories, periods)
        agree = (by_date.unbounded_shape > 1) == (statistic > 0)
        both = max(p_value, by_date.p_value) if agree else 1.0
        return FleetTrend(pooled, by_date, by_date.shape, _bounds(by_date), statistic, p_value, both)

    statistic, p_value = trend_test(histories)
    if pooled is None:
        limit = best_power_laws(histories.start[None], histories.end[None], histories.event_age[None]).shape[0]
        return FleetTrend(None, None, float(limit), (0.0, np.inf), statistic, p_value, p_value)
    # Any part of the change may be the calendar's, so the bounds take in what the aircraft's small differences allow.
    others = _bounds(by_date) if by_date else (1.0, 1.0)
    low, high = max(pooled.shape - pooled.margin, 0.0), pooled.shape + pooled.margin
    is_clear = (low > 1 and statistic > 0) or (high < 1 and statistic < 0)
    bounds = min(low, others[0], 1.0), max(high, min(others[1], SHAPE_RANGE[1]), 1.0)
    return FleetTrend(pooled, None, pooled.shape, bounds, statistic, p_value, p_value if is_clear else 1.0)


def _bounds(fit: SameDateFit) -> tuple[float, float]:
    # A shape below 0 is no power law, so the upper bound never stands nearer to it than half the margin.
    return max(fit.unbounded_shape - fit.margin, 0.0), max(fit.unbounded_shape + fit.margin, fit.shape + fit.margin / 2)


def trend_row(case: Case, trend: FleetTrend, *, is_clear: bool) -> dict[str, object]:
    """`is_clear` is whether the trend stands, among all that were tested with it."""
    rises = trend.statistic > 0
    pattern = ("aging" if rises else "improving") if is_clear and trend.by_date else "undetermined"
    row: dict[str, object] = {
        "method": "power_law",
        "trend_statistic": trend.statistic,
        "trend_p_value": trend.trend_p_value,
        "is_apart_from_date": trend.by_date is not None,
        "shape_ignoring_date": trend.pooled and trend.pooled.shape,
        "pattern": pattern,
    }
    sentences = [_finding(trend, is_clear=is_clear)]
    if trend.by_date and np.ptp(case.periods.years) >= YEARS_FOR_A_CALENDAR_TREND:
        change, margin = trend.by_date.yearly_change, trend.by_date.yearly_change_margin
        ends = {"": change, "_lower": change - margin, "_upper": change + margin}
        row |= {f"calendar_change{end}": float(np.expm1(min(value, 50))) for end, value in ends.items()}
        if trend.follows_the_calendar:
            sentences.append(
                f"At every age, the rate changes by {np.expm1(change):+.0%} a year, which may be the reporting."
            )
    row["verdict"] = " ".join(sentences) + (SDR_LIMITS if case.records == "sdr" else "")
    if _fits_no_power_law(trend, is_clear=is_clear):
        return row | {"status": "rises_too_fast" if trend.shape > 1 else "falls_too_fast"}
    row |= {"status": "ok", "shape": trend.shape, "shape_lower": trend.bounds[0], "shape_upper": trend.bounds[1]}
    if not trend.is_at_a_limit:
        row["scale"], row["log_likelihood"] = at_shape(case.histories, trend.shape)
    return row


def _fits_no_power_law(trend: FleetTrend, *, is_clear: bool) -> bool:
    """Aircraft that are close in age often give a shape at its floor by chance. That estimate still has its bounds."""
    is_at_the_floor_by_chance = trend.by_date is not None and trend.shape < 1 and not is_clear
    return trend.is_at_a_limit and not is_at_the_floor_by_chance


def _finding(trend: FleetTrend, *, is_clear: bool) -> str:
    one_vintage = "These aircraft are all of about one age, so age and date cannot be told apart."
    if _fits_no_power_law(trend, is_clear=is_clear):
        direction = "rises" if trend.shape > 1 else "falls"
        test = f"the trend test gives p = {trend.trend_p_value:.2g}"
        chance = "" if is_clear else ", and it may be chance"
        seen = f"The rate {direction} with age faster than the model allows; {test}{chance}."
        return seen if trend.by_date else f"{seen} {one_vintage}"
    if trend.by_date is None:
        direction = "more" if trend.statistic > 0 else "less"
        seen = f"These events come {direction} often as time goes by." if is_clear else "No clear trend with age."
        return f"{seen} {one_vintage}"
    if not is_clear:
        among_many = " Among so many chapters, one this far out may be chance." if trend.p_value < LEVEL else ""
        return "No clear trend with age." + among_many
    if trend.shape < 1:
        return "These events get rarer with age."
    return f"Aging: at twice the age, these events come {2 ** (trend.shape - 1) - 1:.0%} more often."
