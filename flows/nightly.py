"""The night as a Prefect flow, with a task for each step."""

from collections.abc import Callable
from contextlib import nullcontext
from datetime import date
from typing import Any, cast

from prefect import Task, allow_failure, flow, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.states import Cancelled, Completed, Failed
from tenacity import RetryCallState, Retrying, retry_if_exception_type, stop_after_attempt, wait_chain, wait_fixed

from flows.assets import record_assets
from flows.cancellation import cancellable, end_as_cancelled, is_cancelled
from flows.cluster import on_cluster
from flows.logs import logs_to_prefect
from flows.outcome import outcome_passed_on
from flows.signals import report_crash, report_failure, report_night
from tasks.deliver.notify import failure_made_known
from tasks.deliver.summary import Summary
from tasks.night import STEPS, SUMMARY, run_step, sole_writer, walk
from tasks.runtime.cancellation import cancellation_scope, current_cancellation
from tasks.runtime.context import Night, StepRecord, log
from tasks.runtime.errors import TransientError
from tasks.runtime.project import Project

RETRY_SECONDS = [60.0, 300.0]
LAST_TASK = "report"


def _as_task(name: str, work: Callable[..., Any]) -> Task[..., Any]:
    return task(name=name, cache_policy=NO_CACHE, persist_result=False)(work)


def _step(name: str, night: Night) -> State[Any]:
    try:
        record = run_step(name, night)
    except BaseException:
        if is_cancelled():
            return Cancelled()
        raise
    if record.status == "failed":
        return Failed(message=record.message, data=record)
    return Completed(name="Skipped" if record.status == "no_data" else "Completed", message=record.message, data=record)


def _run_steps(night: Night) -> dict[str, StepRecord]:
    states: dict[str, State[Any]] = {}
    records = {}
    needs = {step.name: step.needs for step in STEPS}

    def run(name: str) -> None:
        earlier = [allow_failure(states[needed]) for needed in needs[name]]
        states[name] = _as_task(name, _step)(name, night, return_state=True, wait_for=earlier)
        current_cancellation().check()
        found = states[name].result(raise_on_failure=False)
        if isinstance(found, BaseException):
            raise found
        records[name] = found

    walk(night, run)
    return records


def _attempt(
    project_dir: str, as_of: date | None, dask_scheduler: str | None, *, is_backfill: bool, full: bool
) -> Summary:
    project = Project.at(project_dir)
    night = Night(
        project, project.settings(), as_of or date.today(), runner="prefect", is_backfill=is_backfill, is_full=full
    )
    address = dask_scheduler or night.settings.cluster.dask_scheduler
    with sole_writer(night):
        with on_cluster(address, night.settings.cluster) if address else nullcontext():
            steps = _run_steps(night)
        summary = SUMMARY.get(night)
        # The night is published, so nothing from here on may fail it.
        try:
            if summary.folder == project.root:
                record_assets(night, steps)
        except Exception as error:
            log.warning("the tables were not recorded as assets (%s)", type(error).__name__)
        _as_task(LAST_TASK, _report)(night, return_state=True)
        return summary


def _report(night: Night) -> None:
    report_night(night, SUMMARY.get(night))


def _retrying(retries: int) -> Retrying:
    """A retry starts the whole night again, since a step that stopped halfway has spoiled the staged copy."""

    def announce(state: RetryCallState) -> None:
        log.warning("%s Trying again in %.0f s.", state.outcome and state.outcome.exception(), state.upcoming_sleep)

    return Retrying(
        retry=retry_if_exception_type(TransientError),
        stop=stop_after_attempt(retries + 1),
        wait=wait_chain(*map(wait_fixed, RETRY_SECONDS)),
        sleep=current_cancellation().sleep,
        before_sleep=announce,
        reraise=True,
    )


@flow(name="onwing-nightly", persist_result=False, on_failure=[report_failure], on_crashed=[report_crash])
def nightly(
    project_dir: str = ".",
    as_of: date | None = None,
    dask_scheduler: str | None = None,
    retries: int = 0,
    is_backfill: bool = False,
    full: bool = False,
) -> Summary:
    """Loads the project's inbox, runs the analyses and publishes. `as_of` defaults to today.

    Only faults that may pass are retried: another run holding the lock, or a file system or cluster that stalls.
    With `is_backfill`, nobody is told of alerts or of a failure. With `full`, nothing is taken from earlier nights' work.
    """
    summary: Summary | None
    with cancellation_scope():
        try:
            with outcome_passed_on() as outcome, logs_to_prefect(), cancellable():
                with nullcontext() if is_backfill else failure_made_known(Project.at(project_dir)):
                    summary = _retrying(retries)(
                        _attempt, project_dir, as_of, dask_scheduler, is_backfill=is_backfill, full=full
                    )
                outcome.set_result(summary)
        except BaseException:
            if not is_cancelled():
                raise
            summary = None
    if summary is None:
        return cast(Summary, end_as_cancelled("Nothing was published."))
    if summary.status == "ok":
        return summary
    # Prefect hands a state's data to the caller, who gets the summary as from any other night.
    message = f"Files refused: {len(summary.refused)}. Analyses failed: {len(summary.failed)}."
    return cast(Summary, Completed(name="Partial", message=message, data=summary))
