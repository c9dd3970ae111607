"""The report's section on task intervals."""

from tasks.analysis.declarations import ReportSection
from tasks.report.blocks import Block, Cell, Column, Row, grid, number, status
from tasks.warehouse.database import Connection, fetch


def _results(task: Row) -> Cell:
    return Cell(f"{task['sample']:,} of {task['minimum_sample']:,} needed", note=f"{task['findings']:,} findings")


def _blocks(db: Connection) -> list[Block]:
    tasks = fetch(
        db,
        """
        FROM results.task_intervals ORDER BY status <> 'needs_review', outcome <> 'reduce', outcome <> 'escalate', task
        """,
    )
    return [
        grid(
            "What the evidence supports",
            tasks,
            [
                Column("Task", lambda row: Cell(row["task"], note=row["title"] or "", link=row["proposal_file"])),
                Column("Results", _results),
                Column("Outcome", lambda row: Cell(row["outcome"].replace("_", " "), note=row["unit"])),
                number("Now", "current_interval"),
                number("As published", "published_interval"),
                number("Proposed", "recommended_interval"),
                number("Reliability", "reliability", percent=True),
                number("Saving per aircraft-year", "saving_per_aircraft_year"),
                status(),
            ],
            "results.task_intervals",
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
