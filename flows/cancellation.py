"""Pulls a run's brake when someone cancels it in Prefect. Without a worker, nothing else would stop it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from uuid import UUID

from prefect.exceptions import TerminationSignal
from prefect.runtime import flow_run

from flows.client import impatient_client
from tasks.errors import CancelledError
from tasks.stopping import braked, current_brake

_SECONDS_BETWEEN_LOOKS = 1.0


def is_cancelled() -> bool:
    """Whether someone stopped this run on purpose. A worker cancels with the signal that a shutdown sends too."""
    reason = current_brake().reason
    if isinstance(reason, TerminationSignal):
        return _is_cancelled_on_the_server(_this_run_and_its_caller())
    return isinstance(reason, CancelledError | KeyboardInterrupt)


@contextmanager
def cancellable() -> Iterator[None]:
    """Inside a flow."""
    runs, has_ended = _this_run_and_its_caller(), threading.Event()
    with braked() as brake:

        def look() -> None:
            if _is_cancelled_on_the_server(runs):
                brake.pull(CancelledError("The run was cancelled in Prefect, and published nothing."))

        def keep_looking() -> None:
            while not has_ended.wait(_SECONDS_BETWEEN_LOOKS):
                look()

        threading.Thread(target=copy_context().run, args=[keep_looking], daemon=True).start()
        brake.last_looks.append(look)
        try:
            yield
        finally:
            brake.last_looks.remove(look)
            has_ended.set()


def _this_run_and_its_caller() -> list[UUID]:
    return [UUID(str(run)) for run in (flow_run.id, flow_run.parent_flow_run_id) if run]


def _is_cancelled_on_the_server(runs: list[UUID]) -> bool:
    with suppress(Exception), impatient_client() as client:  # a server that does not answer has cancelled nothing
        states = [client.read_flow_run(run).state for run in runs]
        return any(state and (state.is_cancelling() or state.is_cancelled()) for state in states)
    return False
