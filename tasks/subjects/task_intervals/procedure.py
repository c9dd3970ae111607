"""The interval that the procedure of Gonçalves and Trabasso (2018) gives by itself."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from analytics.intervals.published import in_package
from schemas.sections.task_catalogue import Candidate
from tasks.subjects.task_intervals.conditions import Step
from tasks.subjects.task_intervals.evidence import Evidence


@dataclass(frozen=True)
class AsPublished:
    """`proposed` is the same interval where someone proposed it, and None where only the normal fit gave it."""

    interval: float | None
    proposed: float | None
    candidates: list[Candidate]
    steps: list[Step]


def as_published(evidence: Evidence) -> AsPublished:
    task, candidates, fit = evidence.task, list(evidence.task.candidates), evidence.published
    field_value = float(fit.mean + fit.sd * ndtri(1 - task.target_reliability)) / evidence.hours_per_unit
    if field_value > 0 and all(found.group < 3 for found in candidates):
        candidates.append(Candidate(source="the published fit of these results", group=3, value=field_value))
    allowed = [found for found in candidates if not task.cmr_limit or found.value <= task.cmr_limit]
    steps = [("CMR cap", "No certification limit is listed.")]
    if task.cmr_limit:
        dropped = f"{len(candidates) - len(allowed)} of {len(candidates)} candidates"
        steps = [("CMR cap", f"The limit is {evidence.said(task.cmr_limit)}, which rules out {dropped}.")]
        if candidates and not allowed:
            allowed = [Candidate(source="the CMR limit", group=3, value=task.cmr_limit)]
    if not allowed:
        steps.append(("Group priority", "There is no candidate, so the sound reading's bound stands in for one."))
        return AsPublished(None, None, candidates, steps)
    best = min(allowed, key=lambda found: (-found.group, found.value))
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


def _whether_it_pays(evidence: Evidence, interval: float) -> str:
    task = evidence.task
    if task.is_safety:
        return "A category 5 or 8 task is mandatory, whatever it costs."
    if task.cost is None or evidence.failure_cost is None or not evidence.reading.checks.found.any():
        return "It must pay for itself, but that needs its cost, the failure mode that it guards, and findings."
    found = evidence.failure_cost * (1 - evidence.reading.at(np.array([interval])).value[0])
    verdict = "so it pays" if found >= task.cost else "so it does not pay: consider dropping it"
    worth = f"finds failures worth {found:,.0f} on average"
    return f"Each time at {evidence.said(interval)}, it costs {task.cost:,.0f} and {worth}, {verdict}."
