"""Pulls a run's brake when someone cancels it in Prefect. Without a worker, nothing else would stop it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from functools import partial
from uuid import UUID

from prefect.runtime import flow_run

from flows.client import impatient_client
from tasks.errors import CancelledError
from tasks.stopping import Brake, braked, current_brake

_SECONDS_BETWEEN_LOOKS = 1.0


def is_cancelled() -> bool:
    return isinstance(current_brake().reason, CancelledError | KeyboardInterrupt)


@contextmanager
def cancellable() -> Iterator[None]:
    """Inside a flow. To cancel the flow that called it counts too."""
    runs = [UUID(str(run)) for run in (flow_run.id, flow_run.parent_flow_run_id) if run]
    has_ended = threading.Event()
    with braked() as brake:
        look = partial(_look, runs, brake)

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


def _look(runs: list[UUID], brake: Brake) -> None:
    # A server that does not answer has cancelled nothing.
    with suppress(Exception), impatient_client() as client:
        states = [client.read_flow_run(run).state for run in runs]
        if any(state and (state.is_cancelling() or state.is_cancelled()) for state in states):
            brake.pull(CancelledError("The run was cancelled in Prefect, and published nothing."))
