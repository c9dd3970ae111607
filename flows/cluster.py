"""Sends the night's independent jobs to a Dask cluster, through Prefect's task runner."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from tasks.errors import TransientError, UsageError
from tasks.parallel import cluster, run_job

_CONNECT_SECONDS = 15


@task(name="job", cache_policy=NO_CACHE, persist_result=False)
def _job(path: Path) -> None:
    run_job(path)


@flow(name="onwing-jobs", flow_run_name="{label}", persist_result=False)
def _jobs(label: str, paths: list[Path]) -> None:
    _job.map(paths).result()


@contextmanager
def on_cluster(address: str) -> Iterator[None]:
    try:
        from distributed import Client
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError as error:
        raise UsageError("A Dask scheduler is set, but the extra is missing; install onwing[dask].") from error
    try:
        with Client(address, timeout=_CONNECT_SECONDS, set_as_default=False) as client:  # type: ignore[no-untyped-call]
            client.wait_for_workers(1, _CONNECT_SECONDS)
    except ValueError as error:
        raise UsageError(f"{address} is not a Dask address; write it like tcp://host:8786.") from error
    except OSError as error:
        raise TransientError(
            f"The Dask scheduler at {address} does not answer, or has no workers; start them."
        ) from error

    def run_remotely(label: str, paths: list[Path]) -> None:
        _jobs.with_options(task_runner=DaskTaskRunner(address=address))(label, paths)

    token = cluster.set(run_remotely)
    try:
        yield
    finally:
        cluster.reset(token)
