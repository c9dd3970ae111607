"""Scheduled tasks that were done."""

import polars as pl

from schemas.feeds.feed import (
    Completion,
    Feed,
    Record,
    cycles_column,
    deleted_column,
    hours_column,
    key,
    tail_column,
)
from schemas.table import Kind, column, read


class TaskResults(Record):
    """Scheduled tasks done, with or without a finding. Of several rows for a task, tail and day, a finding is kept."""

    __table__ = "core.task_results"
    task: str = read(Kind.IDENTIFIER, "Task number.", "task", nullable=False)
    tail: str = tail_column()
    date: pl.Date = read(Kind.DATE, "Day done.", "done, date", nullable=False)
    finding: bool = read(
        Kind.FLAG,
        "Whether the task found a defect.",
        "finding, result",
        also="defect",
        choices={"yes": "finding fail failed unsat", "no": "no_finding pass passed ok sat"},
        nullable=False,
    )
    airframe_hours: float = hours_column(
        "Airframe flight hours at the task.", "aircraft/total hours/time, time since new", also="aircraft total"
    )
    airframe_cycles: int = cycles_column(
        "Airframe cycles at the task.", "aircraft/total cycles, cycles since new", also="aircraft total"
    )
    hours_since_last: float = hours_column(
        "Flight hours since the task was last done.", "hours/time since last, interval hours", also="done"
    )
    region: str = read(Kind.TEXT, "Operating region.")
    cycles_since_last: int = cycles_column("Cycles since the task was last done.", also="done")
    lubricant: str = read(Kind.TEXT, "For a lubrication task, the one that was in use.", also="type")
    may_be_nominal: bool = column(
        "True where hours_since_last or cycles_since_last came under the name of an interval."
    )
    is_deleted: bool = deleted_column()


TASK_RESULTS = Feed(
    name="task_results",
    table=TaskResults,
    key=key("task", "tail", "date"),
    key_words="task, tail and date",
    progress=pl.col("finding"),
    are_parts=True,
    completion=Completion(stands_whole=True, goes_with={"may_be_nominal": "hours_since_last"}),
    identified_by=("task", "tail", "date"),
    about="task",
    dated_by=("date",),
)
