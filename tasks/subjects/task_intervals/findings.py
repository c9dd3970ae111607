"""Headlines on task intervals."""

from collections.abc import Iterator

from schemas.sections.task_catalogue import UNITS
from tasks.runtime.wording import counted
from tasks.warehouse.database import Connection, Row, fetch_rows

CALLS_FOR_ACTION = "(misses_target OR current_interval > cmr_limit)"
_NAMED = 2
_TO_ACT_ON = f"""
    FROM results.task_intervals
    WHERE {CALLS_FOR_ACTION} OR status = 'needs_review' OR (status = 'ok' AND outcome <> 'keep') ORDER BY rank, task
"""


def tasks_to_act_on(db: Connection) -> Iterator[str]:
    tasks = fetch_rows(db, _TO_ACT_ON)
    for task in tasks[:_NAMED]:
        if task["misses_target"] or _is_past_its_limit(task):
            yield bad_news(task)
        else:
            yield _change_supported(task) if task["status"] == "ok" else review_needed(task)
    if others := tasks[_NAMED:]:
        counts = {
            "missing the target": sum(bool(task["misses_target"]) for task in others),
            "in need of review": sum(task["status"] == "needs_review" and not task["misses_target"] for task in others),
            "with a change supported": sum(task["status"] == "ok" and not task["misses_target"] for task in others),
        }
        kinds = ", ".join(f"{count:,} {words}" for words, count in counts.items() if count)
        yield f"{counted(len(others), 'more task')} to look at: {kinds}."


def task_name(task: Row) -> str:
    return f"{task['task']} on {task['model']}" if task["model"] else str(task["task"])


def _is_past_its_limit(task: Row) -> bool:
    return bool(task["cmr_limit"] and task["current_interval"] > task["cmr_limit"])


def interval_of(task: Row, name: str) -> str:
    return f"{round(task[name], 1):,.10g} {task['unit']}"


def certification_limit(task: Row) -> str:
    """In its own units, and as an interval where that is in another."""
    own = {unit: task[f"cmr_limit_{unit}"] for unit in UNITS if task[f"cmr_limit_{unit}"]}
    if own.keys() <= {task["unit"]}:
        return interval_of(task, "cmr_limit")
    limits = " or ".join(f"{limit:,.10g} {unit}" for unit, limit in own.items())
    return f"{limits} (an interval of {interval_of(task, 'cmr_limit')})"


def is_listed(task: Row) -> bool:
    return task["analysed_as"] is not None


def bad_news(task: Row) -> str:
    if not task["misses_target"]:
        limit = certification_limit(task)
        return f"Task {task_name(task)} is at {interval_of(task, 'current_interval')}, against a certification limit of {limit}."
    kind = "Safety task" if task["category"] in (5, 8) else "Task"
    heading = "is heading for" if task["is_extrapolated"] else "is"
    at = f" at {interval_of(task, 'current_interval')}" if task["current_interval"] else ""
    seen = f"reliability{at} {heading} {task['reliability_now']:.1%}"
    counts = f"{counted(task['findings'], 'finding')} in {counted(task['sample'], 'result')}"
    seen += f" since findings stepped up on about {task['stepped_on']}" if task["stepped_on"] else f" ({counts})"
    if task["missed_in"]:
        seen = f"it does so for {task['missed_in']}, though overall {seen}"
    then = "It needs review." if is_listed(task) else "It is not in the catalogue, so that is the default target."
    if task["outcome"] == "reduce" and task["recommended_interval"]:
        then = f"Reduce it to {interval_of(task, 'recommended_interval')}."
    return f"{kind} {task_name(task)} misses its target: {seen}, against {task['target_reliability']:.0%}. {then}"


def _change_supported(task: Row) -> str:
    change = f"from {interval_of(task, 'current_interval')} to {interval_of(task, 'recommended_interval')}"
    return f"{task_name(task)}: the evidence supports moving {change}."


def review_needed(task: Row) -> str:
    if task["cmr_doubt"]:
        why = task["cmr_doubt"]
    elif task["outcome"] == "escalate":
        caveat = (
            "once the new system's differences are justified" if task["category"] else "but it has no MSG-3 category"
        )
        why = f"{interval_of(task, 'recommended_interval')} is borne out, {caveat}"
    elif task["stepped_on"]:
        why = f"its findings stepped up on about {task['stepped_on']}"
    elif task["rises_with"]:
        why = f"its findings rise with {task['rises_with']}"
    elif task["reliability_now_lower"] is not None and task["reliability_now_lower"] < task["target_reliability"]:
        why = f"its results do not show that it meets its target at the present {interval_of(task, 'current_interval')}"
    elif task["published_interval"] is None:
        why = "its results do not show that it meets its target everywhere"
    else:
        reliability = task["reliability_at_published"]
        why = (
            f"the published procedure gives {interval_of(task, 'published_interval')}, where reliability since the last "
            f"task is {'unknown' if reliability is None else f'{reliability:.0%}'}"
        )
    return f"{task_name(task)} needs review: {why}."
