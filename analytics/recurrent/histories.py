"""A fleet's event histories, and their mean cumulative function."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from analytics.arrays import Floats, Ints


@dataclass(frozen=True)
class Histories:
    """Each unit is at risk on its windows (start, end], and only there. Units without events count.

    Events and repairs are sorted by unit and age. Repairs may come before a unit's first window.
    """

    units: int
    window_unit: Ints
    start: Floats
    end: Floats
    event_unit: Ints
    event_age: Floats
    repair_unit: Ints
    repair_age: Floats

    def per_unit(self, per_window: Floats) -> Floats:
        return np.bincount(self.window_unit, per_window, self.units).astype(float)

    @property
    def counts(self) -> Floats:
        return np.bincount(self.event_unit, minlength=self.units).astype(float)

    @property
    def repair_order(self) -> Ints:
        """Each repair's place among its unit's, from 0."""
        return np.arange(len(self.repair_unit)) - np.searchsorted(self.repair_unit, self.repair_unit)

    def repairs_before(self, unit: Ints, age: Floats, *, inclusive: bool = False) -> tuple[Ints, Ints]:
        """How many repairs each unit has had by that age, and the index of the latest (meaningless if none)."""
        # Complex numbers sort by their real part first, which makes an exact key of two columns.
        reached = np.searchsorted(
            self.repair_unit + 1j * self.repair_age, unit + 1j * age, "right" if inclusive else "left"
        )
        return reached - np.searchsorted(self.repair_unit, unit), reached - 1

    def at_risk(self, age: Floats) -> Floats:
        return (np.searchsorted(np.sort(self.start), age) - np.searchsorted(np.sort(self.end), age)).astype(float)


@dataclass(frozen=True)
class MeanCumulative:
    mean: Floats
    standard_error: Floats
    lower: Floats
    upper: Floats


@np.errstate(divide="ignore", invalid="ignore")
def mean_cumulative(histories: Histories, ages: Floats, confidence: float = 0.95) -> MeanCumulative:
    """Events per unit up to each of the sorted `ages`, with the robust errors of Lawless and Nadeau (1995)."""
    order = np.argsort(histories.event_age)
    when, who = histories.event_age[order], histories.event_unit[order]
    step = 1 / histories.at_risk(when)

    sums, sums_of_squares = (np.append(0.0, np.cumsum(values)) for values in (step, step**2))
    by_age, by_start, by_end = (
        np.searchsorted(when, until, "right") for until in (ages, histories.start, histories.end)
    )

    cells = who * (len(ages) + 1) + np.searchsorted(ages, when)
    residual = np.bincount(cells, step, histories.units * (len(ages) + 1)).reshape(histories.units, -1)
    residual = residual.cumsum(axis=1, dtype=float)[:, :-1]
    # The sum up to the earlier of two ages is the smaller of their sums, since it only grows.
    squares = sums_of_squares[by_age]
    start, end = (np.minimum(sums_of_squares[edge][:, None], squares) for edge in (by_start, by_end))
    cells = histories.window_unit[:, None] * len(ages) + np.arange(len(ages))
    residual = residual + np.bincount(cells.ravel(), (start - end).ravel(), residual.size).reshape(residual.shape)
    mean, error = sums[by_age], np.sqrt((residual**2).sum(axis=0))
    # With one aircraft at risk the robust error is zero, so the bounds never take less than the Poisson one.
    factor = np.exp(ndtri(0.5 + confidence / 2) * np.maximum(error, np.sqrt(squares)) / mean)
    return MeanCumulative(mean, error, mean / factor, mean * factor)
