"""Arguments and options that several commands take."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from tasks.runtime.errors import EMPTY_PATH, UsageError


def project_path(text: str | Path) -> Path:
    """To `Path`, an empty text is the current folder."""
    if not str(text).strip():
        raise typer.BadParameter(EMPTY_PATH)
    return Path(text)


Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The project folder.", parser=project_path)]
File = Annotated[Path, typer.Argument(metavar="FILE", exists=True, dir_okay=False)]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
AsOf = Annotated[
    datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="Use nothing dated later. Default: today.")
]


def folder_and(arguments: list[str], what: str) -> tuple[Path, str]:
    """Splits `[DIR] WHAT`, where the folder is optional."""
    if len(arguments) > 2:
        raise UsageError(f"Expected [DIR] {what}, got {len(arguments)} arguments; put {what} in quotes.")
    return Path(*map(project_path, arguments[:-1])), arguments[-1]
