"""Runs independent jobs: here, or wherever the orchestrator has offered to run them."""

import os
import pickle
import secrets
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from pathlib import Path
from typing import TypeVar

from tasks.context import tracked
from tasks.stopping import current_brake

Job = TypeVar("Job")
Done = TypeVar("Done")

# Given a label and job files, it has `run_job` called on each, and returns when all have finished.
cluster: ContextVar[Callable[[str, list[Path]], None] | None] = ContextVar("cluster", default=None)

# Each thread holds a job's data, and Polars and DuckDB have threads of their own.
_MOST_THREADS = 4


def run_in_parallel(
    label: str, work: Callable[[Job], Done], jobs: Sequence[Job], staging: Path, threads: int | None
) -> list[Done]:
    """A job may be run twice, when a worker dies, so `work` must not consume its inputs."""
    run_remotely = cluster.get()
    if run_remotely is None or not jobs:
        return _run_here(label, work, jobs, threads or min(os.cpu_count() or 1, _MOST_THREADS))
    paths = [staging / f"job-{secrets.token_hex(8)}" for _ in jobs]
    for path, job in zip(paths, jobs, strict=True):
        path.write_bytes(pickle.dumps((work, job)))
    run_remotely(label, paths)
    return [pickle.loads(path.with_suffix(".done").read_bytes()) for path in paths]


def _run_here(label: str, work: Callable[[Job], Done], jobs: Sequence[Job], threads: int) -> list[Done]:
    brake = current_brake()

    def run(job: Job) -> Done:
        with brake.interruptible():
            return work(job)

    with ThreadPoolExecutor(threads) as pool:
        try:
            return [future.result() for future in tracked(label, [pool.submit(run, job) for job in jobs])]
        finally:
            pool.shutdown(cancel_futures=True)


def run_job(path: Path) -> None:
    work, job = pickle.loads(path.read_bytes())
    path.with_suffix(".done").write_bytes(pickle.dumps(work(job)))
