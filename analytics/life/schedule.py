"""The ages at which a part's units are taken off on schedule, as its records show them."""

from dataclasses import dataclass

import numpy as np

from analytics.arrays import Floats, Ints
from analytics.life.lives import Lives
from analytics.life.ranks import kaplan_meier

_FEWEST_REMOVALS = 5


@dataclass(frozen=True)
class Schedule:
    """Steps of the cumulative hazard of a scheduled removal, by part and age. `hazard` runs on from part to part."""

    part: Ints
    age: Floats
    hazard: Floats

    @classmethod
    def of(cls, lives: Lives) -> "Schedule":
        """The lives' failures are the scheduled removals. A part with only a few has no schedule."""
        steps = kaplan_meier(lives.only(lives.failures >= _FEWEST_REMOVALS))
        # The half keeps the removal of one lone, old unit from dooming every other that gets so far.
        return cls(steps.group, steps.age, np.cumsum(-np.log1p(-steps.failures / (steps.at_risk + 0.5))))

    def age_due(self, part: Ints, age: Floats, hazard_draw: Floats) -> Floats:
        """Where a unit of this age has gained so much more hazard; infinite if never. The draw may have one more axis."""
        due, rows = np.full(hazard_draw.shape, np.inf), np.flatnonzero(np.isin(part, self.part))
        if not len(rows):
            return due
        draw_shape = (-1, *[1] * (hazard_draw.ndim - 1))
        part, age = part[rows].reshape(draw_shape), age[rows].reshape(draw_shape)
        stride = 2 * max(self.age.max(), age.max(initial=0)) + 1
        passed = np.searchsorted(self.part * stride + self.age, part * stride + age, "right")
        step = np.searchsorted(self.hazard, np.append(0, self.hazard)[passed] + hazard_draw[rows], "right")
        due[rows] = np.where(np.append(self.part, -1)[step] == part, np.append(self.age, np.inf)[step], np.inf)
        return due
