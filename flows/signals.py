"""What a night tells Prefect: a summary artifact, an event per new alert, and an event when it fails."""

import re
from contextlib import suppress
from typing import Any

from prefect.artifacts import create_markdown_artifact
from prefect.client.schemas.objects import FlowRun, State
from prefect.events import emit_event

from tasks.context import log
from tasks.deliver.notify import Alert, announce_failure, send_once
from tasks.deliver.summary import Summary
from tasks.errors import DeliveryError, OnwingError
from tasks.project import Project

_MOST_LISTED = 20


def _as_text(text: str) -> str:
    """Markdown that shows exactly these words, on one line."""
    return re.sub(r"[!-/:-@\[-`{-~]", lambda found: "\\" + found[0], " ".join(text.split()))


def summary_markdown(summary: Summary) -> str:
    lines = [f"# Night of {summary.as_of}: {summary.status}", "", summary.counts]
    for title, items in {
        "Refused": [f"{found.where}: {found.message}" for found in summary.refused],
        "Failed": [f"{found.where}: {found.message}" for found in summary.failed],
        "New alerts": [alert["message"] for alert in summary.new_alerts],
        "Findings": [found.text for found in summary.findings],
    }.items():
        if items:
            lines += ["", f"## {title} ({len(items):,})", "", *[f"- {_as_text(item)}" for item in items[:_MOST_LISTED]]]
    return "\n".join(lines)


def _emit_alerts(alerts: list[Alert]) -> None:
    for alert in alerts:
        payload = {name: None if value is None else str(value) for name, value in alert.items()}
        resource = {"prefect.resource.id": f"onwing.alert.{alert['alert_id']}", "onwing.kind": alert["kind"]}
        if emit_event("onwing.alert.raised", resource, payload=payload) is None:
            raise DeliveryError("Prefect is not taking events")


def report_night(project: Project, summary: Summary) -> None:
    if summary.folder == project.root:
        send_once(project, "prefect", summary.alerts_to_announce, _emit_alerts)
    if summary.status != "ok":
        emit_event("onwing.night.partial", {"prefect.resource.id": f"onwing.night.{summary.run_id}"})
    try:
        create_markdown_artifact(summary_markdown(summary), key="onwing-night")
    except Exception as error:  # the night is published, whatever has become of the server
        log.warning("the summary artifact was not saved (%s)", type(error).__name__)


def report_failure(flow: Any, flow_run: FlowRun, state: State[Any]) -> None:
    emit_event(
        "onwing.night.failed",
        {"prefect.resource.id": f"onwing.night.{flow_run.id}"},
        payload={"message": state.message},
    )


def report_crash(flow: Any, flow_run: FlowRun, state: State[Any]) -> None:
    """A night that was killed could not tell anyone itself."""
    report_failure(flow, flow_run, state)
    with suppress(OnwingError):
        project = Project.at(flow_run.parameters.get("project_dir", "."))
        announce_failure(project, project.settings(), state.message or "It crashed.", None)
