"""Which of the intervals that could be signed a task's results bear out."""

import numpy as np

from analytics.arrays import Floats
from analytics.intervals.reading import LEAST_YIELD
from tasks.subjects.task_intervals.evidence import Evidence


def intervals_between(evidence: Evidence, shortest: float, longest: float) -> Floats:
    return evidence.signable[(evidence.signable >= shortest) & (evidence.signable <= longest)]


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
