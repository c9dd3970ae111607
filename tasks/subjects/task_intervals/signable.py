"""The intervals that could be signed: whole check packages, or else round figures."""

import math

import numpy as np

from analytics.arrays import Floats
from analytics.intervals.published import in_package
from tasks.subjects.task_intervals.groups import TaskGroup

# A smaller change is not worth the paperwork.
LEAST_CHANGE = 1.04
# A deeper cut than this factor calls for another task.
DEEPEST_CUT = 50
_RATIO_OF_TRIES = 1.01


def signable_intervals(group: TaskGroup, shortest: float, longest: float) -> Floats:
    """Rising. Those that its candidates and its certification limit allow are among them, however far off."""
    packages = group.task.packages
    tried = np.geomspace(longest, shortest, 2 + int(math.log(longest / shortest, _RATIO_OF_TRIES)))
    rounded = {_rounded_down(float(interval), packages) for interval in tried}
    stated = {in_package(candidate.value, packages) for candidate in group.task.candidates}
    within = {interval for interval in rounded if interval >= shortest}
    return np.array(sorted(within | stated | set(filter(None, [longest_certified(group)]))))


def longest_certified(group: TaskGroup) -> float | None:
    longest, packages = group.cap.longest, group.task.packages
    if longest is None:
        return None
    return _rounded_down(longest, packages) if group.cap.is_converted else in_package(longest, packages)


def _rounded_down(interval: float, packages: tuple[float, ...]) -> float:
    if packages and interval >= min(packages):
        return in_package(interval * (1 + 1e-9), packages)
    unit = 10.0 ** (math.floor(math.log10(interval)) - 1)
    return round(math.floor(interval / unit + 1e-9) * unit, 9)
