"""The night as a Prefect flow, with a task for each step."""

from contextlib import nullcontext
from datetime import date
from typing import cast

from prefect import flow
from prefect.states import Completed
from tenacity import RetryCallState, Retrying, retry_if_exception_type, stop_after_attempt, wait_chain, wait_fixed

from flows.assets import materialise_assets
from flows.cancellation import cancellable, end_as_cancelled, is_cancelled
from flows.cluster import on_cluster
from flows.logs import logs_to_prefect
from flows.outcome import outcome_passed_on
from flows.signals import report_crash, report_failure, report_night
from flows.steps import as_task, submit_steps
from tasks.deliver.notify import failure_made_known
from tasks.deliver.summary import Summary
from tasks.night import STEPS, sole_writer
from tasks.runtime.cancellation import cancellation_scope, current_cancellation
from tasks.runtime.context import Night, log
from tasks.runtime.errors import TransientError
from tasks.runtime.project import Project

RETRY_SECONDS = [60.0, 300.0]
LAST_TASK = "report"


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
            finished = submit_steps(STEPS, night)
        summary: Summary = finished["publish"].value
        # The night is published, so nothing from here on may fail it.
        try:
            if summary.folder == project.root:
                materialise_assets(night, {name: step.record for name, step in finished.items()})
        except Exception as error:
            log.warning("the tables were not recorded as assets (%s)", type(error).__name__)
        as_task(LAST_TASK, lambda: report_night(night, summary))(return_state=True)
        return summary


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
        except BaseException as error:
            if not is_cancelled(error):
                raise
            summary = None
    if summary is None:
        return cast(Summary, end_as_cancelled("Nothing was published."))
    if summary.status == "ok":
        return summary
    # Prefect hands a state's data to the caller, who gets the summary as from any other night.
    message = f"Files refused: {len(summary.refused)}. Analyses or pieces of the outputs failed: {len(summary.failed)}."
    return cast(Summary, Completed(name="Partial", message=message, data=summary))
