"""The functions behind the names that `onwing` exports."""

import math
from collections.abc import Sequence
from contextlib import ExitStack
from datetime import date
from os import PathLike
from pathlib import Path

import polars as pl

from analytics.trees.evaluate import LISTED_CUT_SETS, TreeResult
from onwing.fitting.sample import fit_life
from tasks.catalogue import TABLES
from tasks.deliver.notify import failure_made_known
from tasks.deliver.summary import Summary
from tasks.facts.inputs import Inputs
from tasks.ingest.reader import read_bytes
from tasks.night import run_locally
from tasks.runtime.context import Night
from tasks.runtime.errors import OnwingError, RefusedError, UsageError
from tasks.runtime.project import Project
from tasks.subjects.fault_trees.open_psa.model import Model, read_model
from tasks.subjects.fault_trees.part_chances import PartChances
from tasks.subjects.fault_trees.top_events import evaluate_top
from tasks.warehouse.database import scalar
from tasks.warehouse.earlier_formats import open_as_declared
from tasks.warehouse.query import answer

__all__ = ["OnwingError", "evaluate_fault_tree", "fit_life", "query", "report", "run"]


def run(project_dir: str | Path = ".", as_of: date | None = None, *, full: bool = False) -> Summary:
    """Runs the night in this process. Raises OnwingError if nothing was published.

    With `full`, it takes nothing that an earlier night computed.
    """
    project = Project.at(project_dir)
    with failure_made_known(project):
        return run_locally(Night(project, project.settings(), as_of or date.today(), is_full=full))


def query(project_dir: str | Path, sql: str) -> pl.DataFrame:
    """The answer to a read-only query on the project's warehouse."""
    with answer(Project.at(project_dir).warehouse, sql) as rows:
        return pl.DataFrame(rows.pl())


def report(
    project_dir: str | Path,
    month: str | date,
    out: str | Path,
    *,
    fleet: str | None = None,
    sections: str | Sequence[str] | None = None,
    comments: str | Path | None = None,
) -> Path:
    """Writes the monthly report to `out`, a .html, .pdf or .xlsx file, and returns its path.

    `month` is "YYYY-MM", or any day of it. `sections` are names or numbers. `comments` is a file to use in place of
    the project's comments/YYYY-MM.md.
    """
    from tasks.deliver.monthly.making import make_report  # with a typesetter, which a night does not need

    make_report(
        Project.at(project_dir), month, Path(out), fleet, sections, None if comments is None else Path(comments)
    )
    return Path(out)


def evaluate_fault_tree(
    path: str | Path | Sequence[str | Path],
    project_dir: str | Path | None = None,
    top: str | None = None,
    *,
    mission_time: float | None = None,
    cut_sets: int | None = None,
) -> TreeResult:
    """Evaluates an Open-PSA model, in one file or several, and lists `cut_sets` minimal cut sets (by default 100).

    Events that point to parts are fitted from the project's warehouse. `mission_time` is in hours; by default it is
    the project's setting.
    """
    paths = list(dict.fromkeys(map(Path, [path] if isinstance(path, str | PathLike) else path)))
    if not paths:
        raise UsageError("Name at least one file.")
    if mission_time is not None and not 0 <= mission_time < math.inf:
        raise UsageError("The mission time must be a number of hours, from 0 up.")
    if cut_sets is not None and cut_sets < 0:
        raise UsageError("The number of cut sets to list must be from 0 up.")
    with ExitStack() as stack:
        inputs, hours = None, mission_time
        if project_dir is not None:
            project = Project.at(project_dir)
            db = stack.enter_context(open_as_declared(project.warehouse, TABLES))
            as_of = scalar(db, "SELECT max(as_of) FROM results.data_quality")
            inputs = Inputs(db, as_of, project.settings(), project.root)
            hours = inputs.settings.fault_trees.mission_hours if hours is None else hours
        files = {str(file): _contents(file) for file in paths}
        try:
            model = read_model(files, hours)
            if mission_time is not None and model.mission_time is None:
                model.remarks.append("Nothing in the model takes the mission time, so the one given changes nothing.")
            listed = LISTED_CUT_SETS if cut_sets is None else cut_sets
            return evaluate_top(model, _chosen_top(model, top, paths[0]), PartChances(inputs), listed)
        except RefusedError as refusal:
            raise OnwingError(
                f"{paths[0]}: {refusal}." if len(paths) == 1 else f"In the model: {refusal}."
            ) from refusal


def _contents(file: Path) -> bytes:
    try:
        return read_bytes(file)
    except RefusedError as refusal:
        raise OnwingError(f"{file}: {refusal}.") from refusal


def _chosen_top(model: Model, wanted: str | None, file: Path) -> str:
    tops = [top.name for top in model.tops if wanted in (None, top.name, top.path)]
    if len(tops) != 1:
        names = ", ".join(top.name for top in model.tops)
        raise UsageError(f"{file} has the top gates {names}; choose one with --top.")
    return tops[0]
