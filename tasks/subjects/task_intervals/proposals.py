"""A printable proposal for each task, with its evidence."""

from pathlib import Path

import polars as pl

from schemas.results.result import STATUSES
from schemas.settings import Settings
from tasks.report.blocks import figure_of
from tasks.report.page import template
from tasks.warehouse.database import Connection, fetch, fetch_rows


def write_proposals(db: Connection, settings: Settings, folder: Path) -> None:
    tasks = fetch_rows(db, "SELECT * FROM results.task_intervals")
    if not tasks:
        return
    page = template("tasks.subjects.task_intervals", "proposal.html")
    evidence = {
        name: fetch(db, f"SELECT * FROM results.task_{name}").partition_by("task", as_dict=True)
        for name in ("samples", "statistics", "steps")
    }
    for row in tasks:
        own = {name: rows.get((row["task"],), pl.DataFrame()).to_dicts() for name, rows in evidence.items()}
        text = page.render(
            row=row,
            task=settings.tasks.get(row["task"]),
            currency=settings.risk.currency,
            statuses=STATUSES,
            n=figure_of,
            **own,
        )
        (folder / Path(row["proposal_file"]).name).write_text(text, "utf-8")
