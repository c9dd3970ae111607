"""The size of the trial that would show a target to be met."""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, bdtrin

from analytics.intervals.reading import FEWEST_RESULTS

# The trial's tasks are planned to be done at this share of the interval, or later.
TRIAL_YIELD = 0.95
_RISK, _CHANCE_TO_PASS, _MOST_TASKS = 0.05, 0.8, 1000


@dataclass(frozen=True)
class IntervalTrial:
    interval: float
    tasks: int
    most_findings: int | None = None


def trial_at(interval: float, reliability: float, target: float, wear_out_shape: float) -> IntervalTrial | None:
    """The smallest that passes four times in five, if `reliability` is the truth. None if it would be out of all scale."""
    most_share = 1 - target ** (TRIAL_YIELD**wear_out_shape)
    findings = np.arange(150)
    tasks = np.maximum(np.ceil(bdtrin(findings, _RISK, most_share)), FEWEST_RESULTS).astype(int)
    passes = (bdtr(findings, tasks, 1 - reliability) >= _CHANCE_TO_PASS) & (tasks <= _MOST_TASKS)
    if not passes.any():
        return None
    fewest = tasks[passes].min()
    return IntervalTrial(interval, int(fewest), int(findings[tasks == fewest].max()))
