"""Runs independent jobs: in threads, in the night's worker processes, or on the cluster that a flow has offered."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from typing import Any, TypeVar, cast

from joblib.externals.loky import ProcessPoolExecutor, cpu_count

from tasks.runtime.cancellation import current_cancellation
from tasks.runtime.context import tracked
from tasks.runtime.errors import TransientError

Job = TypeVar("Job")
Done = TypeVar("Done")

# Given a label and calls, it returns their results in order.
cluster: ContextVar[Callable[[str, Sequence[Callable[[], Any]]], list[Any]] | None] = ContextVar(
    "cluster", default=None
)
_workers: ContextVar["_Workers | None"] = ContextVar("workers", default=None)

# Each job in hand holds its data, and Polars and DuckDB have threads of their own.
_MOST_JOBS = 4
# There is a worker for each core, so threads inside one would only get in the way.
_ONE_THREAD = dict.fromkeys(("POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def jobs_at_a_time(threads: int | None) -> int:
    """`threads` is the setting."""
    return threads or min(int(cpu_count()), _MOST_JOBS)


def run_in_parallel(
    label: str, work: Callable[[Job], Done], jobs: Sequence[Job], threads: int | None, *, is_heavy: bool = False
) -> list[Done]:
    """A job may be run twice, when a cluster's worker dies, so `work` must not consume its inputs.

    Work `is_heavy` if it keeps Python busy for several seconds, which repays starting processes for it.
    """
    if (run_remotely := cluster.get()) and jobs:
        return run_remotely(label, [partial(work, job) for job in jobs])
    workers = _workers.get() if is_heavy else None
    return in_threads(label, partial(workers.run, work) if workers else work, jobs, threads)


def in_threads(label: str, work: Callable[[Job], Done], jobs: Sequence[Job], threads: int | None) -> list[Done]:
    context, cancellation = copy_context(), current_cancellation()

    def run(job: Job) -> Done:
        cancellation.check()
        return context.copy().run(work, job)

    with ThreadPoolExecutor(jobs_at_a_time(threads)) as pool:
        results = pool.map(run, jobs) if len(jobs) > 1 else map(run, jobs)
        return [next(results) for _ in tracked(label, jobs)]


@contextmanager
def worker_processes(threads: int | None) -> Iterator[None]:
    """Heavy jobs in the block go to processes, if there is more than one core to use."""
    workers = _Workers(jobs_at_a_time(threads))
    token = _workers.set(workers if workers.count > 1 else None)
    try:
        with current_cancellation().calling(workers.kill):
            yield
    finally:
        _workers.reset(token)
        workers.kill()


class _Workers:
    """Started by the first job. Loky's, since the standard pool would run the script that called onwing once more."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._pool: Any = None
        self._lock = threading.Lock()

    def run(self, work: Callable[[Job], Done], job: Job) -> Done:
        try:
            with self._lock:
                current_cancellation().check()
                self._pool = self._pool or ProcessPoolExecutor(
                    self.count, initializer=_tether, initargs=[os.getpid()], env=_ONE_THREAD | {"PYTHONSAFEPATH": "1"}
                )
                answer = cast(Executor, self._pool).submit(work, job)
            return answer.result()
        except RuntimeError as error:
            current_cancellation().check()  # cancelling kills the workers
            if not isinstance(error, BrokenExecutor):
                raise
            raise TransientError(
                "A worker process ended in the middle of a job, perhaps for want of memory. Run again, or lower run.threads."
            ) from error

    def kill(self) -> None:
        with self._lock:
            if self._pool:
                self._pool.shutdown(kill_workers=True)


def _tether(night: int) -> None:
    """A worker leaves Ctrl-C to the night's process, and ends if that is killed."""

    def watch() -> None:
        while os.getppid() == night:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
