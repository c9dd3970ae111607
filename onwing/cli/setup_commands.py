"""Commands that create a project or fill its inbox."""

from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Annotated

import typer

from onwing.cli.arguments import Folder, project_path
from onwing.simulation.features import Feature
from tasks.runtime.errors import UsageError


def init(folder: Folder) -> None:
    """Create a project: an inbox, commented settings, Prefect deployments, and a header template per feed."""
    from onwing.scaffold import create_project

    project = create_project(folder)
    typer.echo(f"Put records in {project.inbox}, then run: onwing run {folder}")
    typer.echo(f"Header templates are in {project.root / 'templates'}.")


def simulate(
    folder: Folder,
    aircraft: Annotated[int, typer.Option(min=1, max=5000, help="Fleet size.")] = 50,
    years: Annotated[int, typer.Option(min=1, max=30, help="Years of records.")] = 5,
    seed: Annotated[int, typer.Option(min=0)] = 1,
    parts: Annotated[
        int | None,
        typer.Option(min=0, max=50_000, help="Part numbers. Default: five per aircraft; at least the named eight."),
    ] = None,
    end: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="Last day of records. Default: yesterday."),
    ] = None,
    features: Annotated[
        list[Feature] | None,
        typer.Option(
            "--with", metavar="FEATURE", help=f"What real records have; may be given again: {', '.join(Feature)}."
        ),
    ] = None,
    logbook_only: Annotated[
        bool, typer.Option("--logbook-only", help="Keep interruptions and deferrals in the logbook's own columns.")
    ] = False,
) -> None:
    """Create a project with a simulated airline's records, and the true parameters beside them."""
    from onwing.simulation.airline import write_airline
    from onwing.simulation.truth import Scenario

    last_day = end.date() if end else date.today() - timedelta(days=1)
    part_count = 5 * aircraft if parts is None else parts
    scenario = Scenario(
        aircraft, years, seed, part_count, last_day, tuple(features or ()), has_programme_feeds=not logbook_only
    )
    write_airline(folder, scenario)
    typer.echo(
        f"Simulated {aircraft:,} aircraft for {years} years. The true parameters are in {folder / 'truth.json'}."
    )
    typer.echo(f"Next: onwing run {folder}")


def fetch_sdr(
    year: Annotated[list[int], typer.Option(metavar="Y...", help="Years to fetch, from 1995.")],
    arguments: Annotated[list[str] | None, typer.Argument(metavar="[DIR]")] = None,
    url: Annotated[
        str | None,
        typer.Option(envvar="ONWING_SDR_URL", help="Another address, with {year} in it. Default: the FAA's."),
    ] = None,
    timeout: Annotated[float, typer.Option(min=0.01, help="Seconds of silence before an attempt is given up.")] = 60,
) -> None:
    """Download the FAA's yearly SDR files into the inbox."""
    from onwing.cli import terminal
    from tasks.ingest.inbox.fetch import fetch_years
    from tasks.runtime.project import Project

    # `--year 2024 2025` leaves all years but the first among the arguments.
    more = [
        word for word in arguments or [] if word.isdecimal() and len(word) == 4 and not Path(word, "inbox").is_dir()
    ]
    folders = [word for word in arguments or [] if word not in more]
    if len(folders) > 1:
        raise UsageError(f"Expected one project folder, got {', '.join(folders)}.")
    with terminal.progress():
        paths = fetch_years(Project.at(Path(*map(project_path, folders))), [*year, *map(int, more)], url, timeout)
    typer.echo("\n".join(f"Saved {path}" for path in paths))
