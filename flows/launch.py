"""Runs the nightly flow from the CLI: on the configured Prefect API, or else on a temporary server."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date

import httpx
from prefect import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, temporary_settings
from tenacity import RetryError, Retrying, retry_if_result, stop_after_delay, wait_fixed

from flows.nightly import nightly
from flows.server import local_server
from tasks.context import log
from tasks.deliver.summary import Summary
from tasks.errors import OnwingError
from tasks.night import STEPS
from tasks.project import Project


def run_flow(project: Project, as_of: date | None, dask_scheduler: str | None) -> Summary:
    with _api(project):
        with get_client(sync_client=True) as client:
            if error := client.api_healthcheck():
                raise OnwingError(
                    f"The Prefect API does not answer ({type(error).__name__}). Start its server, or correct or "
                    "unset PREFECT_API_URL."
                )
        return nightly(str(project.root), as_of, dask_scheduler)


@contextmanager
def _api(project: Project) -> Iterator[None]:
    if PREFECT_API_URL.value():
        yield
        return
    log.info("starting a temporary Prefect server")
    project.scratch.mkdir(exist_ok=True)
    with local_server(project.scratch / "prefect-server.log") as url, temporary_settings({PREFECT_API_URL: url}):
        try:
            yield
        finally:
            _let_events_land(url)


def _let_events_land(url: str) -> None:
    """The server books task runs a moment after it hears of them, and would lose them if it stopped at once."""
    EventsWorker.drain_all(timeout=20)
    APILogWorker.drain_all(timeout=20)

    def is_behind() -> bool:
        runs = httpx.post(
            f"{url}/flow_runs/filter",
            json={"sort": "START_TIME_DESC", "limit": 1, "flows": {"name": {"any_": [nightly.name]}}},
            trust_env=False,
        ).json()
        if not runs or runs[0]["state_type"] != "COMPLETED":
            return False
        done = {"flow_run_id": {"any_": [runs[0]["id"]]}, "state": {"type": {"any_": ["COMPLETED"]}}}
        return bool(httpx.post(f"{url}/task_runs/count", json={"task_runs": done}, trust_env=False).json() < len(STEPS))

    with suppress(RetryError, httpx.HTTPError):
        Retrying(retry=retry_if_result(bool), stop=stop_after_delay(10), wait=wait_fixed(0.5))(is_behind)
