"""Steps, what they return, and how they run without Prefect."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import Any, Generic, TypeVar

from tasks.runtime.cancellation import current_cancellation, first_done, winding_down
from tasks.runtime.context import Night, StepRecord, StepStatus, log, show_progress
from tasks.runtime.pool import jobs_at_a_time

Value = TypeVar("Value")


@dataclass(frozen=True)
class Step:
    """`work` is given the night, and then each finished step that it `needs`. A StepStatus that it returns is booked."""

    name: str
    work: Callable[..., object]
    needs: tuple[str, ...] = ()


@dataclass(frozen=True)
class Finished(Generic[Value]):
    record: StepRecord
    value: Value


def run_step(step: Step, night: Night, earlier: Sequence[Finished[Any]]) -> Finished[Any]:
    current_cancellation().check()
    started = time.perf_counter()
    value = step.work(night, *earlier)
    outcome = value if isinstance(value, StepStatus) else StepStatus("ok")
    record = StepRecord(step.name, outcome.status, outcome.message, time.perf_counter() - started)
    if outcome.status == "failed":
        details = {"traceback": outcome.traceback}
        log.error("%s: failed in %.1f s: %s", step.name, record.seconds, outcome.message, extra=details)
    else:
        log.info("%s: %s in %.1f s", step.name, outcome.status.replace("_", " "), record.seconds)
    return Finished(record, value)


def graph_of(steps: Sequence[Step]) -> TopologicalSorter[str]:
    return TopologicalSorter({step.name: step.needs for step in steps})


def steps_at_a_time(night: Night) -> int:
    """One more than there are cores, since an analysis often only waits for the worker processes."""
    jobs = jobs_at_a_time(night.settings.run.threads)
    return jobs + (jobs > 1)


def run_steps(steps: Sequence[Step], night: Night) -> dict[str, Finished[Any]]:
    """Runs each step as soon as those that it needs have finished. This thread only waits, and so hears signals."""
    by_name, graph = {step.name: step for step in steps}, graph_of(steps)
    finished: dict[str, Finished[Any]] = {}
    running: set[Future[Finished[Any]]] = set()
    graph.prepare()
    pool = ThreadPoolExecutor(steps_at_a_time(night))
    try:
        with winding_down(running):
            while graph.is_active():
                for step in (by_name[name] for name in graph.get_ready()):
                    earlier = [finished[name] for name in step.needs]
                    running.add(pool.submit(copy_context().run, run_step, step, night, earlier))
                for future in first_done(running):
                    running.remove(future)
                    name = future.result().record.step
                    finished[name] = future.result()
                    graph.done(name)
                show_progress("The night", len(finished), len(steps))
    finally:
        pool.shutdown(wait=False)
    return finished
