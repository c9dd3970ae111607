"""Commands that run the night."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from onwing.cli.arguments import AsOf, Folder, folder_and

if TYPE_CHECKING:
    from tasks.context import Night
    from tasks.project import Project


def demo(folder: Folder = Path("onwing-demo")) -> None:
    """Create an example project and run the night on it."""
    from onwing.demo import create_demo

    create_demo(folder)
    _run_night(folder, None, through_prefect=False)


def run(
    folder: Folder = Path(),
    as_of: AsOf = None,
    prefect: Annotated[
        bool, typer.Option("--prefect", help="Run as a Prefect flow even with no API configured.")
    ] = False,
    dask_scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", envvar="ONWING_DASK_SCHEDULER", help="Parse and fit on this Dask cluster."),
    ] = None,
) -> None:
    """Run the night: load the inbox, analyse, publish."""
    from flows.environment import has_configured_api

    _run_night(
        folder,
        as_of.date() if as_of else None,
        through_prefect=prefect or has_configured_api(),
        dask_scheduler=dask_scheduler,
    )


@contextmanager
def _quick_imports() -> Iterator[None]:
    """Modules live as long as the process, so searching them for garbage only costs time: half a second a run."""
    if "tasks.night" in sys.modules:  # a program that calls the command line keeps its own collector
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _run_night(folder: Path, as_of: date | None, *, through_prefect: bool, dask_scheduler: str | None = None) -> None:
    with _quick_imports():
        from onwing import api
        from onwing.cli import summary_output, terminal
        from tasks.project import Project

    project = Project.at(folder)
    settings = project.settings()  # a mistake in them should not wait for a server to start
    with terminal.progress():
        if through_prefect or dask_scheduler or settings.cluster.dask_scheduler:
            from flows.environment import prepare_environment

            prepare_environment(quiet=True)
            from flows.launch import run_flow

            summary = run_flow(project, as_of, dask_scheduler)
        else:
            summary = api.run(project.root, as_of)
    summary_output.show_summary(summary, project)
    raise typer.Exit(summary.exit_code)


def retract(
    arguments: Annotated[list[str], typer.Argument(metavar="[DIR] FILE", help="FILE is its path inside the inbox.")],
    revision: Annotated[int | None, typer.Option(min=1, help="Only this revision of the file. Default: all.")] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Put a retracted file back.")] = False,
    as_of: AsOf = None,
) -> None:
    """Take back a file loaded by mistake, and run the night without it."""
    from tasks.context import Retraction

    project, file = _project_and_file(arguments)
    night = replace(_night_of(project, as_of), retraction=Retraction(file, revision, undo))
    _run_with_change(night, f"{'Restored' if undo else 'Retracted'} {file}.")


def dismiss(
    arguments: Annotated[list[str], typer.Argument(metavar="[DIR] FILE", help="FILE is its path inside the inbox.")],
    revision: Annotated[int | None, typer.Option(min=1, help="Only this revision of the file. Default: all.")] = None,
    line: Annotated[int | None, typer.Option(min=1, help="Only the quarantined row on this line.")] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Open what was dismissed again.")] = False,
    as_of: AsOf = None,
) -> None:
    """Let go of a file's quarantined rows and refusals, which will not be mended, and run the night."""
    from tasks.context import Dismissal

    project, file = _project_and_file(arguments)
    night = replace(_night_of(project, as_of), dismissal=Dismissal(file, revision, line, undo))
    _run_with_change(night, f"{'Opened again' if undo else 'Dismissed'} what was not loaded of {file}.")


def _project_and_file(arguments: list[str]) -> "tuple[Project, str]":
    from tasks.project import Project

    folder, file = folder_and(arguments, "FILE")
    project = Project.at(folder)
    return project, project.name_in_inbox(Path(file)) or file.removeprefix("inbox/")


def _night_of(project: "Project", as_of: datetime | None) -> "Night":
    from tasks.context import Night

    return Night(project, project.settings(), as_of.date() if as_of else date.today())


def _run_with_change(night: "Night", confirmation: str) -> None:
    from onwing.cli import summary_output, terminal
    from tasks.night import run_locally

    with terminal.progress():
        summary = run_locally(night)
    typer.echo(terminal.printable(confirmation))
    summary_output.show_summary(summary, night.project)
    raise typer.Exit(summary.exit_code)


def serve(
    folder: Folder = Path(),
    port: Annotated[int, typer.Option(min=0, max=65535, help="On 127.0.0.1; 0 is any free port.")] = 4200,
    cron: Annotated[str, typer.Option(help="When the night runs.")] = "0 2 * * *",
    timezone: Annotated[str, typer.Option(help="The schedule's time zone.")] = "UTC",
) -> None:
    """Run a local Prefect server with the nightly schedule, until interrupted."""
    from flows.serve import serve_project
    from tasks.project import Project

    def on_ready(url: str) -> None:
        typer.echo(
            f"Prefect is at {url.removesuffix('/api')}. The night runs at '{cron}' {timezone}. Ctrl-C stops both."
        )

    project = Project.at(folder)
    project.settings()
    serve_project(project, port, cron, timezone, on_ready)
