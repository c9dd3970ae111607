"""What to do about tasks."""

from functools import partial

from tasks.analysis.declarations import Response
from tasks.modelling.money import Money
from tasks.report.advice import Advice, Trust, Urgency, first_few
from tasks.report.things import things_in
from tasks.runtime.wording import counted, percent_of
from tasks.subjects.task_intervals.findings import (
    CALLS_FOR_ACTION,
    bad_news,
    certification_limit,
    interval_of,
    is_listed,
    review_needed,
    task_name,
)
from tasks.warehouse.database import Connection, Row, fetch_rows

_SAFETY = (5, 8)
_NO_ALERT = f"NOT coalesce({CALLS_FOR_ACTION}, false)"


def _trust(task: Row, *cautions: object) -> Trust:
    """A task under review has the status that says so, which is no reason to doubt that it needs one."""
    assumed = task["assumed_intervals"] or 0
    return Trust.of(
        f"From {counted(task['sample'], 'result')}.",
        task["misses_target"] and not task["is_miss_clear"] and "The miss may be chance.",
        not task["meets_minimum"] and "That is short of the minimum sample.",
        2 * assumed > task["sample"] and "Most have no known time since the last task.",
        10 * (task["overstated_intervals"] or 0) > task["sample"]
        and "The intervals that its results state were not all flown.",
        task["is_extrapolated"] and "It carries a rise in findings on to the next interval.",
        not is_listed(task) and "Its target is the default.",
        *cautions,
        status="stale" if task["status"] == "stale" else "ok",
    )


def _stake(task: Row) -> str:
    if task["category"] in _SAFETY:
        return f"Safety: MSG-3 category {task['category']}."
    return f"Failures of {task['guards']} that go unfound." if task["guards"] else "Failures that go unfound."


def on_a_failing_task(db: Connection, alert: Row) -> Response:
    tasks = fetch_rows(db, f"FROM results.task_intervals WHERE {CALLS_FOR_ACTION} AND task = ?", alert["subject"])
    # A task that is judged apart by model has an alert for each.
    task = next((task for task in tasks if alert["message"].startswith(bad_news(task))), None)
    if task is None:
        return Response(f"Review task {alert['subject']}", Trust("low", "Tonight's results no longer say so."))
    if not task["misses_target"]:
        action = f"Bring task {task_name(task)} within its limit of {certification_limit(task)}"
        basis = "the catalogue" if task[f"cmr_limit_{task['unit']}"] else "the catalogue and the aircraft's flying"
        return Response(action, Trust.of(f"It follows from {basis}."), "A certification limit.")
    # A certification limit may bring the interval down without bringing it to where it meets the target.
    is_by_the_estimate = task["reliability_lower"] is None or task["rises_with"]
    there = task["reliability"] if is_by_the_estimate else task["reliability_lower"]
    is_enough = there is not None and there >= task["target_reliability"]
    if task["outcome"] == "reduce" and task["recommended_interval"] and is_enough:
        action = f"Reduce the interval of task {task_name(task)} to {interval_of(task, 'recommended_interval')}"
        trust = _trust(task, task["shape"] is None and "It assumes that findings fall with the interval.")
        return Response(action, trust, _stake(task))
    return Response(
        f"Review task {task_name(task)}: no interval is shown to meet its target", _trust(task), _stake(task)
    )


def on_reviews(db: Connection, where: str) -> list[Advice]:
    def advise(task: Row) -> Advice:
        lower = task["reliability_now_lower"]
        is_in_doubt = (
            task["rises_with"] or task["cmr_doubt"] or (lower is not None and lower < task["target_reliability"])
        )
        return Advice(
            kind="task_review",
            action=f"Review the evidence on task {task_name(task)}",
            why=review_needed(task),
            stake=_stake(task),
            trust=_trust(task),
            section="tasks",
            about=things_in(task, "task"),
            urgency=Urgency.IN_DOUBT if is_in_doubt and task["category"] in _SAFETY else Urgency.ROUTINE,
        )

    tasks = f"FROM results.task_intervals WHERE status = 'needs_review' AND {_NO_ALERT} AND {where} ORDER BY rank, task"
    return first_few(fetch_rows(db, tasks), advise, most=1)


def on_changes(db: Connection, where: str) -> list[Advice]:
    """Reductions are listed apart, so that savings never crowd one out."""
    supported = f"FROM results.task_intervals WHERE status = 'ok' AND {_NO_ALERT} AND {where}"
    shorter = fetch_rows(db, f"{supported} AND outcome = 'reduce' ORDER BY rank, task")
    longer = fetch_rows(db, f"{supported} AND outcome = 'escalate' ORDER BY saving_per_fleet_year DESC, rank, task")
    return [*first_few(shorter, partial(_on_a_change, db)), *first_few(longer, partial(_on_a_change, db))]


def _on_a_change(db: Connection, task: Row) -> Advice:
    is_shorter, saving = task["outcome"] == "reduce", max(task["saving_per_fleet_year"] or 0, 0)
    if is_shorter and task["category"] in _SAFETY:
        urgency, stake = Urgency.IN_DOUBT, _stake(task)
    elif saving:
        urgency, stake = (
            Urgency.SAVING,
            f"{Money.of(db).about(saving)} a year saved in the cost of the task and of failures.",
        )
    else:
        urgency, stake = Urgency.ROUTINE, _stake(task) if is_shorter else "Not priced."
    verb, proposed = "reduce" if is_shorter else "extend", interval_of(task, "recommended_interval")
    why = f"It is at {interval_of(task, 'current_interval')} today."
    if task["reliability_lower"]:
        why += f" At {proposed}, reliability is at least {percent_of(task['reliability_lower'])}"
        why += f", against a target of {task['target_reliability']:.0%}."
    return Advice(
        kind=f"task_{task['outcome']}",
        action=f"Propose to {verb} task {task_name(task)} to {proposed}",
        why=why,
        stake=stake,
        trust=_trust(task),
        section="tasks",
        about=things_in(task, "task"),
        urgency=urgency,
        worth=saving if urgency is Urgency.SAVING else 0.0,
        cost_kind="tasks_saved_a_year" if urgency is Urgency.SAVING else None,
    )
