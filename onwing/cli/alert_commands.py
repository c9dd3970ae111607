"""The command that works on an alert."""

from datetime import datetime
from typing import Annotated

import typer

from onwing.cli.arguments import AsJson, folder_and

_DAY = ["%Y-%m-%d"]


def alert(
    arguments: Annotated[list[str], typer.Argument(metavar="[DIR] ID")],
    assign: Annotated[str | None, typer.Option(metavar="WHO", help="Give it an owner. It stays on the list.")] = None,
    due: Annotated[datetime | None, typer.Option(formats=_DAY, metavar="DATE", help="When the work is due.")] = None,
    note: Annotated[str | None, typer.Option(metavar="TEXT", help="Add a note.")] = None,
    fixed: Annotated[str | None, typer.Option(metavar="WHAT", help="Record a fix, which is then followed up.")] = None,
    on: Annotated[
        datetime | None, typer.Option(formats=_DAY, metavar="DATE", help="When the fix took effect. Default: today.")
    ] = None,
    dismiss: Annotated[
        str | None, typer.Option(metavar="WHY", help="Take it off the list until there is new evidence.")
    ] = None,
    reopen: Annotated[bool, typer.Option("--reopen", help="Undo a fix or a dismissal.")] = False,
    as_json: AsJson = False,
) -> None:
    """Assign, note, fix, dismiss or reopen an alert. With no option, show it and its story."""
    from onwing.cli.alert_output import work_on_alert
    from tasks.runtime.project import Project
    from tasks.subjects.alerts.work.orders import Order

    folder, alert_id = folder_and(arguments, "ID")
    order = Order(assign, due.date() if due else None, note, fixed, on.date() if on else None, dismiss, reopen)
    work_on_alert(Project.at(folder), alert_id, order, as_json=as_json)
