"""Stops a run when someone cancels it in Prefect. Without a worker, nothing else would stop it."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from typing import Any
from uuid import UUID

from prefect.client.schemas.objects import State
from prefect.exceptions import TerminationSignal
from prefect.runtime import flow_run
from prefect.states import Cancelled

from flows.client import impatient_client
from tasks.runtime.cancellation import cancellation_scope, current_cancellation
from tasks.runtime.errors import CancelledError

_SECONDS_BETWEEN_LOOKS = 1.0


def is_cancelled(error: BaseException) -> bool:
    """Whether someone stopped this run on purpose. A worker cancels with the signal that a shutdown sends too."""
    reason = current_cancellation().reason or error
    if isinstance(reason, TerminationSignal):
        return is_cancelled_in_prefect()
    return isinstance(reason, CancelledError | KeyboardInterrupt)


def is_cancelled_in_prefect() -> bool:
    """Whether the server has this run, or its caller, as cancelled."""
    return _is_cancelled_on_the_server(_this_run_and_its_caller())


@contextmanager
def cancellable() -> Iterator[None]:
    """Inside a flow."""
    runs, has_ended = _this_run_and_its_caller(), threading.Event()
    with cancellation_scope() as cancellation:

        def look() -> None:
            if _is_cancelled_on_the_server(runs):
                cancellation.cancel(CancelledError("The run was cancelled in Prefect, and published nothing."))

        def keep_looking() -> None:
            while not has_ended.wait(_SECONDS_BETWEEN_LOOKS):
                look()

        # No daemon: killed in the middle of a look, it would abort a process that is ending.
        threading.Thread(target=copy_context().run, args=[keep_looking], daemon=False).start()
        cancellation.last_looks.append(look)
        try:
            yield
        finally:
            cancellation.last_looks.remove(look)
            has_ended.set()


def end_as_cancelled(message: str) -> State[Any]:
    """A cancelled flow's last call, after any `cancellable()` has ended.

    The worker's SIGTERM may still be on its way, and Prefect would book it as a crash. So it is ignored until the
    outermost flow ends, when Prefect puts the program's own handler back.
    """
    if threading.current_thread() is threading.main_thread():
        earlier = signal.signal(signal.SIGTERM, lambda *_: None)
        _, *caller = _this_run_and_its_caller()
        caller_goes_on = caller and not _is_cancelled_on_the_server(caller)
        if caller_goes_on:
            signal.signal(signal.SIGTERM, earlier)
    return Cancelled(message=message)


def _this_run_and_its_caller() -> list[UUID]:
    return [UUID(str(run)) for run in (flow_run.id, flow_run.parent_flow_run_id) if run]


def _is_cancelled_on_the_server(runs: list[UUID]) -> bool:
    with suppress(Exception), impatient_client() as client:  # a server that does not answer has cancelled nothing
        states = [client.read_flow_run(run).state for run in runs]
        return any(state and (state.is_cancelling() or state.is_cancelled()) for state in states)
    return False
