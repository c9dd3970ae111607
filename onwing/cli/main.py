"""The command line's list of commands. Each imports what it needs when it runs, so that `--help` is instant."""

import io
import os
import sys
from typing import Annotated

import typer

from onwing.cli.alert_commands import alert
from onwing.cli.estimate_commands import fault_tree, fit
from onwing.cli.exits import plain_errors, run_without_teardown
from onwing.cli.inspect_commands import check, explore, export, map_inbox, report, sql, status
from onwing.cli.night_commands import accept, demo, dismiss, retract, run
from onwing.cli.prefect_commands import deploy, serve
from onwing.cli.setup_commands import fetch_sdr, init, simulate

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"onwing {version('onwing')}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Maintenance records in; a validated warehouse, reliability results and a report out.

    Exit codes: 0 published; 1 failed, nothing published; 2 wrong usage or settings; 3 published, but a file was
    refused or held, or an analysis failed.
    """
    # The matrices are small, and idle BLAS threads spin on cores that the analyses could use.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # schedulers often run with an ASCII locale


for command in (
    demo,
    init,
    run,
    serve,
    deploy,
    explore,
    alert,
    report,
    export,
    map_inbox,
    check,
    fit,
    fault_tree,
    sql,
    status,
    retract,
    dismiss,
    accept,
    fetch_sdr,
    simulate,
):
    app.command("map" if command is map_inbox else command.__name__.replace("_", "-"))(plain_errors()(command))


def program() -> None:
    """`onwing` as a process of its own."""
    run_without_teardown(lambda: app(prog_name="onwing"))
