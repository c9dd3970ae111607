"""The functions behind the names that `onwing` exports."""

from contextlib import ExitStack
from datetime import date
from pathlib import Path

import polars as pl

from analytics.trees.evaluate import TreeResult
from onwing.fit import fit_life
from tasks.catalogue import TABLES
from tasks.context import Night
from tasks.deliver.notify import failure_made_known
from tasks.deliver.summary import Summary
from tasks.derive.inputs import Inputs
from tasks.errors import OnwingError, RefusedError, UsageError
from tasks.night import run_locally
from tasks.project import Project
from tasks.subjects.fault_trees.supplied_trees import evaluate_file
from tasks.warehouse.database import scalar
from tasks.warehouse.earlier_formats import open_as_declared
from tasks.warehouse.query import answer

__all__ = ["OnwingError", "evaluate_fault_tree", "fit_life", "query", "run"]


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


def evaluate_fault_tree(path: str | Path, project_dir: str | Path | None = None, top: str | None = None) -> TreeResult:
    """Evaluates an Open-PSA file. Events that point to parts are fitted from the project's warehouse."""
    with ExitStack() as stack:
        inputs = None
        if project_dir is not None:
            project = Project.at(project_dir)
            db = stack.enter_context(open_as_declared(project.warehouse, TABLES))
            inputs = Inputs(
                db, scalar(db, "SELECT max(as_of) FROM results.data_quality"), project.settings(), project.root
            )
        try:
            tops = {found.top_event: found for found in evaluate_file(Path(path), inputs)}
        except RefusedError as refusal:
            raise OnwingError(f"{path}: {refusal}.") from refusal
    if top in tops or (top is None and len(tops) == 1):
        return tops[top or min(tops)]
    raise UsageError(f"{path} has the top gates {', '.join(tops)}; choose one with --top.")
