"""A task's evidence and readings, in words for its proposal."""

import numpy as np

from analytics.intervals.reading import TaskReliability
from tasks.facts.task_gaps import LONGEST_GAP
from tasks.runtime.wording import counted
from tasks.subjects.task_intervals.conditions import Step
from tasks.subjects.task_intervals.evidence import TaskEvidence
from tasks.subjects.task_intervals.procedure import AsPublished

_LEAST_BOUND = 0.01


def evidence_in_words(evidence: TaskEvidence) -> str:
    shortfalls, flown = evidence.sample.shortfalls, evidence.reading.longest_flown
    said = ["; ".join(shortfalls) + "." if shortfalls else "The sample meets its minimum."]
    if evidence.group.is_parted:
        said.append("This model's findings differ from the others', so it is judged alone.")
    if len(evidence.task.limits) > 1:
        said.append(f"Of its limits, that in {evidence.task.unit} comes first; all move in proportion.")
    if overstated := int(evidence.group.results["is_overstated"].sum()):
        said.append(
            f"The time stated since the last task is not believed for {counted(overstated, 'result')}: it looks like the "
            "programme's interval, or is more than the results' own dates and hours allow. Those are used instead."
        )
    if assumed := int(evidence.group.results["is_assumed"].sum()):
        said.append(
            f"The time since the last task is unknown for {counted(assumed, 'result')}, as for a tail's first or one over "
            f"{LONGEST_GAP} intervals; give hours_since_last. Those can count against an interval, but not for it."
        )
    if evidence.quarantined:
        said.append(
            f"The bounds count its {counted(evidence.quarantined, 'quarantined row')} as findings; mend or dismiss them."
        )
    if flown:
        said.append(f"Enough aircraft have flown {evidence.said(flown)}.")
    return " ".join(said)


def reliability_in_words(reading: TaskReliability, interval: float) -> str:
    reliability = reading.at(np.array([interval]))
    bound = f"at least {reliability.lower[0]:.1%}" if reliability.lower[0] >= _LEAST_BOUND else "with no useful bound"
    return (
        f"{reliability.value[0]:.1%} ({bound})"
        if reading.checks.has_finding.any()
        else f"not estimated for want of findings ({bound})"
    )


def readings_in_words(evidence: TaskEvidence, published: AsPublished) -> list[Step]:
    reading, current = evidence.reading, evidence.current
    said = [
        f"Counting from the last task, reliability at the present {evidence.said(current)} is "
        f"{reliability_in_words(reading, current)}, against a target of {evidence.task.target_reliability:.0%}."
    ]
    if published.proposed and published.proposed != current:
        said.append(
            f"At {evidence.said(published.proposed)} it is {reliability_in_words(reading, published.proposed)}."
        )
    said += [f"For {name} it is now {reliability_in_words(own, current)}." for name, own in evidence.subsets.items()]
    return [("Sound reading", " ".join(said))]
