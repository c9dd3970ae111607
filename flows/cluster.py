"""Sends the night's independent jobs to a Dask cluster, through Prefect's task runner."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from schemas.sections.operations import Cluster
from tasks.runtime.cancellation import current_cancellation
from tasks.runtime.context import log
from tasks.runtime.errors import TransientError, UsageError
from tasks.runtime.pool import cluster

_CONNECT_SECONDS, _ANSWER_SECONDS, _SECONDS_BETWEEN_LOOKS = 15, 5, 0.1


def run_job(label: str, job: Callable[[], Any]) -> Any:
    """Prefect names the task run after the `label`."""
    return job()


_JOB = task(name="job", task_run_name="{label}", cache_policy=NO_CACHE, persist_result=False)(run_job)


@contextmanager
def on_cluster(address: str, limits: Cluster) -> Iterator[None]:
    try:
        import dask
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError as error:
        raise UsageError("A Dask scheduler is set, but the extra is missing; install onwing[dask].") from error
    # Dask prints tracebacks of a lost connection, which is reported here in plain words.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with ExitStack() as stack:
        # A job carries its batch of records, which Dask would warn of.
        stack.enter_context(dask.config.set({"distributed.admin.large-graph-warning-threshold": "2 GB"}))
        runner = stack.enter_context(DaskTaskRunner(address=address, client_kwargs={"timeout": _CONNECT_SECONDS}))
        try:
            _await_a_worker(runner.client, limits)
        except ValueError as error:
            raise UsageError(f"{address} is not a Dask address; write it like tcp://host:8786.") from error
        except OSError as error:
            raise TransientError(
                f"The Dask scheduler at {address} does not answer, or has no workers; start them."
            ) from error
        stack.callback(cluster.reset, cluster.set(partial(_run_jobs, runner, limits)))
        yield


def _await_a_worker(client: Any, limits: Cluster) -> None:
    deadline = time.monotonic() + limits.worker_wait_seconds
    while not _has_workers(client):
        if time.monotonic() > deadline:
            raise TimeoutError
        current_cancellation().sleep(_SECONDS_BETWEEN_LOOKS)


def _run_jobs(runner: Any, limits: Cluster, label: str, jobs: Sequence[Callable[[], Any]]) -> list[Any]:
    """All are submitted at once, as tasks of the night's own flow run."""
    log.info("%s: %d jobs on the cluster", label, len(jobs))
    try:
        futures = [
            runner.submit(_JOB, {"label": f"{label} {number}", "job": job}) for number, job in enumerate(jobs, 1)
        ]
    except Exception as error:
        raise _lost(runner.address, error) from error
    on_dask = [future.wrapped_future for future in futures]
    _wait(runner.client, on_dask, limits)
    for future in futures:
        # A job's own error comes back inside a state, so one here is the cluster's.
        try:
            future.wrapped_future.result(_CONNECT_SECONDS)
        except Exception as error:
            raise _lost(runner.address, error) from error
    return [future.result() for future in futures]


def _lost(address: str, error: Exception) -> TransientError:
    return TransientError(
        f"The Dask cluster at {address} lost a job ({type(error).__name__}). Check it, and run again."
    )


def _wait(client: Any, futures: Sequence[Any], limits: Cluster) -> None:
    """Dask itself waits for ever for a worker to come."""
    started = had_workers = time.monotonic()
    while not all(future.done() for future in futures):
        current_cancellation().sleep(_SECONDS_BETWEEN_LOOKS)
        if _has_workers(client):
            had_workers = time.monotonic()
        elif time.monotonic() - had_workers > limits.worker_wait_seconds:
            raise TransientError(
                f"The Dask cluster has had no worker for {limits.worker_wait_seconds:g} s. Start one and run again, "
                "or raise cluster.worker_wait_seconds."
            )
        if time.monotonic() - started > 60 * limits.time_limit_minutes:
            raise TransientError(
                f"The Dask cluster did not finish a step's jobs in {limits.time_limit_minutes:g} minutes. Check its "
                "workers, or raise cluster.time_limit_minutes."
            )


def _has_workers(client: Any) -> bool:
    with suppress(Exception):  # a scheduler that does not answer has none to offer
        return bool(client.nthreads(callback_timeout=_ANSWER_SECONDS))
    return False
