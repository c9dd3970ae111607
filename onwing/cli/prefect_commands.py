"""Commands that schedule the night with Prefect."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from onwing.cli.arguments import Folder
from tasks.runtime.errors import UsageError


def serve(
    folder: Folder = Path(),
    port: Annotated[int, typer.Option(min=0, max=65535, help="On 127.0.0.1; 0 is any free port.")] = 4200,
    cron: Annotated[str, typer.Option(help="When the night runs.")] = "0 2 * * *",
    timezone: Annotated[str, typer.Option(help="The schedule's time zone.")] = "UTC",
) -> None:
    """Run a local Prefect server with the nightly schedule, until interrupted."""
    from flows.serve import serve_project
    from tasks.runtime.project import Project

    def on_ready(url: str) -> None:
        typer.echo(
            f"Prefect is at {url.removesuffix('/api')}. The night runs at '{cron}' {timezone}. Ctrl-C stops both."
        )

    project = Project.at(folder)
    project.settings()
    serve_project(project, port, cron, timezone, on_ready)


def deploy(folder: Folder = Path()) -> None:
    """Create the project's work pool and deployments on the configured Prefect server, or bring them up to date."""
    from flows.environment import configured_api
    from onwing.cli.terminal import say
    from onwing.scaffold import deployments_of
    from tasks.runtime.project import Project

    project = Project.at(folder)
    project.settings()
    if not configured_api():
        raise UsageError("No Prefect API is configured. Set PREFECT_API_URL, or use `onwing serve` for a local server.")
    from flows.deploy import deploy_project

    deployed = deploy_project(project, deployments_of(project))
    for name in deployed.names:
        say(f"Deployed {name}")
    for pool in deployed.pools:
        say(f"Unless a worker is running, start one: prefect worker start --pool {shlex.quote(pool)}")
