"""Escalate, keep or reduce. Bad news is acted on at once; only an escalation waits for the evidence."""

import math
from dataclasses import dataclass, field

import numpy as np

from analytics.arrays import Floats
from analytics.intervals.economics import Economics
from analytics.intervals.reading import TaskReliability
from analytics.intervals.trials import IntervalTrial
from tasks.subjects.task_intervals.choices import borne_out, intervals_between, is_borne_out_now, is_flown
from tasks.subjects.task_intervals.conditions import Conditions, Step, conditions_of
from tasks.subjects.task_intervals.evidence import USUAL_YIELD, TaskEvidence
from tasks.subjects.task_intervals.next_trial import next_trial
from tasks.subjects.task_intervals.procedure import AsPublished, as_published
from tasks.subjects.task_intervals.signable import DEEPEST_CUT, LEAST_CHANGE, longest_certified, signable_intervals
from tasks.subjects.task_intervals.words import evidence_in_words, readings_in_words, reliability_in_words


@dataclass(frozen=True)
class Miss:
    """Where the target is missed: in a subset such as a region, or in all. It `is_clear` if the upper bound misses too."""

    where: str | None
    reliability: float
    is_clear: bool


@dataclass
class Decision:
    published: AsPublished
    miss: Miss | None
    economics: Economics | None
    outcome: str = "not_enough_evidence"
    status: str = "not_enough_evidence"
    interval: float | None = None
    trial: IntervalTrial | None = None
    steps: list[Step] = field(default_factory=list)

    def settle(self, outcome: str, interval: float | None, *, needs_review: bool = False) -> None:
        self.outcome, self.interval, self.status = outcome, interval, "needs_review" if needs_review else "ok"


def decide(evidence: TaskEvidence) -> Decision:
    cap, conditions, published = evidence.group.cap, conditions_of(evidence), as_published(evidence)
    decision = Decision(published, miss_of(evidence), _economics(evidence))
    decision.steps += [("Evidence", evidence_in_words(evidence)), *conditions.steps, *published.steps]
    decision.steps += readings_in_words(evidence, published)
    if decision.miss:
        _after_a_miss(evidence, decision, decision.miss)
    elif not evidence.sample.shortfalls:
        _on_enough_results(evidence, decision, conditions)
    capped = longest_certified(evidence.group)
    if cap.longest and capped and (decision.interval or evidence.current) > cap.longest:
        decision.settle("reduce", capped, needs_review=decision.miss is not None)
        decision.steps.append(
            ("CMR cap", f"The interval exceeds the limit, and must come down to {evidence.said(capped)}.")
        )
    if cap.doubt:
        decision.status = "needs_review"
    if not decision.miss and not conditions.is_barred and decision.outcome != "reduce":
        questions = _open_questions(evidence, decision, conditions)
        decision.trial, said = next_trial(evidence, questions, conditions.least_reliability)
        decision.steps += [("Trial", said)] if said else []
    return decision


def miss_of(evidence: TaskEvidence) -> Miss | None:
    """A safety task misses on its first finding; another needs two. A subset, or a trend, must miss beyond doubt."""
    reading, target = evidence.reading, evidence.task.target_reliability
    is_clear = bool(reading.now.upper[0] < target)
    fewest_findings = 1 if evidence.task.is_safety else 2
    if (is_clear or reading.so_far.now.value[0] < target) and reading.checks.has_finding.sum() >= fewest_findings:
        return Miss(None, float(reading.now.value[0]), is_clear)
    subsets = {name: own.now for name, own in evidence.subsets.items()}
    misses = [Miss(name, float(own.value[0]), True) for name, own in subsets.items() if own.upper[0] < target]
    return min(misses, key=lambda miss: miss.reliability, default=None)


def _economics(evidence: TaskEvidence) -> Economics | None:
    """None where a saving would leave out something that the task is known to cost."""
    task, reading = evidence.task, evidence.reading
    reliability = reading.now.value[0]
    if task.cost is None or (task.guards and evidence.failure_cost is None) or not reliability > 0:
        return None
    failure_cost = evidence.failure_cost or 0.0
    failed_cost = failure_cost / evidence.current
    if task.failed_cost_per_hour is not None:
        failed_cost = task.failed_cost_per_hour * evidence.hours_per_unit
    if math.isnan(failed_cost):
        return None
    return Economics(
        evidence.current, -math.log(reliability), reading.shape or 1.0, task.cost, failure_cost, failed_cost
    )


def _after_a_miss(evidence: TaskEvidence, decision: Decision, miss: Miss) -> None:
    task, current = evidence.task, evidence.current
    where = f" for {miss.where}" if miss.where else ""
    said = f"The target is missed{where}, beyond chance."
    if not miss.is_clear:
        said = "The estimate misses the target, though its upper bound does not."
        if evidence.sample.shortfalls:
            decision.status = "needs_review"
            decision.steps.append(("Missed target", f"{said} The results are too few to size a reduction."))
            return
    shorter = intervals_between(evidence, current / DEEPEST_CUT, current / LEAST_CHANGE)
    worst = evidence.subsets[miss.where] if miss.where else evidence.reading
    meeting = shorter[_sizing_a_cut(evidence, worst, shorter) >= task.target_reliability]
    chosen = float(meeting.max()) if len(meeting) else None
    is_measured = miss.is_clear and miss.where is None and worst.trend is None and worst.checks.is_known.any()
    decision.settle("reduce", chosen, needs_review=task.is_safety or chosen is None or not is_measured)
    then = "No shorter interval can be shown to meet it, so review the task and the design."
    if chosen:
        meets = "meets" if worst.at(np.array([chosen])).lower[0] >= task.target_reliability else "is estimated to meet"
        then = f"If findings fall with the interval, {evidence.said(chosen)} {meets} it. Neither the sample nor the cost delays that."
    decision.steps.append(("Missed target", f"{said} {then}"))


