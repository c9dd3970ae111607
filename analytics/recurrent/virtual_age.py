"""Imperfect repair (Kijima 1989): a power law on a virtual age, which each repair sets back."""

from dataclasses import dataclass

import numpy as np

from analytics.arrays import Floats, Ints, Segments
from analytics.recurrent.histories import Histories
from analytics.recurrent.power_law import Profile, best_power_laws

# The likelihood can have several peaks, some very close to 0.
_GRID = np.unique(np.concatenate([[0.0], np.geomspace(1e-5, 0.02, 10), np.linspace(0.025, 1, 40)]))
_CHI_SQUARED_95 = 3.8415


@dataclass(frozen=True)
class Intensity:
    """A fitted process. A repair keeps the share `kept` of the age gained since the last (kind 1) or of all (kind 2)."""

    shape: float
    scale: float
    kept: float = 1.0
    kind: int = 2

    def expected(self, histories: Histories) -> Floats:
        """Events per unit over its windows."""
        unit, start, end = _pieces(histories)
        setback = _setback(histories, unit, end, np.array([self.kept]), self.kind)[0]
        start, end = (np.maximum(age - setback, 0) / self.scale for age in (start, end))
        return np.bincount(unit, end**self.shape - start**self.shape, histories.units).astype(float)


@dataclass(frozen=True)
class VirtualAge:
    intensity: Intensity
    log_likelihood: float
    kept_bounds: tuple[float, float]
    shape_bounds: tuple[float, float]


def _pieces(histories: Histories) -> tuple[Ints, Floats, Floats]:
    """The windows, cut at repairs."""
    _, first = histories.repairs_before(histories.window_unit, histories.start, inclusive=True)
    _, last = histories.repairs_before(histories.window_unit, histories.end)
    sizes = np.maximum(last - first, 0) + 1
    pieces = Segments(sizes)
    window, place = pieces.of_rows, pieces.places
    ages, index = np.append(histories.repair_age, np.nan), first[window] + place
    start = np.where(place == 0, histories.start[window], ages[index])
    end = np.where(place == sizes[window] - 1, histories.end[window], ages[index + 1])
    return histories.window_unit[window], start, end


def _setback(histories: Histories, unit: Ints, age: Floats, kept: Floats, kind: int) -> Floats:
    """Real less virtual age (kept, points)."""
    taken = np.outer(1 - kept, np.append(histories.repair_age, 0.0))
    if kind == 2:
        order = histories.repair_order
        for later in range(1, order.max(initial=0) + 1):
            rows = np.flatnonzero(order == later)
            taken[:, rows] += kept[:, None] * taken[:, rows - 1]
    count, latest = histories.repairs_before(unit, age)
    return taken[:, np.where(count > 0, latest, -1)]


def _profile(histories: Histories, kept: Floats, kind: int) -> Profile:
    unit, start, end = _pieces(histories)
    setback = _setback(histories, unit, end, kept, kind)
    events = histories.event_age - _setback(histories, histories.event_unit, histories.event_age, kept, kind)
    return best_power_laws(np.maximum(start - setback, 0), np.maximum(end - setback, 0), events)


def fit_virtual_age(histories: Histories, kind: int, inflation: float = 1.0) -> VirtualAge | None:
    """Searches all of [0, 1]. The profile-likelihood bounds (95%) are widened by the variance factor `inflation`."""
    coarse = _profile(histories, _GRID, kind)
    height = np.pad(coarse.log_likelihood, 1, constant_values=-np.inf)
    peaks = np.flatnonzero((height[1:-1] >= height[:-2]) & (height[1:-1] >= height[2:]))
    peaks = peaks[np.argsort(-coarse.log_likelihood[peaks])[:3]]
    low, high = _GRID[np.maximum(peaks - 1, 0)], _GRID[np.minimum(peaks + 1, len(_GRID) - 1)]
    for _ in range(5):
        kept = np.linspace(low, high, 13, axis=1)
        fine = _profile(histories, kept.ravel(), kind)
        top, step = (
            kept[np.arange(len(peaks)), fine.log_likelihood.reshape(kept.shape).argmax(axis=1)],
            (high - low) / 12,
        )
        low, high = np.maximum(top - step, low), np.minimum(top + step, high)
    best = int(fine.log_likelihood.argmax())
    if not fine.is_inside[best]:
        return None
    intensity = Intensity(float(fine.shape[best]), float(fine.scale[best]), float(kept.ravel()[best]), kind)

    place = np.searchsorted(_GRID, intensity.kept)
    grid = np.insert(_GRID, place, intensity.kept)
    heights, shapes, errors = (
        np.insert(getattr(coarse, name), place, getattr(fine, name)[best])
        for name in ("log_likelihood", "shape", "shape_error")
    )
    spare = _CHI_SQUARED_95 * inflation - 2 * (fine.log_likelihood[best] - heights)
    inside = np.flatnonzero(spare >= 0)
    reach = errors[inside] * np.sqrt(spare[inside])
    return VirtualAge(
        intensity,
        float(fine.log_likelihood[best]),
        (_crossing(grid, spare, inside[0], -1), _crossing(grid, spare, inside[-1], 1)),
        (max(float((shapes[inside] - reach).min()), 0.0), float((shapes[inside] + reach).max())),
    )


def _crossing(grid: Floats, spare: Floats, last_inside: int, direction: int) -> float:
    outside = last_inside + direction
    if not 0 <= outside < len(grid):
        return float(grid[last_inside])
    return float(np.interp(0, spare[[outside, last_inside]], grid[[outside, last_inside]]))
