"""Runs independent jobs: in threads, in the night's worker processes, or wherever the orchestrator has offered."""

import os
import pickle
import secrets
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from pathlib import Path

from tasks.runtime.cancellation import current_cancellation, result_of
from tasks.runtime.context import tracked
from tasks.runtime.workers import Done, Job, Workers

# Given a label and job files, it has `run_job` called on each, and returns when all have finished.
cluster: ContextVar[Callable[[str, list[Path]], None] | None] = ContextVar("cluster", default=None)
_workers: ContextVar[Workers | None] = ContextVar("workers", default=None)

# Each job in hand holds its data, and Polars and DuckDB have threads of their own.
_MOST_JOBS = 4


def jobs_at_a_time(threads: int | None) -> int:
    """`threads` is the setting."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return threads or min(cores or 1, _MOST_JOBS)


@contextmanager
def with_workers(threads: int | None) -> Iterator[None]:
    """Heavy jobs in the block go to processes, if there is more than one core to use."""
    count = jobs_at_a_time(threads)
    with closing(Workers(count)) as workers, current_cancellation().calling(workers.kill):
        token = _workers.set(workers if count > 1 else None)
        try:
            yield
        finally:
            _workers.reset(token)


def run_in_parallel(
    label: str,
    work: Callable[[Job], Done],
    jobs: Sequence[Job],
    staging: Path,
    threads: int | None,
    *,
    is_heavy: bool = False,
) -> list[Done]:
    """A job may be run twice, when a cluster's worker dies, so `work` must not consume its inputs.

    Work `is_heavy` if it keeps Python busy for several seconds, which repays starting processes for it.
    """
    run_remotely = cluster.get()
    if run_remotely is None or not jobs:
        workers = _workers.get() if is_heavy else None
        return in_threads(label, partial(workers.run, work) if workers else work, jobs, threads)
    paths = [staging / f"job-{secrets.token_hex(8)}" for _ in jobs]
    for path, job in zip(paths, jobs, strict=True):
        path.write_bytes(pickle.dumps((work, job)))
    run_remotely(label, paths)
    return [pickle.loads(path.with_suffix(".done").read_bytes()) for path in paths]


def in_threads(label: str, work: Callable[[Job], Done], jobs: Sequence[Job], threads: int | None) -> list[Done]:
    cancellation = current_cancellation()

    def run(job: Job) -> Done:
        with cancellation.interruptible():
            return work(job)

    if len(jobs) < 2:
        return [run(job) for job in tracked(label, jobs)]
    with ThreadPoolExecutor(jobs_at_a_time(threads)) as pool:
        try:
            futures = [pool.submit(copy_context().run, run, job) for job in jobs]
            return [result_of(future) for future in tracked(label, futures)]
        finally:
            pool.shutdown(cancel_futures=True)


def run_job(path: Path) -> None:
    work, job = pickle.loads(path.read_bytes())
    path.with_suffix(".done").write_bytes(pickle.dumps(work(job)))
