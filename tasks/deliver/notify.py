"""Tells the webhook, the metrics and `onwing status` how a night went. Nothing here fails a night."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from tasks.deliver.deliveries import News, deliver, forget_undelivered, note_undelivered
from tasks.deliver.prometheus import write_metrics
from tasks.deliver.summary import Summary, published_summary
from tasks.deliver.webhook import Webhook, webhook_of
from tasks.runtime.context import Night, log, utc_now
from tasks.runtime.errors import CancelledError, DeliveryError, OnwingError
from tasks.runtime.project import Project
from tasks.runtime.wording import joined

Item = dict[str, Any]


def key_of(alert: Item) -> str:
    return f"{alert['alert_id']} {alert['first_raised_on']}"


def alert_news(summary: Summary, send: Callable[[list[Item]], None], at_a_time: int) -> News[Item]:
    """An alert that a night on a wrong clock has cleared comes back as it was, and is not told again."""
    standing = {key_of(alert): alert for alert in summary.alerts_to_announce}
    return News(standing, send, at_a_time, [key_of(alert) for alert in summary.cleared_alerts])


def announce(night: Night, summary: Summary) -> None:
    """For a night that has become the current results."""
    project, webhook = night.project, webhook_of(night.settings)
    if webhook and not night.is_backfill:
        title = night.settings.title
        deliver(project, "webhook", _alerts(webhook, title, summary), _problems(webhook, title, summary))
    with suppress(OSError):
        project.failure_note.unlink(missing_ok=True)
        if not webhook:
            forget_undelivered(project, "webhook")
        if night.runner == "local":
            forget_undelivered(project, "prefect")
    update_metrics(project, summary, succeeded=True)


def _alerts(webhook: Webhook, title: str, summary: Summary) -> News[Item]:
    def send(alerts: list[Item]) -> None:
        heading = f"{title}: new alerts as of {summary.as_of}"
        lines = [joined(" ", alert["message"], alert["work"]) for alert in alerts]
        webhook.post(heading, lines, run_id=summary.run_id, as_of=summary.as_of, alerts=alerts)

    return alert_news(summary, send, webhook.most_lines)


def _problems(webhook: Webhook, title: str, summary: Summary) -> News[Item]:
    problems = [
        {"kind": kind, "where": problem.where, "message": problem.message}
        for kind, of_kind in (("refused_file", summary.refused), ("failed_analysis", summary.failed))
        for problem in of_kind
    ]

    def send(problems: list[Item]) -> None:
        heading = f"{title}: the night of {summary.as_of} was published only in part"
        lines = [f"{one['kind'].replace('_', ' ').capitalize()} {one['where']}: {one['message']}" for one in problems]
        # Programs expect `alerts` in every message that is not a failure.
        webhook.post(
            heading, lines, run_id=summary.run_id, as_of=summary.as_of, alerts=[], partial=True, problems=problems
        )

    keyed = {hashlib.sha256(ascii(problem).encode()).hexdigest(): problem for problem in problems}
    return News(keyed, send, webhook.most_lines)


def update_metrics(project: Project, summary: Summary | None, *, succeeded: bool) -> None:
    try:
        write_metrics(project, summary, succeeded=succeeded)
    except OSError as error:
        log.warning("the metrics file was not written (%s)", error.strerror)


@contextmanager
def failure_made_known(project: Project, unless: tuple[type[Exception], ...] = ()) -> Iterator[None]:
    """Around all of a night, from reading its settings on. Whoever cancels a night needs no telling."""
    try:
        yield
    except Exception as error:
        if not isinstance(error, (CancelledError, *unless)):
            reason = str(error) if isinstance(error, OnwingError) else f"{type(error).__name__}: {error}"
            announce_failure(project, reason)
        raise


def announce_failure(project: Project, reason: str) -> None:
    """The files come before the webhook, which can take minutes, and by then another night may have been published."""
    last_good = None
    with suppress(Exception):  # whatever has become of the warehouse, the failure must be told
        last_good = published_summary(project)
    with suppress(OSError):  # a full disk, most likely, which the failure itself reports
        project.scratch.mkdir(exist_ok=True)
        project.failure_note.write_text(f"{utc_now():%Y-%m-%d %H:%M} UTC: {reason}", "utf-8", "backslashreplace")
        write_metrics(project, last_good, succeeded=False)
    settings = project.webhook_settings()
    if webhook := webhook_of(settings):
        try:
            webhook.post(f"{settings.title}: the night failed. {reason}", [], failed=True)
        except DeliveryError as error:
            note_undelivered(project, "webhook", f"the news of a failed night was not sent ({error})")
            if project.failure_note.exists():
                update_metrics(project, last_good, succeeded=False)
