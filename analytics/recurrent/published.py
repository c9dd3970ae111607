"""The change regression and the gaps by order of failure of MacLean, Richman and Hudak (2018)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc, stdtr

from analytics.arrays import Bools, Floats, Ints
from analytics.recurrent.histories import Histories

HOURS_PER_UNIT = 1000.0


def age_terms(histories: Histories, unit: Ints, age: Floats) -> Floats:
    """Their equation 11's terms (points, 5): I, k, k squared, r and r squared, with r in thousands of hours."""
    checks, latest = histories.repairs_before(unit, age, inclusive=True)
    since = (age - np.append(histories.repair_age, 0.0)[np.where(checks > 0, latest, -1)]) / HOURS_PER_UNIT
    later = np.maximum(checks - 1, 0)
    return np.column_stack([checks > 0, later, later**2, since, since**2]).astype(float)


def regressors(histories: Histories) -> Floats:
    """X1 to X5 per unit: the change of each term over its windows."""
    unit = histories.window_unit
    change = age_terms(histories, unit, histories.end) - age_terms(histories, unit, histories.start)
    return np.column_stack([histories.per_unit(column) for column in change.T])


@dataclass(frozen=True)
class Regression:
    """Dropped regressors have NaN coefficients. There is no intercept, so sums of squares are about zero."""

    coefficients: Floats
    covariance: Floats
    regression_squares: float
    error_squares: float
    regression_degrees: int
    error_degrees: int

    @property
    def f_test(self) -> tuple[float, float]:
        return f_test(self.regression_squares, self.regression_degrees, self.error_squares, self.error_degrees)

    def contrast(self, weights: Floats) -> tuple[float, float, float]:
        """A weighted sum of coefficients, its standard error, and the p-value against its being 0 or less."""
        used = weights != 0
        value = float(weights[used] @ self.coefficients[used])
        error = float(np.sqrt(weights[used] @ self.covariance[used][:, used] @ weights[used]))
        return value, error, float(stdtr(self.error_degrees, -value / error)) if error > 0 else np.nan


@np.errstate(divide="ignore")
def f_test(regression: float, regression_degrees: int, error: float, error_degrees: int) -> tuple[float, float]:
    statistic = float(np.divide(regression / regression_degrees, error / error_degrees))
    return statistic, float(fdtrc(regression_degrees, error_degrees, max(statistic, 0)))


def change_regressions(design: Floats, counts: Floats) -> list[Regression | None]:
    """Least squares, reweighted by the reciprocals of the fitted `counts` (kinds of event, units). None with too few units."""
    kept: list[int] = []
    size = np.maximum(np.abs(design).max(axis=0), 1e-300)
    for column in (3, 4, 0, 1, 2):  # X3 last: it is the one that repeats another
        if np.linalg.matrix_rank((design / size)[:, [*kept, column]], tol=1e-8) > len(kept):
            kept.append(column)
    x, degrees = design[:, kept], len(design) - len(kept)
    if not kept or degrees < 3:
        return [None] * len(counts)
    weights = _settled_weights(x / size[kept], counts)
    regressions: list[Regression | None] = []
    for own_counts, own_weights in zip(counts, weights, strict=True):
        inverse = np.linalg.pinv(x.T @ (own_weights[:, None] * x))
        coefficients, covariance = np.full(5, np.nan), np.full((5, 5), np.nan)
        coefficients[kept] = inverse @ (x.T @ (own_weights * own_counts))
        squares = (own_counts - x @ coefficients[kept]) ** 2
        covariance[np.ix_(kept, kept)] = inverse * float(own_weights @ squares) / degrees
        error = float(squares.sum())
        explained = float(own_counts @ own_counts) - error
        regressions.append(Regression(coefficients, covariance, explained, error, len(kept), degrees))
    return regressions


def _settled_weights(x: Floats, counts: Floats) -> Floats:
    basis = np.linalg.qr(x)[0]  # it gives the same fitted counts, by equations that are never near singular
    weights, unsettled = np.ones(counts.shape), np.arange(len(counts))
    for _ in range(200):
        own, seen = weights[unsettled], counts[unsettled]
        weighted = basis.T * own[:, None, :]
        fitted = (basis @ np.linalg.solve(weighted @ basis, weighted @ seen[:, :, None]))[:, :, 0]
        # A straight line can predict no events or fewer, which would get unbounded weight.
        proposal = 1 / np.maximum(fitted, 0.1 * seen.mean(axis=1, keepdims=True))
        moves = (np.abs(proposal - own) > 1e-9 * own).any(axis=1)
        unsettled = unsettled[moves]
        if not len(unsettled):
            break
        weights[unsettled] = np.sqrt(own * proposal)[moves]
    return weights


@dataclass(frozen=True)
class Gaps:
    """`order` 1 runs from the start of observation to the first event. The last gap of each unit is open."""

    order: Ints
    length: Floats
    is_complete: Bools


def gaps_by_order(histories: Histories) -> Gaps:
    """Within each unit's first window, since an event may have been missed after it."""
    units, first = np.unique(histories.window_unit, return_index=True)
    end = np.full(histories.units, -np.inf)
    end[units] = histories.end[first]
    seen = histories.event_age <= end[histories.event_unit]
    unit = np.concatenate([units, histories.event_unit[seen], units])
    age = np.concatenate([histories.start[first], histories.event_age[seen], histories.end[first]])
    kind = np.repeat([0, 1, 2], [len(units), seen.sum(), len(units)])
    rows = np.lexsort((kind, age, unit))
    unit, age, kind = unit[rows], age[rows], kind[rows]
    order, ends_gap = np.arange(len(unit)) - np.searchsorted(unit, unit), kind > 0
    return Gaps(order[ends_gap], np.diff(age, prepend=0)[ends_gap], kind[ends_gap] == 1)
