"""Writes text, tables and progress to the terminal."""

import json
import logging
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from onwing.json_values import json_ready
from tasks.runtime.context import log


def printable(text: str) -> str:
    """Control characters in a file's text must not reach the terminal as commands."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", lambda control: ascii(control[0])[1:-1], text)


def say(text: str = "", style: str = "") -> None:
    # Lines are not wrapped here, so that paths and messages can be searched for and copied whole.
    Console(soft_wrap=True).print(Text(printable(text), style))


def print_json(result: object) -> None:
    print(json.dumps(json_ready(result), indent=2))


def show_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    listed = list(rows)
    table = Table(box=None, pad_edge=False, header_style="bold")
    for index, header in enumerate(headers):
        is_number = any(isinstance(row[index], int | float) and not isinstance(row[index], bool) for row in listed)
        table.add_column(Text(printable(header)), justify="right" if is_number else "left", overflow="fold")
    for row in listed:
        table.add_row(*[Text("" if value is None else printable(str(value))) for value in row])
    Console(width=None if sys.stdout.isatty() else 100_000).print(table)


class _Bars(logging.Handler):
    def __init__(self, bars: Progress) -> None:
        super().__init__()
        self._bars = bars
        self._tasks: dict[str, TaskID] = {}

    def emit(self, record: logging.LogRecord) -> None:
        if counts := getattr(record, "progress", None):
            if record.msg not in self._tasks:
                self._tasks[record.msg] = self._bars.add_task(record.msg)
            self._bars.update(self._tasks[record.msg], completed=counts[0], total=counts[1])
        elif record.levelno >= logging.INFO:
            self._bars.console.print(Text(printable(record.getMessage()), "dim"))


@contextmanager
def progress() -> Iterator[None]:
    """Bars on a terminal, plain log lines elsewhere; both on standard error."""
    with ExitStack() as stack:
        handler: logging.Handler
        if sys.stderr.isatty():
            columns = (TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
            handler = _Bars(stack.enter_context(Progress(*columns, console=Console(stderr=True), transient=True)))
        else:
            handler = logging.StreamHandler(sys.stderr)
            handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S"))
            handler.setLevel(logging.INFO)
        level, propagate = log.level, log.propagate
        log.setLevel(logging.DEBUG)
        log.propagate = False
        log.addHandler(handler)
        try:
            yield
        finally:
            log.removeHandler(handler)
            log.setLevel(level)
            log.propagate = propagate
