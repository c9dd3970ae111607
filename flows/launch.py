"""Runs the nightly flow from the CLI: on the configured Prefect API, or else on a temporary server.

The flow gets a thread of its own. The main thread stays free to hear Ctrl-C, and to stop waiting for a server that has gone.
"""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import ExitStack, contextmanager, suppress
from contextvars import copy_context
from datetime import date

from prefect.client.schemas.filters import FlowRunFilter
from prefect.events.worker import EventsWorker
from prefect.exceptions import TerminationSignal
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.states import Cancelled

from flows.client import impatient_client, require_api
from flows.nightly import LAST_TASK, nightly
from flows.outcome import FlowOutcome, awaited
from flows.server import local_server
from tasks.deliver.notify import failure_made_known
from tasks.deliver.summary import Summary
from tasks.runtime.cancellation import SECONDS_TO_STOP, cancellation_scope, current_cancellation
from tasks.runtime.context import log
from tasks.runtime.errors import OnwingError
from tasks.runtime.project import Project

_SECONDS_TO_BEGIN, _SECONDS_TO_BOOK = 60, 15


def run_flow(project: Project, as_of: date | None, dask_scheduler: str | None, *, full: bool = False) -> Summary:
    outcome, is_temporary = FlowOutcome(), not PREFECT_API_URL.value()
    with ExitStack() as stack:
        with failure_made_known(project):
            if is_temporary:
                stack.enter_context(_temporary_server(project))
            require_api(otherwise=", or run with --local")
        stack.enter_context(cancellation_scope())
        flow = _in_a_thread(lambda: nightly(str(project.root), as_of, dask_scheduler, full=full), outcome)
        try:
            with failure_made_known(project):
                _await_beginning(outcome)
            _await_end(outcome)
        except (KeyboardInterrupt, SystemExit) as stop:
            _let_it_stop(flow, outcome, stop)
            raise
        _let_prefect_book(flow, outcome, is_temporary=is_temporary)
        return outcome.summary.result()


@contextmanager
def _temporary_server(project: Project) -> Iterator[None]:
    log.info("starting a temporary Prefect server")
    project.scratch.mkdir(exist_ok=True)
    with local_server(project.scratch / "prefect-server.log") as url, temporary_settings({PREFECT_API_URL: url}):
        yield


def _in_a_thread(flow: Callable[[], object], outcome: FlowOutcome) -> threading.Thread:
    def run() -> None:
        awaited.set(outcome)
        try:
            flow()
        except BaseException as error:
            if not outcome.summary.done():
                outcome.summary.set_exception(error)

    thread = threading.Thread(target=copy_context().run, args=[run], daemon=True)
    thread.start()
    return thread


def _await_beginning(outcome: FlowOutcome) -> None:
    deadline = time.monotonic() + _SECONDS_TO_BEGIN
    while not outcome.flow_run_id and not outcome.summary.done() and time.monotonic() < deadline:
        time.sleep(0.05)
    if not outcome.flow_run_id:
        current_cancellation().has_stragglers = True
        cause = type(outcome.summary.exception()).__name__ if outcome.summary.done() else "no answer"
        raise OnwingError(
            f"Prefect did not start the run ({cause}). Check its server and your key, or run with --local."
        )


def _await_end(outcome: FlowOutcome) -> None:
    """Unlike `first_done`, it waits for a cancelled night too, which has yet to tell how it ended."""
    while not wait([outcome.summary], 0.1).done:
        pass  # waking lets Python act on a signal that another thread was handed


def _let_it_stop(flow: threading.Thread, outcome: FlowOutcome, stop: BaseException) -> None:
    """Prefect books Ctrl-C as a cancellation, and SIGTERM as a crash."""
    cancellation = current_cancellation()
    cancellation.cancel(stop if isinstance(stop, KeyboardInterrupt) else TerminationSignal(signal.SIGTERM))
    if cancellation.is_too_late:
        _await_end(outcome)
    flow.join(SECONDS_TO_STOP + 1)
    if flow.is_alive() and outcome.flow_run_id:
        with suppress(Exception), impatient_client(seconds=1) as client:
            client.set_flow_run_state(outcome.flow_run_id, Cancelled(message="Interrupted."), force=True)
    _has_sent_all(seconds=2)
    cancellation.has_stragglers = True


def _let_prefect_book(flow: threading.Thread, outcome: FlowOutcome, *, is_temporary: bool) -> None:
    flow.join(_SECONDS_TO_BOOK)
    if flow.is_alive() or not _has_sent_all(_SECONDS_TO_BOOK):
        log.warning("Prefect's server does not answer, so its record of this run is incomplete")
        current_cancellation().has_stragglers = True
        return
    deadline = time.monotonic() + _SECONDS_TO_BOOK
    # The server books task runs a moment after it hears of them, and would lose them if it stopped at once.
    while is_temporary and time.monotonic() < deadline and not _is_booked(outcome):
        time.sleep(0.25)


def _has_sent_all(seconds: float) -> bool:
    def send() -> None:
        EventsWorker.drain_all()
        APILogWorker.drain_all()

    sending = threading.Thread(target=send, daemon=True)
    sending.start()
    sending.join(seconds)
    return not sending.is_alive()


def _is_booked(outcome: FlowOutcome) -> bool:
    with suppress(Exception), impatient_client() as client:
        this_run = FlowRunFilter.model_validate({"id": {"any_": [outcome.flow_run_id]}})
        tasks = client.read_task_runs(flow_run_filter=this_run)
        has_last = bool(outcome.summary.exception()) or any(task.name.startswith(LAST_TASK) for task in tasks)
        return has_last and all(task.end_time or task.state_name == "NotReady" for task in tasks)
    return False
