"""Says what would settle a question that a task's results leave open."""

import numpy as np

from analytics.intervals.reading import FEWEST_RESULTS, FEWEST_TAILS
from analytics.intervals.trials import TRIAL_YIELD, IntervalTrial, trial_at
from tasks.runtime.wording import counted
from tasks.subjects.task_intervals.choices import is_flown
from tasks.subjects.task_intervals.evidence import TaskEvidence


def next_trial(
    evidence: TaskEvidence, intervals: list[float], target: float
) -> tuple[IntervalTrial | None, str | None]:
    """A trial at the first of these intervals where one can succeed, or the rest of the sample; and the same in words."""
    trial = next(filter(None, (_trial_at(evidence, interval, target) for interval in intervals)), None)
    if evidence.sample.missing > (trial.tasks if trial else 0):
        tasks = evidence.sample.missing if is_flown(evidence) else max(evidence.sample.missing, FEWEST_RESULTS)
        said = f"{counted(tasks, 'more result')} at {evidence.said(evidence.current)} would complete the sample."
        return IntervalTrial(evidence.current, tasks), said
    if trial:
        tails = min(FEWEST_TAILS, evidence.group.flying.aircraft or FEWEST_TAILS)
        return trial, (
            f"A trial would settle {evidence.said(trial.interval)}: {trial.tasks} tasks on at least {tails} aircraft, each at "
            f"{TRIAL_YIELD:.0%} of it or more, with at most {counted(trial.most_findings or 0, 'finding')}."
        )
    if intervals:
        return (
            None,
            f"At this rate of findings, no trial of a practical size would bear out {evidence.said(intervals[-1])}.",
        )
    return None, None


def _trial_at(evidence: TaskEvidence, interval: float, target: float) -> IntervalTrial | None:
    reading = evidence.reading
    # With no results yet, the trial is sized for the share of clean ones that the minimum sample expects.
    expected = np.nan_to_num(reading.at(np.array([interval])).value[0], nan=evidence.task.expected_success)
    return trial_at(interval, float(expected), target, reading.wear_out_shape)
