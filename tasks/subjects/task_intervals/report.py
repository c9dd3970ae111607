"""The report's section on task intervals."""

from dataclasses import replace

from tasks.analysis.declarations import ReportSection
from tasks.modelling.money import Money
from tasks.report.blocks import Block, Group, grid
from tasks.report.columns import Cell, ShownColumn, number
from tasks.report.things import thing_in
from tasks.runtime.wording import counted, figure_of, joined
from tasks.warehouse.database import Connection, Row, fetch

_WHOLE_PROGRAMME, _PRINTED = 2500, 50


def _task(task: Row) -> Cell:
    return Cell(task["task"], note=joined(", ", task["model"], task["title"]), link=thing_in(task, "task"))


def _proposal(task: Row) -> Cell:
    return Cell("open", link=thing_in(task, "proposal_file"))


def _results(task: Row) -> Cell:
    notes = [counted(task["findings"], "finding"), f"{task['minimum_sample']:,} results needed"]
    if task["trial_tasks"]:
        notes.append(f"{task['trial_tasks']:,} more at {figure_of(task['trial_interval'])} would settle it")
    return Cell(f"{task['sample']:,}", note="; ".join(notes))


def _outcome(task: Row) -> Cell:
    doubt = task["status"] not in ("ok", task["outcome"]) and task["status"].replace("_", " ")
    if task["misses_target"]:
        outcome = "reduce" if task["outcome"] == "reduce" else "review"
        return Cell(outcome, note=joined("; ", "misses its target", doubt), tone="bad")
    return Cell(task["outcome"].replace("_", " "), note=doubt or "", tone="doubt" if doubt else "")


def _interval(task: Row) -> Cell:
    return Cell(figure_of(task["current_interval"]), task["current_interval"], task["unit"] or "")


def blocks(db: Connection, where: str = "true") -> list[Block]:
    tasks = fetch(db, f"FROM results.task_intervals WHERE {where} ORDER BY rank")
    columns = [
        ShownColumn("Task", "task", _task),
        ShownColumn("Proposal", "proposal_file", _proposal, "on-screen"),
        ShownColumn("Outcome", "outcome", _outcome),
        ShownColumn("Results", "sample", _results),
        ShownColumn("Now", "current_interval", _interval, "number"),
        number("Proposed", "recommended_interval"),
        number("Reliability now", "reliability_now", percent=True),
        number("As proposed", "reliability", percent=True),
        number(Money.of(db).titled("Saving a year"), "saving_per_fleet_year", digits=2),
    ]
    caption = "Safety tasks in doubt come first, then other tasks in doubt, then the rest by saving."
    table = grid("What the evidence supports", tasks, columns, "results.task_intervals", caption, _WHOLE_PROGRAMME)
    return [replace(table, printed=_PRINTED)]


def _as_published(db: Connection) -> list[Block]:
    tasks = fetch(db, "FROM results.task_intervals WHERE published_interval IS NOT NULL ORDER BY rank")
    columns = [
        ShownColumn("Task", "task", _task),
        ShownColumn("Now", "current_interval", _interval, "number"),
        number("By the published method", "published_interval"),
        number("Proposed by onwing", "recommended_interval"),
    ]
    return [grid("Intervals by the published method", tasks, columns, "results.task_intervals")]


PUBLISHED = ReportSection(
    "tasks_as_published",
    "Task method",
    ("task_intervals",),
    _as_published,
    intro="For comparison with the paper. Decide on Task intervals.",
    place=30,
    group=Group.PUBLISHED,
)
SECTION = ReportSection(
    "tasks",
    "Task intervals",
    ("task_intervals",),
    blocks,
    intro="Input to the operator's approval process. Each task has a printable proposal.",
    place=110,
    group=Group.PLANNING,
)
