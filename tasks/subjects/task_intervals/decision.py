"""Escalate, keep or reduce. Bad news is acted on at once; only an escalation waits for the evidence."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from analytics.arrays import Floats
from analytics.intervals.economics import Economics
from analytics.intervals.published import in_package
from analytics.intervals.reading import FEWEST_RESULTS, FEWEST_TAILS, LEAST_YIELD, Reading
from analytics.intervals.trials import TRIAL_YIELD, Trial, trial_at
from tasks.subjects.task_intervals.conditions import Conditions, Step, conditions_of
from tasks.subjects.task_intervals.evidence import Evidence
from tasks.subjects.task_intervals.procedure import AsPublished, as_published
from tasks.subjects.task_intervals.results import LONGEST_GAP
from tasks.wording import counted

# Results at this share of a longer interval are a trial of it.
_USUAL_YIELD = 0.9
# A smaller change is not worth the paperwork, and a deeper cut calls for another task.
_LEAST_CHANGE, _DEEPEST_CUT = 1.04, 50
_RATIO_OF_TRIES = 1.01
_LEAST_BOUND = 0.01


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
    trial: Trial | None = None
    steps: list[Step] = field(default_factory=list)

    def settle(self, outcome: str, interval: float | None, *, needs_review: bool = False) -> None:
        self.outcome, self.interval, self.status = outcome, interval, "needs_review" if needs_review else "ok"


def decide(evidence: Evidence) -> Decision:
    task, conditions, published = evidence.task, conditions_of(evidence), as_published(evidence)
    decision = Decision(published, miss_of(evidence), _economics(evidence))
    decision.steps += [("Evidence", _evidence_in_words(evidence)), *conditions.steps, *published.steps]
    decision.steps += _readings_in_words(evidence, published)
    if decision.miss:
        _after_a_miss(evidence, decision, decision.miss)
    elif not evidence.sample.shortfalls:
        _on_enough_results(evidence, decision, conditions)
    if task.cmr_limit and (decision.interval or evidence.current) > task.cmr_limit:
        capped = in_package(task.cmr_limit, task.packages)
        decision.settle("reduce", capped, needs_review=decision.miss is not None)
        decision.steps.append(
            ("CMR cap", f"The interval exceeds the limit, and must come down to {evidence.said(capped)}.")
        )
    if not decision.miss and not conditions.is_barred and decision.outcome != "reduce":
        _name_a_trial(evidence, decision, conditions)
    return decision


def miss_of(evidence: Evidence) -> Miss | None:
    """A safety task misses on its first finding; another needs two. A subset, or a trend, must miss beyond doubt."""
    reading, target = evidence.reading, evidence.task.target_reliability
    so_far = replace(reading, trend=None) if reading.trend else reading
    is_clear = bool(reading.now.upper[0] < target)
    if (is_clear or so_far.now.value[0] < target) and reading.checks.found.sum() >= (
        1 if evidence.task.is_safety else 2
    ):
        return Miss(None, float(reading.now.value[0]), is_clear)
    subsets = {name: own.now for name, own in evidence.subsets.items()}
    misses = [Miss(name, float(own.value[0]), True) for name, own in subsets.items() if own.upper[0] < target]
    return min(misses, key=lambda miss: miss.reliability, default=None)


def _economics(evidence: Evidence) -> Economics | None:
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


def _evidence_in_words(evidence: Evidence) -> str:
    shortfalls, flown = evidence.sample.shortfalls, evidence.reading.longest_flown
    said = ["; ".join(shortfalls) + "." if shortfalls else "The sample meets its minimum."]
    if evidence.group.is_parted:
        said.append("This model's findings differ from the others', so it is judged alone.")
    if len(evidence.task.limits) > 1:
        said.append(f"Of its limits, that in {evidence.task.unit} comes first; all move in proportion.")
    if assumed := int((~evidence.reading.checks.is_known).sum()):
        said.append(
            f"The time since the last task is unknown for {counted(assumed, 'result')}, as for a tail's first or one over "
            f"{LONGEST_GAP} intervals; give hours_since_last. Those can count against an interval, but not for it."
        )
    if flown:
        said.append(f"Enough aircraft have flown {evidence.said(flown)}.")
    return " ".join(said)


def _figures(reading: Reading, interval: float) -> str:
    found = reading.now if interval == reading.current else reading.at(np.array([interval]))
    bound = f"at least {found.lower[0]:.1%}" if found.lower[0] >= _LEAST_BOUND else "with no useful bound"
    return (
        f"{found.value[0]:.1%} ({bound})"
        if reading.checks.found.any()
        else f"not estimated for want of findings ({bound})"
    )


def _readings_in_words(evidence: Evidence, published: AsPublished) -> list[Step]:
    reading, current = evidence.reading, evidence.current
    said = [
        f"Counting from the last task, reliability at the present {evidence.said(current)} is "
        f"{_figures(reading, current)}, against a target of {evidence.task.target_reliability:.0%}."
    ]
    if published.proposed and published.proposed != current:
        said.append(f"At {evidence.said(published.proposed)} it is {_figures(reading, published.proposed)}.")
    said += [f"For {name} it is now {_figures(own, current)}." for name, own in evidence.subsets.items()]
    return [("Sound reading", " ".join(said))]


def _intervals_between(evidence: Evidence, shortest: float, longest: float) -> Floats:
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


def _borne_out(evidence: Evidence, intervals: Floats, target: float) -> list[float]:
    if not len(intervals):
        return []
    lowest = np.min([reading.at(intervals).lower for reading in (evidence.reading, *evidence.subsets.values())], axis=0)
    return [float(interval) for interval in intervals[lowest >= target]]


def _is_borne_out_now(evidence: Evidence) -> bool:
    readings = (evidence.reading, *evidence.subsets.values())
    return all(reading.now.lower[0] >= evidence.task.target_reliability for reading in readings)


def _after_a_miss(evidence: Evidence, decision: Decision, miss: Miss) -> None:
    task, current = evidence.task, evidence.current
    where = f" for {miss.where}" if miss.where else ""
    said = f"The target is missed{where}, beyond chance."
    if not miss.is_clear:
        said = "The estimate misses the target, though its upper bound does not."
        if evidence.sample.shortfalls:
            decision.status = "needs_review"
            decision.steps.append(("Missed target", f"{said} The results are too few to size a reduction."))
            return
    shorter = _intervals_between(evidence, current / _DEEPEST_CUT, current / _LEAST_CHANGE)
    worst = evidence.subsets[miss.where] if miss.where else evidence.reading
    # Where no gap is known there is no bound, and the estimate is all that can size the cut.
    found = worst.at(shorter)
    meeting = shorter[(found.lower if worst.checks.is_known.any() else found.value) >= task.target_reliability]
    chosen = float(meeting.max()) if len(meeting) else None
    is_doubtful = chosen is None or miss.where is not None or not miss.is_clear or not worst.checks.is_known.any()
    decision.settle("reduce", chosen, needs_review=task.is_safety or is_doubtful)
    then = "No shorter interval can be shown to meet it, so review the task and the design."
    if chosen:
        then = f"If findings fall with the interval, {evidence.said(chosen)} meets it. Neither the sample nor the cost delays that."
    decision.steps.append(("Missed target", f"{said} {then}"))


def _on_enough_results(evidence: Evidence, decision: Decision, conditions: Conditions) -> None:
    task, current, proposed = evidence.task, evidence.current, decision.published.proposed
    is_borne_out = _is_borne_out_now(evidence)
    if proposed and proposed < current and (task.is_safety or not is_borne_out):
        decision.settle("reduce", proposed, needs_review=is_borne_out)
        then = "The sound reading bears out the present one, so this needs review." if is_borne_out else "It stands."
        decision.steps.append(("Agreement", f"The published procedure gives a shorter interval. {then}"))
    elif chosen := _escalation(evidence, decision, conditions):
        decision.settle("escalate", chosen, needs_review=conditions.lacks_justification)
    elif not evidence.reading.longest_flown:
        return
    else:
        is_wanted_longer = proposed is not None and proposed > current
        is_doubtful = not is_borne_out or is_wanted_longer or evidence.rises_with is not None
        is_heading_for_a_miss = (
            evidence.rises_with is not None and evidence.reading.now.value[0] < task.target_reliability
        )
        decision.settle("keep", current, needs_review=(task.is_safety and is_doubtful) or bool(is_heading_for_a_miss))
        if decision.status == "ok" and (not is_borne_out or conditions.lacks_evidence):
            decision.status = "not_enough_evidence"


def _longest_allowed(evidence: Evidence, decision: Decision, conditions: Conditions) -> float:
    return min(evidence.task.cmr_limit or math.inf, decision.published.proposed or math.inf, conditions.longest)


def _is_flown(evidence: Evidence) -> bool:
    return evidence.reading.longest_flown >= LEAST_YIELD * evidence.current


def _escalation(evidence: Evidence, decision: Decision, conditions: Conditions) -> float | None:
    """The longest interval that the bounds bear out, within one step or already flown; with costs, the cheapest."""
    current, flown = evidence.current, evidence.reading.longest_flown
    if conditions.is_barred:
        return None
    if not _is_flown(evidence):
        decision.steps.append(
            ("Escalation", "Too few aircraft are known to have flown the present interval to build on it.")
        )
        return None
    reach = max(current * (1 + evidence.max_step), flown / _USUAL_YIELD)
    longer = _intervals_between(
        evidence, current * _LEAST_CHANGE, min(reach, _longest_allowed(evidence, decision, conditions))
    )
    borne_out = _borne_out(evidence, longer, conditions.least_reliability)
    if not borne_out:
        said = f"No longer interval fits the limits, the packages and one step of {evidence.max_step:.0%}."
        if len(longer):
            said = f"Allowing for wear-out, the next one, {evidence.said(float(longer[0]))}, is not borne out."
        decision.steps.append(("Escalation", said))
        return None
    longest = borne_out[-1]
    how = "it has been flown, so no shape is needed"
    if longest > flown / _USUAL_YIELD:
        how = f"it allows for wear-out beyond what was flown, and a step is at most {evidence.max_step:.0%}"
    figures = _figures(evidence.reading, longest)
    decision.steps.append(
        ("Escalation", f"The results bear out {evidence.said(longest)}, with reliability {figures}; {how}.")
    )
    return _cheapest(evidence, decision, borne_out)


def _cheapest(evidence: Evidence, decision: Decision, intervals: list[float]) -> float | None:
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


def _name_a_trial(evidence: Evidence, decision: Decision, conditions: Conditions) -> None:
    """Says what would settle the question, where one is left open."""
    reading, current, target = evidence.reading, evidence.current, conditions.least_reliability
    for interval in (questions := _open_questions(evidence, decision, conditions)):
        # With no results yet, the trial is sized for the share of clean ones that the minimum sample expects.
        expected = np.nan_to_num(reading.at(np.array([interval])).value[0], nan=evidence.task.expected_success)
        if trial := trial_at(interval, float(expected), target, reading.wear_out_shape):
            decision.trial = trial
            break
    if evidence.sample.missing > (decision.trial.tasks if decision.trial else 0):
        decision.trial = Trial(current, max(evidence.sample.missing, FEWEST_RESULTS * (not _is_flown(evidence))))
    if decision.trial:
        decision.steps.append(("Trial", _trial_in_words(evidence, decision.trial)))
    elif questions:
        said = f"At this rate of findings, no trial of a practical size would bear out {evidence.said(questions[-1])}."
        decision.steps.append(("Trial", said))


def _open_questions(evidence: Evidence, decision: Decision, conditions: Conditions) -> list[float]:
    """The intervals worth a trial, the most useful first."""
    current, proposed = evidence.current, decision.published.proposed
    if decision.outcome != "escalate" and not (_is_flown(evidence) and _is_borne_out_now(evidence)):
        return [current]
    if evidence.sample.shortfalls:
        return []
    longest = _longest_allowed(evidence, decision, conditions)
    wanted = [proposed] if proposed and (decision.interval or current) < proposed <= longest else []
    if decision.outcome != "escalate":
        longer = _intervals_between(evidence, current * _LEAST_CHANGE, min(2 * current, longest))
        within_a_step = longer[longer <= current * (1 + evidence.max_step)]
        wanted += [float(interval) for interval in (within_a_step[-1:] if len(within_a_step) else longer[:1])]
    return [interval for interval in wanted if not decision.economics or decision.economics.saving(interval) >= 0]


def _trial_in_words(evidence: Evidence, trial: Trial) -> str:
    if trial.most_findings is None:
        return f"{counted(trial.tasks, 'more result')} at {evidence.said(trial.interval)} would complete the sample."
    tails = min(FEWEST_TAILS, evidence.group.flying.aircraft or FEWEST_TAILS)
    return (
        f"A trial would settle {evidence.said(trial.interval)}: {trial.tasks} tasks on at least {tails} aircraft, each at "
        f"{TRIAL_YIELD:.0%} of it or more, with at most {counted(trial.most_findings, 'finding')}."
    )
