"""A figure in large type, with its trend drawn beside it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

TREND_MONTHS = 24
_WIDTH, _HEIGHT = 100, 24


@dataclass(frozen=True)
class KeyFigure:
    """`trend` has a value for each month that has one, under the month's first day."""

    title: str
    value: str
    note: str = ""
    trend: Mapping[date, float] = field(default_factory=dict)
    fleet: str = ""
    tone: str = ""

    @property
    def line(self) -> str:
        """The trend as an SVG path, which breaks at a month with no value. Empty for fewer than three months."""
        points = {12 * month.year + month.month: value for month, value in sorted(self.trend.items())}
        if len(points) < 3:
            return ""
        first, last, low, high = min(points), max(points), min(points.values()), max(points.values())
        steps = []
        for month, value in points.items():
            x = _WIDTH * (month - first) / (last - first)
            y = _HEIGHT * ((high - value) / (high - low) if high > low else 0.5)
            # A step of no length gives a month that stands alone a dot.
            steps.append(f"L{x:.1f} {y:.1f}" if month - 1 in points else f"M{x:.1f} {y:.1f}h0")
        return "".join(steps)

    @property
    def span(self) -> str:
        """The line in words. It has no axes, and is stretched to its own range."""
        low, high = min(self.trend.values()), max(self.trend.values())
        return f"By month, {min(self.trend):%b %Y} to {max(self.trend):%b %Y}: from {low:,.4g} to {high:,.4g}"
