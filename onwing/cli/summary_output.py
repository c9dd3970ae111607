"""What people see at the end of a run, and in `onwing status`."""

from collections.abc import Mapping, Sequence
from typing import Any

from onwing.cli.terminal import say
from tasks.context import is_far_ahead
from tasks.deliver.deliveries import undelivered
from tasks.deliver.summary import Problem, Summary
from tasks.project import Project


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
    show_problems(
        f"Quarantined rows ({quarantined:,}, all in audit.quarantine; mend them, or use `onwing dismiss`)",
        summary.quarantined,
    )
    show_problems("Warnings (all in audit.warnings)", summary.warnings)
    show_problems("Refused files", summary.refused, "bold red")
    show_problems("Failed analyses; their earlier results are marked stale", summary.failed, "bold red")


def show_undelivered(project: Project) -> None:
    show_problems("Failed deliveries", [Problem(*failure) for failure in undelivered(project).items()], "bold red")


def show_alerts(title: str, alerts: Sequence[Mapping[str, Any]], most: int) -> None:
    show_problems(
        f"{title} ({len(alerts):,})",
        [Problem(alert["kind"].replace("_", " "), alert["message"]) for alert in alerts],
        most=most,
    )


def show_summary(summary: Summary, project: Project) -> None:
    outputs = Project(summary.folder)
    say(f"Published as of {summary.as_of}.", "bold")
    if outputs != project and is_far_ahead(summary.as_of):
        say("Warning: that is in the future, so the current results stay as they are. Is it mistyped?", "bold yellow")
    elif outputs != project:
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
    show_problems("Ignored, and not mentioned again", summary.ignored, "bold")
    show_attention(summary)
    show_undelivered(project)
    say()
    say(f"Report:    {outputs.report}", "bold")
    say(f"Warehouse: {outputs.warehouse}")
