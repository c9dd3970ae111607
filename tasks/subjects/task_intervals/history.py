"""How a task's findings have changed over time, and so which of its results speak for the next interval."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from analytics.arrays import Bools
from analytics.intervals.differences import likeliest_shift, rising_trend
from analytics.intervals.reading import AgeTrend, TaskReliability

# In log-likelihood. A step is the best of many days, so it must beat a trend by this much to give the estimate, and by
# more to rule the trend out. A true trend loses by so much about one time in twenty.
_STEP_PREFERRED, _TREND_RULED_OUT = 1.5, 4.5
# Over a level history.
_CLEAR_CHANGE = 7.0


@dataclass(frozen=True)
class FindingHistory:
    """`is_current` marks the results since the step, if findings stepped up, and `reading` is of those alone.

    `rises_with` names the age along which findings have risen.
    """

    reading: TaskReliability
    is_current: Bools
    rises_with: str | None = None
    stepped_on: date | None = None
    fell_on: date | None = None


def history_of(results: pl.DataFrame, reading: TaskReliability) -> FindingHistory:
    checks, dates = reading.checks, results["date"]
    day, everything = dates.to_physical().to_numpy(), np.ones(results.height, dtype=bool)
    if not checks.has_finding.any():
        return FindingHistory(reading, everything)
    rises_with, trend = _strongest_trend(results, reading)
    shift = likeliest_shift(checks, reading.exposure, day, is_rise=trend is not None)
    if trend is None:
        if shift is None or shift.gain < _CLEAR_CHANGE:
            return FindingHistory(reading, everything)
        before = replace(reading, checks=checks.take(day < shift.day))
        return FindingHistory(replace(reading, rivals=(before,)), everything, fell_on=dates.filter(day == shift.day)[0])
    rising = replace(reading, trend=trend)
    if shift is None or shift.gain < trend.gain + _STEP_PREFERRED:
        return FindingHistory(rising, everything, rises_with)
    is_current, stepped_on = day >= shift.day, dates.filter(day == shift.day)[0]
    rivals = [rising] if shift.gain < trend.gain + _TREND_RULED_OUT else []
    since = replace(reading, checks=checks.take(is_current))
    rises_with, trend = _strongest_trend(results.filter(is_current), since)
    if trend and trend.gain < _CLEAR_CHANGE:  # a further rise may be chance, so it lowers only the bound
        rivals, trend = [*rivals, replace(since, trend=trend)], None
    return FindingHistory(
        replace(since, trend=trend, rivals=tuple(rivals)), is_current, rises_with or "the date", stepped_on
    )


def _strongest_trend(results: pl.DataFrame, reading: TaskReliability) -> tuple[str | None, AgeTrend | None]:
    """The date stands in where airframe hours are unknown, and shows a rise that all ages share."""
    checks, trends = reading.checks, {}
    is_latest = np.append(checks.tail[1:] != checks.tail[:-1], True)
    ages = {"airframe hours": results["airframe_hours"], "the date": results["date"].cast(pl.Int64)}
    for name, column in ages.items():
        age = column.cast(pl.Float64).to_numpy()
        steps = np.diff(age)[~is_latest[:-1]]
        steps, latest = steps[~np.isnan(steps)], age[is_latest & ~np.isnan(age)]
        next_ages = latest + (np.median(steps) if len(steps) else 0.0)
        if len(latest) and (trend := rising_trend(checks, reading.exposure, age, next_ages)):
            trends[name] = trend
    strongest = min(trends, key=lambda name: trends[name].p_value, default=None)
    return strongest, trends[strongest] if strongest else None
