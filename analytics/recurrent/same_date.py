"""Aging apart from the calendar: compares old and young units within each period, and never one period with another.

The rate is a power law in age times a level that is free in every period, as in a stratified Cox model. Whatever moves
all units together, such as the season or how much gets written up, then drops out.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtr, stdtrit

from analytics.arrays import Bools, Floats, Ints
from analytics.recurrent.histories import Histories
from analytics.recurrent.power_law import SHAPE_RANGE, moments


@dataclass(frozen=True)
class Periods:
    """Histories cut by the calendar: the ages at which each window enters and leaves each period (windows, periods).

    `years` is the middle of each period, and `of_event` the period of each event. A window's flying `stands_for` that
    of so many units (windows, 1): more than one, where others like it go unseen for having had no event.
    """

    start: Floats
    end: Floats
    years: Floats
    of_event: Ints
    stands_for: Floats


@dataclass(frozen=True)
class SameDateFit:
    """`unbounded_shape` differs from `shape` where that ran to a limit, and may then be negative.

    `share_apart` is how much of the spread in age lies between units on one date: near 0 if all are of one vintage.
    `yearly_change` is that of the level, in logs, with its margin. `expected` is each unit's events.
    """

    shape: float
    unbounded_shape: float
    margin: float
    p_value: float
    share_apart: float
    yearly_change: float
    yearly_change_margin: float
    expected: Floats


@dataclass(frozen=True)
class _LogAges:
    """Per window and period, the weight of its ages under a shape, and their weighted sums of log age and its square."""

    weight: Floats
    first: Floats
    second: Floats

    @classmethod
    def of(cls, periods: Periods, shape: float) -> "_LogAges":
        # As shares of the oldest age, so that no power of them overflows.
        start, end = (ages / periods.end.max() for ages in (periods.start, periods.end))
        total, first, second = (periods.stands_for * moment for moment in moments(start, end, np.array(shape)))
        return cls(total, first - total / shape, second - 2 * first / shape + 2 * total / shape**2)

    def among(self, periods: Bools) -> "_LogAges":
        return _LogAges(self.weight[:, periods], self.first[:, periods], self.second[:, periods])

    def mean_and_variance(self) -> tuple[Floats, Floats]:
        total = self.weight.sum(axis=0)
        mean = self.first.sum(axis=0) / total
        return mean, np.maximum(self.second.sum(axis=0) / total - mean**2, 1e-14)


def fit_same_date(histories: Histories, periods: Periods, confidence: float = 0.95) -> SameDateFit | None:
    """None with fewer than three units, whose differences in age cannot be told from their other differences."""
    all_counts = np.bincount(periods.of_event, minlength=len(periods.years)).astype(float)
    was_flown = (periods.end - periods.start).sum(axis=0) > 0
    used, is_placed = was_flown & (all_counts > 0), was_flown[periods.of_event]
    if histories.units < 3 or not used.any():
        return None
    counts, log_ages = all_counts[used], np.log(histories.event_age[is_placed] / periods.end.max())
    shape = _best_shape(periods, used, counts, log_ages.sum())

    in_all = _LogAges.of(periods, shape)
    ages = in_all.among(used)
    mean, variance = ages.mean_and_variance()
    information, level = float(counts @ variance), counts / ages.weight.sum(axis=0)
    surprise = log_ages - mean[(np.cumsum(used) - 1)[periods.of_event[is_placed]]]
    observed = np.bincount(histories.event_unit[is_placed], surprise, histories.units)
    scores = observed - histories.per_unit((ages.first - mean * ages.weight) @ level)
    own_information = histories.per_unit((ages.second - 2 * mean * ages.first + mean**2 * ages.weight) @ level)
    # A one-step jackknife by unit, since the comparison is between units and some are frailer than others.
    expected = histories.per_unit(ages.weight @ level)
    leverage = expected / counts.sum() + own_information / information
    moves = (scores - scores.sum() * own_information / information) / (information * np.maximum(1 - leverage, 0.05))
    error = float(np.sqrt(max(1 / information, (moves**2).sum())))
    unbounded, degrees = shape + float(scores.sum()) / information, histories.units - 1

    overall_mean = np.average(mean, weights=counts)
    share_apart = information / (information + float(counts @ (mean - overall_mean) ** 2))
    flown = in_all.among(was_flown)
    change, change_error = _yearly_change(all_counts[was_flown], flown, periods.years[was_flown], error)
    return SameDateFit(
        shape,
        unbounded,
        float(stdtrit(degrees, 0.5 + confidence / 2)) * error,
        float(2 * stdtr(degrees, -abs(unbounded - 1) / error)),
        share_apart,
        change,
        float(ndtri(0.5 + confidence / 2)) * change_error,
        expected,
    )


def _best_shape(periods: Periods, used: Bools, counts: Floats, sum_of_log_ages: float) -> float:
    """The likelihood is concave in the shape, so bracketed Newton steps cannot fail."""
    (low, high), shape = SHAPE_RANGE, 1.0
    for _ in range(80):
        mean, variance = _LogAges.of(periods, shape).among(used).mean_and_variance()
        slope = sum_of_log_ages - float(counts @ mean)
        low, high = (shape, high) if slope > 0 else (low, shape)
        proposal = float(np.clip(shape + slope / float(counts @ variance), *SHAPE_RANGE))
        proposal = proposal if low <= proposal <= high else float(np.sqrt(low * high))
        if abs(proposal - shape) < 1e-9 * shape:
            break
        shape = proposal
    return shape


def _yearly_change(counts: Floats, ages: _LogAges, years: Floats, shape_error: float) -> tuple[float, float]:
    """A log-linear trend in what age leaves unexplained, and its standard error; NaN where there is none to fit."""
    if np.count_nonzero(counts) < 3:
        return np.nan, np.nan
    expected, years, slope = ages.weight.sum(axis=0), years - years.mean(), 0.0
    for _ in range(30):
        fitted = expected * np.exp(slope * years)
        fitted *= counts.sum() / fitted.sum()
        centred = years - np.average(years, weights=fitted)
        information = float(fitted @ centred**2)
        step = float(np.clip(counts @ centred / information, -0.5, 0.5))
        slope += step
        if abs(step) < 1e-9:
            break
    dispersion = max(1.0, float(((counts - fitted) ** 2 / fitted).sum()) / max(len(counts) - 2, 1))
    # The fleet grows older as the years pass, so an error in the shape is one in the trend too.
    carried_over = float(fitted @ (centred * ages.mean_and_variance()[0])) / information
    return slope, float(np.sqrt(dispersion / information + (carried_over * shape_error) ** 2))


def trend_test(histories: Histories, periods: Periods | None = None) -> tuple[float, float]:
    """Laplace's statistic with a variance by unit (Cook and Lawless 2007, section 3.7), and its two-sided p-value.

    It is positive when events come later in life than a constant rate would bring them. With `periods`, that rate is
    free in each. Without, all time is one period.
    """
    start, end, in_the_first = histories.start[:, None], histories.end[:, None], np.zeros_like(histories.event_unit)
    periods = periods or Periods(start, end, np.zeros(1), in_the_first, np.ones_like(start))
    span, middle = periods.end - periods.start, (periods.start + periods.end) / 2
    length = span * periods.stands_for
    flown = length.sum(axis=0)
    is_placed = flown[periods.of_event] > 0
    flown = np.where(flown > 0, flown, np.inf)
    centre = (length * middle).sum(axis=0) / flown
    rate = np.bincount(periods.of_event, minlength=len(flown)) / flown
    surprise = np.where(is_placed, histories.event_age - centre[periods.of_event], 0.0)
    scores = np.bincount(histories.event_unit, surprise, histories.units) - histories.per_unit(
        (length * (middle - centre)) @ rate
    )
    poisson = float((length * ((middle - centre) ** 2 + span**2 / 12)).sum(axis=0) @ rate)
    by_unit, degrees = (
        (histories.units * scores.var(ddof=1), histories.units - 1) if histories.units > 1 else (0.0, np.inf)
    )
    statistic = float(scores.sum() / np.sqrt(max(poisson, by_unit)))
    return statistic, float(2 * stdtr(degrees, -abs(statistic)))
