"""What people see at the end of a run, and in `onwing status`."""

import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from onwing.cli.terminal import say
from tasks.deliver.deliveries import undelivered
from tasks.deliver.first_screen import missing_feeds
from tasks.deliver.summary import Problem, Summary
from tasks.report.advice import with_events_on_top
from tasks.runtime.context import is_far_ahead
from tasks.runtime.project import Project
from tasks.runtime.wording import counted

_MOST_TO_DO, _MOST_FINDINGS = 5, 8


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
    books = ", ".join(f"{count:,} {outcome}" for outcome, count in summary.books.items())
    show_problems(f"Repairs to the reading of the records (results.reconciliation has {books})", summary.repairs)
    show_problems("Warnings (all in audit.warnings)", summary.warnings)
    show_problems("Restated months (all in audit.restatements)", summary.restated)
    show_problems("Refused files, and those held", summary.refused, "bold red")
    show_problems("Failed; an analysis keeps its earlier results, marked stale", summary.failed, "bold red")


def show_undelivered(project: Project) -> None:
    show_problems("Failed deliveries", [Problem(*failure) for failure in undelivered(project).items()], "bold red")


def show_alerts(title: str, alerts: Sequence[Mapping[str, Any]], most: int) -> None:
    show_problems(
        f"{title} ({len(alerts):,})",
        [Problem(alert["kind"].replace("_", " "), alert["message"]) for alert in alerts],
        most=most,
    )


def _show_to_do(summary: Summary) -> None:
    if not summary.to_do:
        return
    new = len(summary.new_alerts)
    say()
    say(f"What to do today ({counted(new, 'new alert')}, {len(summary.alerts) - new:,} continuing)", "bold")
    most = with_events_on_top(summary.to_do, _MOST_TO_DO)
    for place, advice in enumerate(summary.to_do[:most], 1):
        say(f"  {place}. {advice.action}{' (new)' if advice.is_new else ''}", "bold")
        say(f"     {advice.why}" + (f" And {advice.others:,} more like it." if advice.others else ""))
        say(f"     At stake: {advice.stake} Trust: {advice.trust.level}. {advice.trust.reason}", "dim")
    if more := len(summary.to_do[most:]):
        say(f"  and {more} more in the report")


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
    _show_to_do(summary)
    findings = [Problem(finding.topic, finding.text) for finding in summary.findings]
    if len(summary.to_do) < _MOST_TO_DO:
        show_problems("Findings", findings, "bold", most=_MOST_FINDINGS)
    if summary.waiting and missing_feeds(summary):
        say()
        say(f"Waiting for data: {', '.join(missing_feeds(summary))}. The report says what each would add.")
    show_problems("Ignored, and not mentioned again", summary.ignored, "bold")
    show_attention(summary)
    show_undelivered(project)
    say()
    say(f"Report:    {outputs.report}", "bold")
    say(f"Warehouse: {outputs.warehouse}")
    if outputs == project:
        say(f"Explore:   onwing explore {shlex.quote(str(project.root))}")
