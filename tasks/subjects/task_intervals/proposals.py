"""A printable proposal for each task, with its evidence."""

from collections import defaultdict
from pathlib import Path

from schemas.results.result import STATUSES
from schemas.sections.task_catalogue import UNITS
from schemas.settings import Settings
from tasks.report.page import template
from tasks.runtime.wording import figure_of
from tasks.subjects.task_intervals import curves
from tasks.warehouse.database import Connection, Row, fetch_rows

_DETAILS = ("samples", "statistics", "steps", "candidates", "curves")


def write_proposals(db: Connection, settings: Settings, folder: Path) -> None:
    tasks = fetch_rows(db, "FROM results.task_intervals")
    if not tasks:
        return
    page = template("tasks.subjects.task_intervals", "proposal.html")
    details: dict[tuple[str, str, str | None], list[Row]] = defaultdict(list)
    for name in _DETAILS:
        for line in fetch_rows(db, f"FROM results.task_{name} ORDER BY rowid"):
            details[name, line["task"], line["model"]].append(line)
    for row in tasks:
        own = {name: details[name, row["task"], row["model"]] for name in _DETAILS}
        text = page.render(
            row=row,
            limits={which: _limits(row, which) for which in ("current", "recommended", "cmr_limit")},
            plots=_plots(row, own.pop("curves")),
            size=(curves.WIDTH, curves.HEIGHT),
            currency=settings.risk.currency,
            wear_out_shape=max(settings.task_intervals.wear_out_shape, row["shape"] or 0),
            statuses=STATUSES,
            n=figure_of,
            **own,
        )
        (folder / Path(row["proposal_file"]).name).write_text(text, "utf-8")


def _limits(row: Row, which: str) -> str:
    limits = [f"{figure_of(row[f'{which}_{unit}'])} {unit}" for unit in UNITS if row[f"{which}_{unit}"]]
    return " or ".join(limits) + (", whichever comes first" if len(limits) > 1 else "")


def _plots(row: Row, points: list[Row]) -> dict[str, curves.Plot | None]:
    proposed = row["recommended_interval"] if row["outcome"] != "keep" else None
    marks = {"sound": {"now": row["current_interval"], "proposed": proposed}, "published": {}}
    return {
        reading: curves.plot_of(
            [point for point in points if point["reading"] == reading], row["target_reliability"], own
        )
        for reading, own in marks.items()
    }
