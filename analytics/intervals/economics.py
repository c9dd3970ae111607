"""What a task costs at an interval: doing it, the failures that it finds, and the time that they go unfound."""

import math
from dataclasses import dataclass

from scipy.special import hyp1f1


@dataclass(frozen=True)
class Economics:
    """`hazard` is the failures expected in one `current` interval, which grow with its length to the power `shape`.

    `failed_cost` is for each unit of time spent failed.
    """

    current: float
    hazard: float
    shape: float
    task_cost: float
    failure_cost: float
    failed_cost: float

    def saving(self, interval: float) -> float:
        """Against the current interval, for each unit of time."""
        # A falling hazard is not carried beyond the current interval, where it would make waiting earn money.
        shape = max(self.shape, 1.0) if interval > self.current else self.shape
        return self._cost(self.current, shape) - self._cost(interval, shape)

    def _cost(self, interval: float, shape: float) -> float:
        failures = self.hazard * math.pow(interval / self.current, shape)
        # One less the mean of a Weibull's reliability over the interval.
        share_failed = 1 - hyp1f1(1 / shape, 1 + 1 / shape, -failures)
        return float((self.task_cost + self.failure_cost * failures) / interval + self.failed_cost * share_failed)
