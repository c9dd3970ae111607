"""The night as a Prefect flow, with a task for each step."""

from contextlib import nullcontext
from datetime import date
from typing import Any

from prefect import flow, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.futures import PrefectFuture, wait
from prefect.task_runners import ThreadPoolTaskRunner

from flows.cluster import on_cluster
from flows.signals import report_crash, report_failure, report_night
from tasks.context import Night, tracked
from tasks.deliver.summary import Summary
from tasks.errors import TransientError
from tasks.night import STEPS, SUMMARY, run_step, sole_writer
from tasks.project import Project

RETRY_SECONDS = [60.0, 300.0]


def _may_pass(_task: Any, _run: Any, state: State[Any]) -> bool:
    return isinstance(state.result(raise_on_failure=False), TransientError)


# Retries start the whole night again, since a step that stopped halfway has spoiled the staged copy.
@task(name="night", cache_policy=NO_CACHE, persist_result=False, retry_condition_fn=_may_pass)
def _attempt(project_dir: str, as_of: date | None, dask_scheduler: str | None) -> Summary:
    project = Project.at(project_dir)
    night = Night(project, project.settings(), as_of or date.today(), runner="prefect")
    address = dask_scheduler or night.settings.cluster.dask_scheduler
    with sole_writer(night), on_cluster(address) if address else nullcontext():
        futures: dict[str, PrefectFuture[None]] = {}
        for step in STEPS:
            as_task = task(name=step.name, cache_policy=NO_CACHE, persist_result=False)(run_step)
            futures[step.name] = as_task.submit(
                step.name, night, return_state=False, wait_for=[futures[name] for name in step.needs]
            )
        try:
            for step in tracked("The night", STEPS):
                futures[step.name].result()
        finally:
            wait(list(futures.values()))  # the lock must outlast every task
        summary = SUMMARY.get(night)
        report_night(project, summary)
        return summary


# DuckDB has one writer, and each step already uses every core.
@flow(
    name="onwing-nightly",
    task_runner=ThreadPoolTaskRunner(max_workers=1),
    persist_result=False,
    on_failure=[report_failure],
    on_crashed=[report_crash],
)
def nightly(
    project_dir: str = ".", as_of: date | None = None, dask_scheduler: str | None = None, retries: int = 0
) -> Summary:
    """Loads the project's inbox, runs the analyses and publishes. `as_of` defaults to today.

    Only faults that may pass are retried: another run holding the lock, or a file system or cluster that stalls.
    """
    return _attempt.with_options(retries=retries, retry_delay_seconds=RETRY_SECONDS)(project_dir, as_of, dask_scheduler)
