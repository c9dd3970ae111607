"""Commands that run the night."""

import os
from collections.abc import Callable
from dataclasses import replace
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from onwing.cli.arguments import AsOf, Folder, folder_and
from onwing.cli.exits import stopped_by_signals
from tasks.runtime.errors import TransientError, UsageError

if TYPE_CHECKING:
    from tasks.deliver.summary import Summary
    from tasks.runtime.context import Night
    from tasks.runtime.project import Project

_DASK_VARIABLE = "ONWING_DASK_SCHEDULER"

_FolderAndFile = Annotated[list[str], typer.Argument(metavar="[DIR] FILE", help="FILE is its path inside the inbox.")]


def demo(folder: Folder = Path("onwing-demo")) -> None:
    """Create an example project and run the night on it."""
    from onwing.demo import create_demo

    create_demo(folder)
    _run_night(folder, None, local=True)


def run(
    folder: Folder = Path(),
    as_of: AsOf = None,
    prefect: Annotated[
        bool, typer.Option("--prefect", help="Run as a Prefect flow even with no API configured.")
    ] = False,
    dask_scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", envvar=_DASK_VARIABLE, help="Parse and fit on this Dask cluster."),
    ] = None,
    local: Annotated[
        bool, typer.Option("--local", help="Run in this process, whatever Prefect API or cluster is configured.")
    ] = False,
    full: Annotated[
        bool,
        typer.Option("--full", help="Also link the SDRs afresh, so that nothing comes from earlier nights' work."),
    ] = False,
) -> None:
    """Run the night: load the inbox, analyse, publish."""
    if local and (prefect or dask_scheduler not in (None, os.environ.get(_DASK_VARIABLE))):
        raise UsageError("--local runs without Prefect and Dask; leave out --prefect and --dask-scheduler, or --local.")
    _run_night(
        folder, as_of.date() if as_of else None, local=local, prefect=prefect, dask_scheduler=dask_scheduler, full=full
    )


def _run_night(
    folder: Path,
    as_of: date | None,
    *,
    local: bool,
    prefect: bool = False,
    dask_scheduler: str | None = None,
    full: bool = False,
) -> None:
    from flows.environment import configured_api, prepare_environment
    from onwing import api
    from onwing.cli import terminal
    from tasks.deliver.notify import failure_made_known
    from tasks.runtime.project import Project

    project = Project.at(folder)
    with terminal.progress(), failure_made_known(project):
        cluster = project.settings().cluster  # a mistake in the settings should not wait for a server to start
        is_flow = not local and (prefect or dask_scheduler or cluster.dask_scheduler or configured_api())
    if not is_flow:
        _show_night(project, partial(api.run, project.root, as_of, full=full))
    prepare_environment(quiet=True)
    from flows.launch import run_flow

    _show_night(project, partial(run_flow, project, as_of, dask_scheduler, full=full))


def _show_night(project: "Project", run_night: "Callable[[], Summary]", confirmation: str = "") -> NoReturn:
    from onwing.cli import summary_output, terminal

    with stopped_by_signals():
        with terminal.progress():
            summary = run_night()
        if confirmation:
            typer.echo(terminal.printable(confirmation))
        summary_output.show_summary(summary, project)
        raise typer.Exit(summary.exit_code)


def retract(
    arguments: _FolderAndFile,
    revision: Annotated[int | None, typer.Option(min=1, help="Only this revision of the file. Default: all.")] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Put a retracted file back.")] = False,
    as_of: AsOf = None,
) -> None:
    """Take back a file loaded by mistake, and run the night without it."""
    from tasks.runtime.context import Retraction

    project, file = _project_and_file(arguments)
    night = replace(_night_of(project, as_of), retraction=Retraction(file, revision, undo))
    _run_with_change(night, f"{'Restored' if undo else 'Retracted'} {file}.")


def dismiss(
    arguments: _FolderAndFile,
    revision: Annotated[int | None, typer.Option(min=1, help="Only this revision of the file. Default: all.")] = None,
    line: Annotated[int | None, typer.Option(min=1, help="Only the quarantined row on this line.")] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Open what was dismissed again.")] = False,
    as_of: AsOf = None,
) -> None:
    """Let go of a file's quarantined rows, refusals and holds, which will not be mended, and run the night."""
    from tasks.runtime.context import Dismissal

    project, file = _project_and_file(arguments)
    night = replace(_night_of(project, as_of), dismissal=Dismissal(file, revision, line, undo))
    _run_with_change(night, f"{'Reopened' if undo else 'Dismissed'} {file}'s quarantined rows and refusals.")


def accept(
    arguments: _FolderAndFile,
    revision: Annotated[int | None, typer.Option(min=1, help="Only this revision of the file.")] = None,
    as_of: AsOf = None,
) -> None:
    """Let in a file that the audit holds, and run the night with it."""
    from tasks.runtime.context import Acceptance

    project, file = _project_and_file(arguments)
    _run_with_change(replace(_night_of(project, as_of), acceptance=Acceptance(file, revision)), f"Accepted {file}.")


def _project_and_file(arguments: list[str]) -> "tuple[Project, str]":
    from tasks.runtime.project import Project

    folder, file = folder_and(arguments, "FILE")
    project = Project.at(folder)
    return project, project.name_in_inbox(Path(file)) or file.removeprefix("inbox/")


def _night_of(project: "Project", as_of: datetime | None) -> "Night":
    from tasks.runtime.context import Night

    return Night(project, project.settings(), as_of.date() if as_of else date.today())


def _run_with_change(night: "Night", confirmation: str) -> None:
    from tasks.deliver.notify import failure_made_known
    from tasks.night import run_locally

    def run_night() -> "Summary":
        # Someone is at the keyboard, and a mistyped name or a wait for the lock is no failed night.
        with failure_made_known(night.project, unless=(UsageError, TransientError)):
            return run_locally(night)

    _show_night(night.project, run_night, confirmation)
