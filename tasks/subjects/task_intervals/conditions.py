"""What a task's kind, its history and its likeness to a new system ask of an escalation."""

import math
from dataclasses import dataclass, field

from tasks.subjects.task_intervals.evidence import TaskEvidence
from tasks.subjects.task_intervals.history import FindingHistory
from tasks.subjects.task_intervals.task_types import TaskKind, kind_of

# Deterioration is taken to have set in once one item in ten shows it.
BEFORE_DETERIORATION = 0.9

Step = tuple[str, str]


@dataclass
class Conditions:
    """An escalation must keep `least_reliability` and stay within `longest`. Nothing escalates that `is_barred`."""

    least_reliability: float
    longest: float = math.inf
    is_barred: bool = False
    lacks_evidence: bool = False
    lacks_justification: bool = False
    steps: list[Step] = field(default_factory=list)


def conditions_of(evidence: TaskEvidence) -> Conditions:
    conditions, kind = Conditions(evidence.task.target_reliability), kind_of(evidence.task)
    if kind is TaskKind.LUBRICATION:
        _of_lubrication(evidence, conditions)
    elif kind is not TaskKind.INSPECTION:
        _of_renewal(evidence, kind, conditions)
    _of_history(evidence.history, conditions)
    _of_similarity(evidence, conditions)
    if evidence.group.cap.doubt:
        conditions.is_barred = True
    if evidence.task.category is None:
        said = "It has no MSG-3 category, like a zonal or structural task, so it is judged as a safety task."
        conditions.steps.append(("Category", f"{said} The method is for systems tasks, so an escalation needs review."))
    return conditions


def _of_history(history: FindingHistory, conditions: Conditions) -> None:
    conditions.is_barred |= history.rises_with is not None
    if history.stepped_on:
        said = (
            f"Findings stepped up on about {history.stepped_on}, whether in the aircraft or in how they are recorded."
        )
        conditions.steps.append(
            ("Step", f"{said} The figures here rest on the results since, and none longer is proposed.")
        )
    if history.reading.trend:
        said = f"Findings rise with {history.rises_with}, so past results flatter the next ones."
        conditions.steps.append(
            ("Trend", f"{said} The figures here are for the fleet's next interval, and none longer is proposed.")
        )
    if history.fell_on:
        said = f"Findings fell on about {history.fell_on}, and may only have ceased to be recorded."
        conditions.steps.append(("Step", f"{said} So the bound is one that the earlier results bear out too."))


def _of_lubrication(evidence: TaskEvidence, conditions: Conditions) -> None:
    said = [
        "A finding is spent lubricant, wear or corrosion. Each climate and each lubricant must bear out a longer interval."
    ]
    listed, named = evidence.task.lubricants, evidence.group.results["lubricant"]
    on_record = {name.casefold() for name in named.drop_nulls()}
    if len(listed) > 1 or len(on_record) > 1:
        untried = [name for name in listed if name.casefold() not in on_record]
        if untried or named.null_count() > named.len() / 2:
            conditions.is_barred = conditions.lacks_evidence = True
            lacking = f"none is for {', '.join(untried)}" if untried else "most name none"
            said.append(f"Several lubricants are in use, and of the results {lacking}: add their lubricant column.")
    conditions.steps.append(("Lubrication", " ".join(said)))


def _of_renewal(evidence: TaskEvidence, kind: TaskKind, conditions: Conditions) -> None:
    conditions.least_reliability = max(conditions.least_reliability, BEFORE_DETERIORATION)
    said = [
        "A finding is deterioration in the item taken off. The interval may grow only up to the threshold at which "
        f"{1 - conditions.least_reliability:.0%} show it."
    ]
    if not evidence.task.condition_assessed:
        conditions.is_barred = conditions.lacks_evidence = True
        said.append(
            "A clean result says nothing unless the item was examined: have a shop assess those taken off, record what "
            "it finds as the result, and set condition_assessed."
        )
    if life := evidence.part_life:
        if life["pattern"] == "wear_out":
            b10 = life["b10"] / (evidence.hours_per_unit if evidence.task.unit == "months" else 1)
            conditions.longest = b10
            said.append(
                f"The removals of {life['part_number']} show wear-out (shape {life['shape']:.1f}), with 10% failed by "
                f"{evidence.said(b10)}; no escalation goes beyond that."
            )
        else:
            said.append(
                f"The removals of {life['part_number']} show no wear-out, so ask whether the task does any good."
            )
    conditions.steps.append((kind.capitalize(), " ".join(said)))


def _of_similarity(evidence: TaskEvidence, conditions: Conditions) -> None:
    similarity = evidence.task.similarity
    if similarity is None:
        return
    from_records = {"field_data": not evidence.sample.shortfalls, "data_acquisition": evidence.group.results.height > 0}
    answers = {
        item: from_records.get(item) if answer is None else answer for item, answer in similarity.answers.items()
    }
    alike = [item.replace("_", " ") for item, answer in answers.items() if answer]
    said = [f"The new system is alike in {', '.join(alike)}."] if alike else []
    for item in (item for item, answer in answers.items() if not answer):
        reason = similarity.justification.get(item, "").strip().rstrip(".")
        state = "is unanswered" if answers[item] is None else "differs"
        said.append(f"{item.replace('_', ' ').capitalize()}: {state}; {reason or 'this needs a justification'}.")
        conditions.lacks_justification |= not reason
    conditions.steps.append(("Similarity", " ".join(said)))
