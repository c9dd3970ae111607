"""What people see at the end of a run, and in `onwing status`."""

import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from onwing.cli.terminal import say
from tasks.deliver.changes import Changes
from tasks.deliver.deliveries import undelivered
from tasks.deliver.first_screen import missing_feeds
from tasks.deliver.summary import Problem, Summary
from tasks.report.advice import with_events_on_top
from tasks.runtime.context import is_far_ahead
from tasks.runtime.project import Project
from tasks.runtime.wording import counted, joined

_MOST_TO_DO, _MOST_FINDINGS, _MOST_ALERTS, _MOST_CHANGES = 5, 8, 20, 100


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


def show_alerts(summary: Summary) -> None:
    """Work that has outlasted its alert is open too. Whatever someone has worked on is shown, however long the list."""
    unfinished = [alert for alert in summary.cleared_alerts if alert["work_state"] == "assigned"]
    to_answer = [*(alert for alert in summary.alerts if not alert["is_in_hand"]), *unfinished]
    in_hand = [alert for alert in summary.alerts if alert["is_in_hand"]]
    shown = [alert for place, alert in enumerate(to_answer) if place < _MOST_ALERTS or alert["work"]]
    show_problems(f"Open alerts ({len(to_answer):,})", list(map(_alert_in_words, shown)), most=len(shown))
    if more := len(to_answer) - len(shown):
        say(f"  and {more:,} more")
    show_problems(f"Fixed or dismissed ({len(in_hand):,})", list(map(_alert_in_words, in_hand)), "bold", _MOST_ALERTS)


def _alert_in_words(alert: Mapping[str, Any]) -> Problem:
    return Problem(alert["alert_id"], joined(" ", alert["message"], alert["work"]))


def show_changes(changes: Changes) -> None:
    say(f"Since {changes.since}" + (": nothing has changed." if changes.is_empty else ":"), "bold")
    if changes.remark:
        say(changes.remark)
    for title, rows in changes.by_title.items():
        lines = [
            Problem(joined(" ", row["date"], row.get("alert_id")), row["text"]) for row in rows.iter_rows(named=True)
        ]
        show_problems(f"{title} ({len(lines):,})", lines, "bold", _MOST_CHANGES)


def _show_to_do(summary: Summary) -> None:
    if not summary.to_do:
        return
    new = len(summary.new_alerts)
    say()
    say(f"What to do today ({counted(new, 'new alert')}, {len(summary.alerts) - new:,} continuing)", "bold")
    most = with_events_on_top(summary.to_do, _MOST_TO_DO)
    shown = [(place, one) for place, one in enumerate(summary.to_do, 1) if place <= most or one.is_overdue]
    for place, advice in shown:
        say(f"  {place}. {advice.action}{' (new)' if advice.is_new else ''}", "bold")
        say(f"     {advice.why}" + (f" And {advice.others:,} more like it." if advice.others else ""))
        say(f"     At stake: {advice.stake} Trust: {advice.trust.level}. {advice.trust.reason}", "dim")
        if advice.alert_id:
            say(joined(" ", f"     Alert {advice.alert_id}.", advice.work), "bold red" if advice.is_overdue else "dim")
    if more := len(summary.to_do) - len(shown):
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
