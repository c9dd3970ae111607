"""The intervals that could be signed, and which of them a task's results bear out."""

import math

import numpy as np

from analytics.arrays import Floats
from analytics.intervals.published import in_package
from analytics.intervals.reading import LEAST_YIELD
from tasks.subjects.task_intervals.evidence import Evidence

# A smaller change is not worth the paperwork.
LEAST_CHANGE = 1.04
_RATIO_OF_TRIES = 1.01


def intervals_between(evidence: Evidence, shortest: float, longest: float) -> Floats:
    """Those that could be signed, rising: whole packages, or else round figures."""
    if longest < shortest:
        return np.array([])
    tried = np.geomspace(longest, shortest, 2 + int(math.log(longest / shortest, _RATIO_OF_TRIES)))
    signed = {_signable(float(interval), evidence) for interval in tried}
    if not evidence.task.packages:
        stated = (evidence.task.cmr_limit, *(candidate.value for candidate in evidence.task.candidates))
        signed |= {longest} & set(stated)
    return np.array(sorted(interval for interval in signed if shortest <= interval <= longest))


def _signable(interval: float, evidence: Evidence) -> float:
    packages = evidence.task.packages
    if packages and interval >= min(packages):
        return in_package(interval * (1 + 1e-9), packages)
    unit = 10.0 ** (math.floor(math.log10(interval)) - 1)
    return round(math.floor(interval / unit + 1e-9) * unit, 9)


def borne_out(evidence: Evidence, intervals: Floats, target: float) -> list[float]:
    if not len(intervals):
        return []
    lowest = np.min([reading.at(intervals).lower for reading in (evidence.reading, *evidence.subsets.values())], axis=0)
    return [float(interval) for interval in intervals[lowest >= target]]


def is_borne_out_now(evidence: Evidence) -> bool:
    readings = (evidence.reading, *evidence.subsets.values())
    return all(reading.now.lower[0] >= evidence.task.target_reliability for reading in readings)


def is_flown(evidence: Evidence) -> bool:
    return evidence.reading.longest_flown >= LEAST_YIELD * evidence.current
