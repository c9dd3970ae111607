"""The interval that the procedure of Gonçalves and Trabasso (2018) gives by itself."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from analytics.intervals.published import in_package
from schemas.sections.task_catalogue import CandidateInterval
from tasks.subjects.task_intervals.conditions import Step
from tasks.subjects.task_intervals.evidence import TaskEvidence
from tasks.subjects.task_intervals.signable import longest_certified


@dataclass(frozen=True)
class AsPublished:
    """`proposed` is the same interval where someone proposed it, and None where only the normal fit gave it."""

    interval: float | None
    proposed: float | None
    candidates: list[CandidateInterval]
    steps: list[Step]


def as_published(evidence: TaskEvidence) -> AsPublished:
    task, candidates, fit = evidence.task, list(evidence.task.candidates), evidence.published
    field_value = float(fit.mean + fit.sd * ndtri(1 - task.target_reliability)) / evidence.hours_per_unit
    if field_value > 0 and all(candidate.group < 3 for candidate in candidates):
        candidates.append(CandidateInterval(source="the published fit of these results", group=3, value=field_value))
    cap = evidence.group.cap.longest
    allowed = [candidate for candidate in candidates if not cap or candidate.value <= cap]
    steps = [("CMR cap", _cap_in_words(evidence, len(candidates) - len(allowed), len(candidates)))]
    if candidates and not allowed and (certified := longest_certified(evidence.group)):
        allowed = [CandidateInterval(source="the CMR limit", group=3, value=certified)]
    if not allowed:
        steps.append(("Group priority", "There is no candidate, so the sound reading's bound stands in for one."))
        return AsPublished(None, None, candidates, steps)
    best = min(allowed, key=lambda candidate: (-candidate.group, candidate.value))
    fitted = in_package(best.value, task.packages)
    proposed = fitted if best in task.candidates else None
    lowest = f"its lowest value is {evidence.said(best.value)}, from {best.source}"
    packed = f"Rounded down to the check packages, that is {evidence.said(fitted)}."
    steps += [
        ("Group priority", f"Group {best.group} is the most trusted on hand; {lowest}."),
        ("Mandatory or economic", _whether_it_pays(evidence, proposed or evidence.current)),
        ("Package fit", packed if task.packages else "No packages are listed."),
    ]
    return AsPublished(fitted, proposed, candidates, steps)


def _cap_in_words(evidence: TaskEvidence, dropped: int, candidates: int) -> str:
    cap, said = evidence.group.cap, []
    if cap.longest:
        limits = " or ".join(f"{limit:,.10g} {unit}" for unit, limit in cap.limits.items())
        if list(cap.limits) != [evidence.task.unit]:
            where = "on the aircraft that reaches it soonest" if cap.is_converted else "with its limits in proportion"
            limits += f", or an interval of {evidence.said(cap.longest)} {where}"
        said.append(f"The limit is {limits}, which rules out {dropped} of {candidates} candidates.")
    if cap.doubt:
        said.append(f"No longer interval is proposed, since {cap.doubt}.")
    return " ".join(said) or "No certification limit is listed."


def _whether_it_pays(evidence: TaskEvidence, interval: float) -> str:
    task = evidence.task
    if task.is_safety:
        kind = "A category 5 or 8 task" if task.category else "A task without a category"
        return f"{kind} is mandatory, whatever it costs."
    if task.cost is None or evidence.failure_cost is None or not evidence.reading.checks.has_finding.any():
        return "It must pay for itself, but that needs its cost, the failure mode that it guards, and findings."
    cost_of_failures = evidence.failure_cost * (1 - evidence.reading.at(np.array([interval])).value[0])
    verdict = "so it pays" if cost_of_failures >= task.cost else "so it does not pay: consider dropping it"
    worth = f"finds failures worth {cost_of_failures:,.0f} on average"
    return f"Each time at {evidence.said(interval)}, it costs {task.cost:,.0f} and {worth}, {verdict}."
