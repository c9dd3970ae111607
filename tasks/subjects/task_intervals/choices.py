"""Which of the intervals that could be signed a task's results bear out."""

import numpy as np

from analytics.arrays import Floats
from analytics.intervals.reading import LEAST_YIELD
from tasks.subjects.task_intervals.evidence import TaskEvidence


def intervals_between(evidence: TaskEvidence, shortest: float, longest: float) -> Floats:
    return evidence.signable[(evidence.signable >= shortest) & (evidence.signable <= longest)]


def borne_out(evidence: TaskEvidence, intervals: Floats, target: float) -> list[float]:
    if not len(intervals):
        return []
    lowest = np.min([reading.at(intervals).lower for reading in (evidence.reading, *evidence.subsets.values())], axis=0)
    return [float(interval) for interval in intervals[lowest >= target]]


def is_borne_out_now(evidence: TaskEvidence) -> bool:
    readings = (evidence.reading, *evidence.subsets.values())
    return all(reading.now.lower[0] >= evidence.task.target_reliability for reading in readings)


def is_flown(evidence: TaskEvidence) -> bool:
    return evidence.reading.longest_flown >= LEAST_YIELD * evidence.current
