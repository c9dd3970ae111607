"""`onwing status`: the state of the published warehouse, for people and for monitors."""

import json
from dataclasses import asdict
from datetime import date

from onwing.cli.summary_output import show_alerts, show_attention, show_changes, show_undelivered
from onwing.cli.terminal import say, show_table
from tasks.deliver.alert_work import open_with_latest_work
from tasks.deliver.changes import changes_since
from tasks.deliver.deliveries import undelivered
from tasks.deliver.summary import Summary, summarise
from tasks.runtime.context import is_far_ahead, utc_now
from tasks.runtime.errors import OnwingError
from tasks.runtime.project import Project
from tasks.runtime.wording import counted

EXIT_CODES = {"healthy": 0, "failed": 1, "partial": 3, "undelivered": 3, "overdue": 4, "new_alerts": 5}


def show_status(
    project: Project, since: date | None, *, as_json: bool, max_age_hours: float, fail_on_alerts: bool
) -> int:
    """Returns the exit code."""
    failure = project.failure_note.read_text("utf-8") if project.failure_note.exists() else None
    unsent = undelivered(project)
    try:
        with open_with_latest_work(project) as db:
            summary, changes = summarise(db, project.root), changes_since(db, since) if since else None
    except OnwingError as error:
        reason = f"{error} The last attempt failed, {failure}" if failure else str(error)
        if as_json:
            print(json.dumps({"health": "failed", "failure": reason, "undelivered": unsent}, indent=2))
        else:
            show_undelivered(project)
        raise type(error)(reason) from error
    age_days = (date.today() - summary.as_of).days
    is_old = 24 * (age_days - 1) > max_age_hours
    has_news = bool(changes.alerts.height or changes.events.height) if changes else bool(summary.new_alerts)
    holds = {
        "failed": failure is not None,
        "overdue": (utc_now() - summary.finished_at).total_seconds() > 3600 * max_age_hours
        or (is_old and summary.is_backfill)
        or is_far_ahead(summary.as_of),  # a night on a wrong clock would else look fresh for years
        "partial": summary.status != "ok",
        "undelivered": bool(unsent),
        "new_alerts": fail_on_alerts and has_news,
    }
    health = next((name for name, is_so in holds.items() if is_so), "healthy")
    if as_json:
        whole = {name: value for name, value in asdict(summary).items() if name != "by_fleet"}
        state = {"health": health, "failure": failure, "undelivered": unsent, "results_age_days": age_days}
        print(json.dumps(state | whole | ({"changes": changes.as_dict()} if changes else {}), default=str, indent=2))
        return EXIT_CODES[health]
    say(f"{health.replace('_', ' ').capitalize()}.", "bold green" if health == "healthy" else "bold red")
    if failure:
        say(f"The last attempt failed, {failure}", "red")
    if is_old:
        say(
            f"The results are {counted(age_days, 'day')} old. For today's, run the night without a date.", "bold yellow"
        )
    say(f"Published run {summary.run_id}: as of {summary.as_of}, finished {summary.finished_at:%Y-%m-%d %H:%M} UTC.\n")
    if changes:
        show_changes(changes)
    else:
        _show_state(summary)
    show_undelivered(project)
    return EXIT_CODES[health]


def _show_state(summary: Summary) -> None:
    show_table(
        ["feed", "records", "latest", "days old", "state"],
        [
            (feed.feed, feed.records, feed.last_date, feed.age_days, feed.status.replace("_", " "))
            for feed in summary.feeds
        ],
    )
    show_alerts(summary)
    show_attention(summary)
