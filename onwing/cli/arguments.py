"""Arguments and options that several commands take."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from tasks.errors import UsageError

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The project folder.")]
File = Annotated[Path, typer.Argument(metavar="FILE", exists=True, dir_okay=False)]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
AsOf = Annotated[
    datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="Use nothing dated later. Default: today.")
]


def folder_and(arguments: list[str], what: str) -> tuple[Path, str]:
    """Splits `[DIR] WHAT`, where the folder is optional."""
    if len(arguments) > 2:
        raise UsageError(f"Expected [DIR] {what}, got {len(arguments)} arguments; put {what} in quotes.")
    return Path(*arguments[:-1]), arguments[-1]