def _sizing_a_cut(evidence: TaskEvidence, worst: TaskReliability, shorter: Floats) -> Floats:
    """The lower bound, as a rule. After a rise it rests on few results or on a guess at the slope, and would cut far too deep."""
    reliability = worst.at(shorter)
    if not worst.checks.is_known.any() or (evidence.history.rises_with and not evidence.task.is_safety):
        return reliability.value
    return (
        np.minimum(reliability.value, worst.so_far.at(shorter).lower)
        if evidence.history.rises_with
        else reliability.lower
    )


def _on_enough_results(evidence: TaskEvidence, decision: Decision, conditions: Conditions) -> None:
    task, current, proposed = evidence.task, evidence.current, decision.published.proposed
    is_borne_out = is_borne_out_now(evidence)
    if proposed and proposed < current and (task.is_safety or not is_borne_out):
        decision.settle("reduce", proposed, needs_review=is_borne_out)
        then = "The sound reading bears out the present one, so this needs review." if is_borne_out else "It stands."
        decision.steps.append(("Agreement", f"The published procedure gives a shorter interval. {then}"))
    elif chosen := _escalation(evidence, decision, conditions):
        decision.settle("escalate", chosen, needs_review=conditions.lacks_justification or task.category is None)
    elif not evidence.reading.longest_flown:
        return
    else:
        is_wanted_longer = proposed is not None and proposed > current
        has_risen = evidence.history.rises_with is not None
        is_doubtful = not is_borne_out or is_wanted_longer or has_risen
        is_heading_for_a_miss = has_risen and evidence.reading.now.value[0] < task.target_reliability
        decision.settle("keep", current, needs_review=(task.is_safety and is_doubtful) or bool(is_heading_for_a_miss))
        if decision.status == "ok" and (not is_borne_out or conditions.lacks_evidence):
            decision.status = "not_enough_evidence"


def _longest_allowed(evidence: TaskEvidence, decision: Decision, conditions: Conditions) -> float:
    return min(evidence.group.cap.longest or math.inf, decision.published.proposed or math.inf, conditions.longest)


def _escalation(evidence: TaskEvidence, decision: Decision, conditions: Conditions) -> float | None:
    """The longest interval that the bounds bear out, within one step or already flown; with costs, the cheapest."""
    current, flown = evidence.current, evidence.reading.longest_flown
    if conditions.is_barred:
        return None
    if not is_flown(evidence):
        decision.steps.append(
            ("Escalation", "Too few aircraft are known to have flown the present interval to build on it.")
        )
        return None
    longer = intervals_between(
        evidence, current * LEAST_CHANGE, min(evidence.reach, _longest_allowed(evidence, decision, conditions))
    )
    supported = borne_out(evidence, longer, conditions.least_reliability)
    if not supported:
        said = f"No longer interval fits the limits, the packages and one step of {evidence.max_step:.0%}."
        if len(longer):
            said = f"Allowing for wear-out, the next one, {evidence.said(float(longer[0]))}, is not borne out."
        decision.steps.append(("Escalation", said))
        return None
    longest = supported[-1]
    how = "it has been flown, so no shape is needed"
    if longest > flown / USUAL_YIELD:
        how = f"it allows for wear-out beyond what was flown, and a step is at most {evidence.max_step:.0%}"
    figures = reliability_in_words(evidence.reading, longest)
    decision.steps.append(
        ("Escalation", f"The results bear out {evidence.said(longest)}, with reliability {figures}; {how}.")
    )
    return _cheapest(evidence, decision, supported)


def _cheapest(evidence: TaskEvidence, decision: Decision, intervals: list[float]) -> float | None:
    if decision.economics is None:
        if evidence.task.guards and evidence.failure_cost is None:
            said = f"It guards {evidence.task.guards!r}, which matches no priced failure mode, so no saving is given."
            decision.steps.append(("Economics", said))
        return intervals[-1]
    chosen = max(reversed(intervals), key=decision.economics.saving)
    if decision.economics.saving(chosen) < 0:
        decision.steps.append(
            ("Economics", "With failures and the time spent failed, a longer interval costs more than it saves.")
        )
        return None
    if chosen != intervals[-1]:
        decision.steps.append(
            ("Economics", f"With failures and the time spent failed, {evidence.said(chosen)} saves most.")
        )
    return chosen


def _open_questions(evidence: TaskEvidence, decision: Decision, conditions: Conditions) -> list[float]:
    """The intervals worth a trial, the most useful first."""
    current, proposed = evidence.current, decision.published.proposed
    if decision.outcome != "escalate" and not (is_flown(evidence) and is_borne_out_now(evidence)):
        return [current]
    if evidence.sample.shortfalls:
        return []
    longest = _longest_allowed(evidence, decision, conditions)
    wanted = [proposed] if proposed and (decision.interval or current) < proposed <= longest else []
    if decision.outcome != "escalate":
        longer = signable_intervals(evidence.group, current, 2 * current)
        longer = longer[(longer >= current * LEAST_CHANGE) & (longer <= min(2 * current, longest))]
        within_a_step = longer[longer <= current * (1 + evidence.max_step)]
        wanted += [float(interval) for interval in (within_a_step[-1:] if len(within_a_step) else longer[:1])]
    return [interval for interval in wanted if not decision.economics or decision.economics.saving(interval) >= 0]
