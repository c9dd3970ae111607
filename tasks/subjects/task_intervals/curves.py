"""Lays out a reliability curve for a proposal. A programme has too many for the chart library to draw in a night."""

import math
from dataclasses import dataclass

from tasks.warehouse.database import Row

WIDTH, HEIGHT = 560, 170


@dataclass(frozen=True)
class Plot:
    """In the coordinates of an SVG. `lines` are polylines by name; `ticks` and `marks` are labels along the axis."""

    lines: dict[str, str]
    ticks: list[tuple[float, str]]
    marks: list[tuple[float, str]]
    target: float


def plot_of(points: list[Row], target: float, marks: dict[str, float | None]) -> Plot | None:
    if not points:
        return None
    longest: float = points[-1]["interval"]

    def across(interval: float) -> float:
        return round(WIDTH * interval / longest, 1)

    def down(reliability: float) -> float:
        return round(HEIGHT * (1 - reliability), 1)

    lines = {
        name: " ".join(
            f"{across(point['interval'])},{down(point[name])}" for point in points if point[name] is not None
        )
        for name in ("reliability", "reliability_lower")
    }
    power = 10 ** math.floor(math.log10(longest / 5))
    step = next(size * power for size in (1, 2, 5, 10) if longest / (size * power) <= 7)
    ticks = [(across(step * count), f"{step * count:,.10g}") for count in range(int(longest / step) + 1)]
    shown = [(across(interval), name) for name, interval in marks.items() if interval and interval <= longest]
    return Plot({name: line for name, line in lines.items() if line}, ticks, shown, down(target))
