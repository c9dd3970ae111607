"""What people see of a run: progress while it lasts, and a summary at its end."""

import logging
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from tasks.context import log
from tasks.deliver.summary import Problem, Summary
from tasks.project import Project


def printable(text: str) -> str:
    """Control characters in a file's text must not reach the terminal as commands."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", lambda found: ascii(found[0])[1:-1], text)


def say(text: str = "", style: str = "") -> None:
    # Lines are not wrapped here, so that paths and messages can be searched for and copied whole.
    Console(soft_wrap=True).print(Text(printable(text), style))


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


def show_problems(title: str, problems: Sequence[Problem], style: str = "bold yellow", most: int = 20) -> None:
    if problems:
        say()
        say(title, style)
        for problem in problems[:most]:
            say(f"  {problem.where}: {problem.message}")
        if len(problems) > most:
            say(f"  and {len(problems) - most:,} more")


def show_attention(summary: Summary) -> None:
    quarantined = sum(feed.rows_quarantined for feed in summary.feeds)
    show_problems(f"Quarantined rows ({quarantined:,}, all in audit.quarantine)", summary.quarantined)
    show_problems("Warnings (all in audit.warnings)", summary.warnings)
    show_problems("Refused files", summary.refused, "bold red")
    show_problems("Failed analyses; their earlier results are marked stale", summary.failed, "bold red")


def show_alerts(title: str, alerts: Sequence[Mapping[str, Any]], most: int) -> None:
    show_problems(
        f"{title} ({len(alerts):,})",
        [Problem(alert["kind"].replace("_", " "), alert["message"]) for alert in alerts],
        most=most,
    )


def show_summary(summary: Summary, project: Project) -> None:
    outputs = Project(summary.folder)
    say(f"Published as of {summary.as_of}.", "bold")
    if outputs != project:
        say("That is before the current results, which stay as they are.")
    say(summary.counts)
    if not any(feed.records for feed in summary.feeds):
        say(f"The warehouse holds no records yet. Put files in {project.inbox}.")
    show_alerts("New alerts", summary.new_alerts, 5)
    show_problems("Findings", [Problem(finding.topic, finding.text) for finding in summary.findings], "bold")
    waiting: dict[str, list[str]] = {}
    for problem in summary.waiting:
        waiting.setdefault(problem.message, []).append(problem.where)
    show_problems("Waiting for data", [Problem(", ".join(names), need) for need, names in waiting.items()], "bold")
    show_attention(summary)
    say()
    say(f"Report:    {outputs.report}", "bold")
    say(f"Warehouse: {outputs.warehouse}")
