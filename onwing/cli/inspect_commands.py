"""Commands that look at a project or a file, and change no record."""

from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from onwing.cli.arguments import AsJson, File, Folder, folder_and


class OutputFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def check(
    file: File,
    project: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Use this project's settings. Default: the one that holds FILE.")
    ] = None,
) -> None:
    """Show what a run would do with a file, and change nothing. Exits with 3 if it would be refused."""
    from onwing.cli.check import check_file

    raise typer.Exit(0 if check_file(file, project) else 3)


def map_inbox(
    folder: Folder = Path(),
    write: Annotated[bool, typer.Option("--write", help="Add the proposals to onwing.toml.")] = False,
) -> None:
    """Show how each table of the inbox is read, and why. Exits with 3 if any would be refused."""
    from onwing.cli.mapping import show_map
    from tasks.runtime.project import Project

    raise typer.Exit(0 if show_map(Project.at(folder), write=write) else 3)


def status(
    folder: Folder = Path(),
    as_json: AsJson = False,
    max_age_hours: Annotated[float, typer.Option(min=0, help="A last run older than this is overdue.")] = 26,
    fail_on_alerts: Annotated[
        bool, typer.Option("--fail-on-alerts", help="Exit with 5 if there are new alerts.")
    ] = False,
    since: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="Show what has changed from this day on."),
    ] = None,
) -> None:
    """Show the last run, the freshness of each feed, and the open alerts; or what has changed since a date.

    Exit codes: 0 healthy; 1 the last attempt failed, or there is no usable warehouse; 3 a file was refused, an
    analysis failed or a delivery did; 4 overdue; 5 new alerts.
    """
    from onwing.cli.health import show_status
    from tasks.runtime.project import Project

    day = since.date() if since else None
    raise typer.Exit(
        show_status(
            Project.at(folder), day, as_json=as_json, max_age_hours=max_age_hours, fail_on_alerts=fail_on_alerts
        )
    )


def sql(
    arguments: Annotated[list[str], typer.Argument(metavar="[DIR] QUERY")],
    form: Annotated[OutputFormat, typer.Option("--format", help="How to print the rows.")] = OutputFormat.TABLE,
    as_csv: Annotated[bool, typer.Option("--csv", help="Short for --format csv.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Short for --format json.")] = False,
) -> None:
    """Query the warehouse, read-only."""
    from onwing.cli.query_output import print_answer
    from tasks.runtime.project import Project

    folder, query = folder_and(arguments, "QUERY")
    print_answer(Project.at(folder).warehouse, query, "json" if as_json else "csv" if as_csv else form.value)


def explore(
    folder: Folder = Path(),
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 is any free port.")] = 4300,
    host: Annotated[str, typer.Option(help="The address to listen on. There is no login.")] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Another name to answer to, such as a proxy's.")
    ] = None,
    user_header: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The header in which a proxy names the user. A shared explorer's forms need it."
        ),
    ] = None,
) -> None:
    """Browse the published warehouse and work on its alerts, until interrupted."""
    from onwing.explorer.hosts import Hosts, is_loopback
    from onwing.explorer.server import serve_explorer
    from onwing.explorer.writers import Writers
    from tasks.runtime.project import Project

    project = Project.at(folder)
    if not host.strip():
        raise typer.BadParameter("--host is empty. For all interfaces, give 0.0.0.0.")
    if not is_loopback(host):
        typer.echo(f"Warning: the explorer has no login. Anyone who can reach {host} can read every record.", err=True)
    writers = Writers(Hosts(host, tuple(allow_host or ())), user_header)
    serve_explorer(project, writers, port, lambda url: typer.echo(f"The explorer is at {url} (Ctrl-C stops it)"))


def report(
    month: Annotated[str, typer.Option(metavar="YYYY-MM", help="The month to report on.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .html, .pdf or .xlsx file.")],
    folder: Folder = Path(),
    fleet: Annotated[str | None, typer.Option(metavar="MODEL", help="One model, such as A320. Default: all.")] = None,
    sections: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAMES",
            help="Names or numbers, between commas: summary, fleet, dispatch, events, reports, components, deferrals, "
            "alerts. Default: all.",
        ),
    ] = None,
    comments: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The engineer's comments. Default: DIR/comments/YYYY-MM.md.")
    ] = None,
) -> None:
    """Write one month's reliability report from the published warehouse."""
    from tasks.deliver.monthly.making import make_report
    from tasks.runtime.project import Project

    document = make_report(Project.at(folder), month, out, fleet, sections, comments)
    typer.echo(f"Saved {out}: {document.month:%B %Y}" + (", provisional" if document.is_provisional else ""))


def export(folder: Folder = Path()) -> None:
    """Write every row of the result tables to results-full.xlsx, up to Excel's limit."""
    from tasks.catalogue import TABLES
    from tasks.deliver.workbook import EXCEL_ROWS, write_workbook
    from tasks.runtime.project import Project
    from tasks.warehouse.earlier_formats import open_as_declared

    project = Project.at(folder)
    with open_as_declared(project.warehouse, TABLES) as db:
        write_workbook(db, path := project.root / "results-full.xlsx", EXCEL_ROWS)
    typer.echo(f"Saved {path}")
