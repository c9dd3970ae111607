"""Tells the outside world: new alerts once each, failures, and Prometheus metrics. Nothing here fails a night."""

import json
from collections.abc import Callable
from typing import Any

from schemas.settings import Settings
from tasks.context import Night, log, utc_now
from tasks.deliver.prometheus import write_metrics
from tasks.deliver.summary import Summary
from tasks.deliver.webhook import post, webhook_url
from tasks.errors import DeliveryError
from tasks.project import Project

_ALERTS_PER_MESSAGE = 40

Alert = dict[str, Any]


def send_once(project: Project, channel: str, alerts: list[Alert], send: Callable[[list[Alert]], None]) -> None:
    """Sends the open alerts that this channel has not had. What fails is sent again next time.

    The record of deliveries is outside the warehouse, since nothing may go out before that is published.
    """
    ledger = project.scratch / f"delivered-{channel}.json"
    keyed = {f"{alert['alert_id']} {alert['first_raised_on']}": alert for alert in alerts}
    try:
        sent = set(json.loads(ledger.read_text())) & keyed.keys() if ledger.exists() else set()
    except ValueError:
        sent = set()
    pending = [key for key in keyed if key not in sent]
    try:
        for start in range(0, len(pending), _ALERTS_PER_MESSAGE):
            batch = pending[start : start + _ALERTS_PER_MESSAGE]
            send([keyed[key] for key in batch])
            sent.update(batch)
            ledger.with_suffix(".new").write_text(json.dumps(sorted(sent)))
            ledger.with_suffix(".new").replace(ledger)
    except (DeliveryError, OSError) as error:
        log.warning("alerts were not delivered to the %s (%s); the next run will try again", channel, error)


def announce(night: Night, summary: Summary) -> None:
    if url := webhook_url(night.settings):

        def send(alerts: list[Alert]) -> None:
            lines = [
                f"{night.settings.title}: new alerts as of {summary.as_of}",
                *[alert["message"] for alert in alerts],
            ]
            post(url, "\n".join(lines), run_id=summary.run_id, as_of=summary.as_of, alerts=alerts)

        send_once(night.project, "webhook", summary.alerts_to_announce, send)
    try:
        night.project.failure_note.unlink(missing_ok=True)
        write_metrics(night.project, summary, succeeded=True)
    except OSError as error:
        log.warning("the metrics file was not written (%s)", error.strerror)


def announce_failure(project: Project, settings: Settings, reason: str, last_good: Summary | None) -> None:
    try:
        if url := webhook_url(settings):
            post(url, f"{settings.title}: the night failed. {reason}", failed=True)
    except DeliveryError as error:
        log.warning("the failure was not delivered to the webhook (%s)", error)
    try:
        project.failure_note.write_text(f"{utc_now():%Y-%m-%d %H:%M} UTC: {reason}", "utf-8", "backslashreplace")
        write_metrics(project, last_good, succeeded=False)
    except OSError:  # a full disk, most likely, which the failure itself reports
        pass
