"""The report's section on task intervals."""

from tasks.analysis.declarations import ReportSection
from tasks.report.blocks import Block, grid
from tasks.report.columns import Cell, Column, number, status
from tasks.report.things import thing_in
from tasks.warehouse.database import Connection, Row, fetch
from tasks.wording import counted, figure_of, joined

_WHOLE_PROGRAMME = 2500


def _task(task: Row) -> Cell:
    return Cell(task["task"], note=joined(", ", task["model"], task["title"]), link=thing_in(task, "task"))


def _proposal(task: Row) -> Cell:
    return Cell("open", link=thing_in(task, "proposal_file"))


def _results(task: Row) -> Cell:
    notes = [counted(task["findings"], "finding")]
    if task["trial_tasks"]:
        notes.append(f"{task['trial_tasks']:,} more at {figure_of(task['trial_interval'])} would settle it")
    return Cell(f"{task['sample']:,} of {task['minimum_sample']:,} needed", note="; ".join(notes))


def _outcome(task: Row) -> Cell:
    if task["misses_target"]:
        return Cell(
            "reduce" if task["outcome"] == "reduce" else "review", note=f"misses its target; {task['unit']}", tone="bad"
        )
    return Cell(task["outcome"].replace("_", " "), note=task["unit"])


def blocks(db: Connection, where: str = "true") -> list[Block]:
    tasks = fetch(db, f"FROM results.task_intervals WHERE {where} ORDER BY rank")
    return [
        grid(
            "What the evidence supports",
            tasks,
            [
                Column("Task", "task", _task),
                Column("Results", "sample", _results),
                Column("Outcome", "outcome", _outcome),
                number("Now", "current_interval"),
                number("As published", "published_interval"),
                number("Proposed", "recommended_interval"),
                number("Reliability now", "reliability_now", percent=True),
                number("As proposed", "reliability", percent=True),
                number("Saving per fleet-year", "saving_per_fleet_year", digits=2),
                Column("Proposal", "proposal_file", _proposal),
                status(),
            ],
            "results.task_intervals",
            "Safety tasks in doubt come first, then other tasks in doubt, then the rest by saving.",
            most=_WHOLE_PROGRAMME,
        )
    ]


SECTION = ReportSection(
    "tasks",
    "Task intervals",
    ("task_intervals",),
    blocks,
    intro="Input to the operator's approval process. Each task has a printable proposal.",
    place=110,
)
