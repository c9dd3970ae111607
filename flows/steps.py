"""Submits the night's steps to Prefect, each as a task that depends on those that it needs."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import ExitStack
from typing import Any

from prefect import Task, allow_failure, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.futures import PrefectConcurrentFuture
from prefect.states import Cancelled, Completed, Failed
from prefect.task_runners import ThreadPoolTaskRunner

from flows.cancellation import is_cancelled
from tasks.runtime.cancellation import current_cancellation, result_of, winding_down
from tasks.runtime.context import Night, tracked
from tasks.runtime.steps import Finished, Step, graph_of, run_step, steps_at_a_time


def as_task(name: str, work: Callable[..., Any]) -> Task[..., Any]:
    return task(name=name, cache_policy=NO_CACHE, persist_result=False)(work)


def submit_steps(steps: Sequence[Step], night: Night) -> dict[str, Finished[Any]]:
    """Returns when all have finished, and raises the error of one that stopped the night."""
    by_name = {step.name: step for step in steps}
    tasks: dict[str, PrefectConcurrentFuture[Any]] = {}
    submitted: list[Future[Any]] = []
    with ExitStack() as stack:
        runner: ThreadPoolTaskRunner[Any] = stack.enter_context(ThreadPoolTaskRunner(steps_at_a_time(night)))
        try:
            with winding_down(submitted):
                for name in graph_of(steps).static_order():
                    # A failed analysis fails neither the night nor the tasks after it.
                    earlier = [allow_failure(tasks[needed]) for needed in by_name[name].needs]
                    tasks[name] = runner.submit(_task_of(by_name[name], night), {"earlier": earlier})
                    submitted.append(tasks[name].wrapped_future)
                return {name: _finished(tasks[name]) for name in tracked("The night", list(tasks))}
        finally:
            if current_cancellation().has_stragglers:
                stack.pop_all()  # leaving the runner would wait for them


def _task_of(step: Step, night: Night) -> Task[..., Any]:
    def run(earlier: list[Finished[Any] | BaseException | None]) -> State[Any]:
        finished = [one for one in earlier if isinstance(one, Finished)]
        if len(finished) < len(earlier):
            return Cancelled(message="An earlier step stopped the night.")
        try:
            return _state_of(run_step(step, night, finished))
        except BaseException as error:
            if is_cancelled(error):
                return Cancelled()
            current_cancellation().check()
            raise

    return as_task(step.name, run)


def _state_of(finished: Finished[Any]) -> State[Any]:
    status, message = finished.record.status, finished.record.message
    if status == "failed":
        return Failed(message=message, data=finished)
    return Completed(name="Skipped" if status == "no_data" else "Completed", message=message, data=finished)


def _finished(submitted: PrefectConcurrentFuture[Any]) -> Finished[Any]:
    finished: Finished[Any] | BaseException = result_of(submitted.wrapped_future).result(raise_on_failure=False)
    if isinstance(finished, BaseException):
        raise finished
    return finished
