"""The report's section on task intervals."""

from tasks.analysis.declarations import ReportSection
from tasks.report.blocks import Block, Cell, Column, Row, figure_of, grid, number, status
from tasks.warehouse.database import Connection, fetch
from tasks.wording import counted

_WHOLE_PROGRAMME = 2500


def _task(task: Row) -> Cell:
    note = ", ".join(filter(None, [task["model"], task["title"]]))
    return Cell(task["task"], note=note, link=task["proposal_file"])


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


def _blocks(db: Connection) -> list[Block]:
    tasks = fetch(db, "FROM results.task_intervals ORDER BY rank")
    return [
        grid(
            "What the evidence supports",
            tasks,
            [
                Column("Task", _task),
                Column("Results", _results),
                Column("Outcome", _outcome),
                number("Now", "current_interval"),
                number("As published", "published_interval"),
                number("Proposed", "recommended_interval"),
                number("Reliability now", "reliability_now", percent=True),
                number("As proposed", "reliability", percent=True),
                number("Saving per fleet-year", "saving_per_fleet_year", digits=2),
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
    _blocks,
    intro="Input to the operator's approval process. Each task links to its printable proposal, in the folder beside this report.",
    place=110,
)
