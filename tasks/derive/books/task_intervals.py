"""Enters in the books how each task's stated times stand against the gaps between its results."""

import polars as pl

from schemas.books import Check
from tasks.derive.books.entries import Entry
from tasks.facts.catalogues.task_list import TaskList, task_key
from tasks.facts.exposure import monthly_flying
from tasks.facts.inputs import Inputs
from tasks.facts.task_gaps import DAYS_PER_MONTH
from tasks.facts.task_visits import task_visits, usage_of
from tasks.facts.windows import flying_windows
from tasks.runtime.wording import counted


def entries_on_tasks(inputs: Inputs, task_list: TaskList) -> list[Entry]:
    """None leaves doubt: a time that is not believed gives way to the gap, or is assumed and speaks for no interval."""
    if inputs.frame("FROM core.task_results WHERE hours_since_last > 0 OR cycles_since_last > 0 LIMIT 1").is_empty():
        return []
    flown = monthly_flying(inputs.odometers, flying_windows(inputs))
    flown = flown.select("cycles", hours="flight_hours", months=pl.col("days") / DAYS_PER_MONTH)
    visits = task_visits(inputs, task_list.entries, usage_of(flown, inputs.settings.risk.hours_per_year))
    by_task = visits.group_by("key").agg(
        pl.col("task").min(),
        checked=(pl.col("is_checked") | pl.col("is_overstated")).sum(),
        overstated=pl.col("is_overstated").sum(),
    )
    names = {task_key(name): name for name in task_list.entries}
    return [
        _entry(names.get(key, task), checked, overstated)
        for key, task, checked, overstated in by_task.filter(pl.col("checked") > 0).sort("key").rows()
    ]


def _entry(task: str, checked: int, overstated: int) -> Entry:
    explanation = f"The time stated since the last task is within what was flown, in {counted(checked, 'result')}."
    if overstated:
        explanation = (
            f"In {overstated:,} of {counted(checked, 'result')}, the time stated since the last task is more than was flown, "
            "or looks like the programme's interval. The gaps between the results are used instead."
        )
    return Entry(
        Check.TASK_INTERVAL, "task_results", checked, checked - overstated, explanation, overstated > 0, task=task
    )
