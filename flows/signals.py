"""What a night tells Prefect: a summary artifact, an event per new alert, and an event when it fails."""

import re
import time
from contextlib import suppress
from functools import partial
from typing import Any
from uuid import NAMESPACE_URL, UUID, uuid5

import httpx
from prefect import get_run_logger
from prefect.client.schemas.actions import ArtifactCreate
from prefect.client.schemas.objects import FlowRun, State
from prefect.events import emit_event
from prefect.runtime import flow_run as this_run

from flows.client import impatient_client
from tasks.deliver.deliveries import deliver
from tasks.deliver.notify import Item, alert_news, announce_failure, key_of, update_metrics
from tasks.deliver.summary import Summary
from tasks.runtime.context import Night, log
from tasks.runtime.errors import DeliveryError, OnwingError
from tasks.runtime.project import Project

_MOST_LISTED = 20
_EVENTS_AT_A_TIME, _SECONDS_TO_STORE = 200, 30


def _as_text(text: str) -> str:
    """Markdown that shows exactly these words, on one line."""
    return re.sub(r"[!-/:-@\[-`{-~]", lambda mark: "\\" + mark[0], " ".join(text.split()))


def summary_markdown(summary: Summary) -> str:
    lines = [f"# Night of {summary.as_of}: {summary.status}", "", summary.counts]
    for title, items in {
        "Refused": [f"{problem.where}: {problem.message}" for problem in summary.refused],
        "Failed": [f"{problem.where}: {problem.message}" for problem in summary.failed],
        "Restated months": [f"{problem.where}: {problem.message}" for problem in summary.restated],
        "What to do today": [f"{advice.action}. {advice.why}" for advice in summary.to_do],
        "New alerts": [alert["message"] for alert in summary.new_alerts],
        "Findings": [finding.text for finding in summary.findings],
    }.items():
        if items:
            lines += ["", f"## {title} ({len(items):,})", "", *[f"- {_as_text(item)}" for item in items[:_MOST_LISTED]]]
    return "\n".join(lines)


def _emit_alerts(project: Project, alerts: list[Item]) -> None:
    """An alert's event has the same id on every try, so that the server stores it once."""
    ids = [uuid5(NAMESPACE_URL, f"onwing://{project.unique_name}/{key_of(alert)}") for alert in alerts]
    for alert, event_id in zip(alerts, ids, strict=True):
        payload = {name: None if value is None else str(value) for name, value in alert.items()}
        resource = {"prefect.resource.id": f"onwing.alert.{alert['alert_id']}", "onwing.kind": alert["kind"]}
        if emit_event("onwing.alert.raised", resource, payload=payload, id=event_id) is None:
            raise DeliveryError("Prefect is not taking events")
    _await_stored(ids)


def _await_stored(ids: list[UUID]) -> None:
    """To emit an event only queues it. It is delivered once the server can show it."""
    wanted = {"filter": {"id": {"id": [str(one) for one in ids]}}, "limit": 1}
    deadline = time.monotonic() + _SECONDS_TO_STORE
    while time.monotonic() < deadline:
        time.sleep(0.5)
        try:
            with impatient_client() as client:
                if client.request("POST", "/events/filter", json=wanted).json()["total"] >= len(ids):
                    return
        except httpx.ConnectError:
            raise DeliveryError("the Prefect API does not answer") from None
        except (httpx.HTTPError, ValueError, KeyError):
            continue
    raise DeliveryError(f"the Prefect server did not store the events within {_SECONDS_TO_STORE} s")


def report_night(night: Night, summary: Summary) -> None:
    project = night.project
    for problem in summary.refused[:_MOST_LISTED]:
        get_run_logger().warning("refused %s: %s", problem.where, problem.message)
    if summary.folder == project.root and not night.is_backfill:
        if summary.status != "ok":
            emit_event("onwing.night.partial", {"prefect.resource.id": f"onwing.night.{summary.run_id}"})
        deliver(project, "prefect", alert_news(summary, partial(_emit_alerts, project), _EVENTS_AT_A_TIME))
        update_metrics(project, summary, succeeded=True)
    artifact = ArtifactCreate(
        type="markdown", key="onwing-night", data=summary_markdown(summary), flow_run_id=this_run.id
    )
    try:
        with impatient_client(retries=1) as client:
            client.create_artifact(artifact)
    except Exception as error:  # the night is published, whatever has become of the server
        log.warning("the summary artifact was not saved (%s)", type(error).__name__)


def report_failure(flow: Any, flow_run: FlowRun, state: State[Any]) -> None:
    if not flow_run.parameters.get("is_backfill"):
        resource = {"prefect.resource.id": f"onwing.night.{flow_run.id}"}
        emit_event("onwing.night.failed", resource, payload={"message": state.message})


def report_crash(flow: Any, flow_run: FlowRun, state: State[Any]) -> None:
    """A night that was killed could not tell anyone itself."""
    report_failure(flow, flow_run, state)
    if not flow_run.parameters.get("is_backfill"):
        with suppress(OnwingError):
            announce_failure(Project.at(flow_run.parameters.get("project_dir", ".")), state.message or "It crashed.")
