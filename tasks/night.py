"""The night, declared once as steps. `run_locally` runs them in this process, and the Prefect flow submits them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

from tasks.analysis.declarations import Analysis
from tasks.analysis.runner import forget_loaded_facts, run_analysis
from tasks.catalogue import ANALYSES, REWRITTEN_RESULTS, SUBJECTS, TABLES
from tasks.deliver.notify import announce
from tasks.deliver.outputs import publish, published_paths
from tasks.deliver.summary import Summary
from tasks.derive.books.cross_checks import warn_of_records
from tasks.derive.step import DERIVED_TABLES, derive
from tasks.ingest.inbox.arrivals import Arrivals, discard_batches, validate
from tasks.ingest.inbox.discovery import Plan, discover
from tasks.ingest.inbox.reading import ReadFiles, read
from tasks.ingest.inbox.refusals import forget_closed_refusals
from tasks.ledger.booking import merge
from tasks.ledger.corrections import Corrections, apply_corrections
from tasks.ledger.journal import load_journal
from tasks.runtime.cancellation import time_limit
from tasks.runtime.context import Night, StepStatus
from tasks.runtime.pool import worker_processes
from tasks.runtime.project import Project
from tasks.runtime.steps import Finished, Step, run_steps
from tasks.warehouse.database import open_staged
from tasks.warehouse.failures import explained
from tasks.warehouse.staging import clear_the_way, discard_staging, stage


@dataclass(frozen=True)
class _Staged:
    """The `destination` is the project, or a folder aside for another date."""

    destination: Project
    corrections: Corrections


def _stage(night: Night) -> _Staged:
    clear_the_way(night, published_paths(night))
    destination = stage(night, TABLES, (*DERIVED_TABLES, *REWRITTEN_RESULTS))
    with open_staged(night.database) as db:
        forget_closed_refusals(db, night.project)
    return _Staged(destination, apply_corrections(night))


def _discover(night: Night, _: Finished[_Staged]) -> Plan:
    return discover(night)


def _read(night: Night, plan: Finished[Plan]) -> ReadFiles:
    return read(night, plan.value.new)


def _validate(night: Night, plan: Finished[Plan], files: Finished[ReadFiles]) -> Arrivals:
    return validate(night, plan.value, files.value)


def _merge(night: Night, staged: Finished[_Staged], arrivals: Finished[Arrivals]) -> frozenset[str]:
    changed_feeds = merge(night, arrivals.value, staged.value.corrections)
    discard_batches(night)
    load_journal(night)
    return changed_feeds


def _derive(night: Night, changed_feeds: Finished[frozenset[str]]) -> None:
    derive(night, changed_feeds.value)


def _analyse(analysis: Analysis, night: Night, *earlier: Finished[object]) -> StepStatus:
    return run_analysis(analysis, night, [step.record.step for step in earlier if step.record.status == "failed"])


def _publish(night: Night, *earlier: Finished[Any]) -> Summary:
    forget_loaded_facts(night)
    with open_staged(night.database) as db:
        for warn in filter(None, (subject.warnings for subject in SUBJECTS)):
            warn_of_records(db, warn(db).with_columns(records=None))
    values = {step.record.step: step.value for step in earlier}
    staged: _Staged = values["stage"]
    arrivals: Arrivals = values["validate"]
    return publish(night, staged.destination, arrivals.plan, [step.record for step in earlier])


def _notify(night: Night, summary: Finished[Summary]) -> None:
    if summary.value.folder == night.project.root:  # the alerts of another date are no news
        announce(night, summary.value)


_LOADING = (
    Step("stage", _stage),
    Step("discover", _discover, ("stage",)),
    Step("read", _read, ("discover",)),
    Step("validate", _validate, ("discover", "read")),
    Step("merge", _merge, ("stage", "validate")),
    Step("derive", _derive, ("merge",)),
)
_ANALYSING = tuple(Step(one.name, partial(_analyse, one), ("derive", *one.after)) for one in ANALYSES)
STEPS = (
    *_LOADING,
    *_ANALYSING,
    Step("publish", _publish, tuple(step.name for step in (*_LOADING, *_ANALYSING))),
    Step("notify", _notify, ("publish",)),
)


@contextmanager
def sole_writer(night: Night) -> Iterator[None]:
    """Holds the project's lock around the steps, keeps them to their time limit, and clears up after them."""
    limits = night.settings.run
    with night.project.writer_lock(), time_limit(limits.time_limit_minutes, "The night", "run.time_limit_minutes"):
        try:
            try:
                with worker_processes(limits.threads):
                    yield
            finally:
                forget_loaded_facts(night)
                discard_staging(night)
        except Exception as error:
            failure = explained(error, night.project)
            if failure is error:
                raise
            raise failure from error


def load_records(night: Night) -> None:
    """The steps before the analyses, which leave the records in the staged copy. For use inside `sole_writer`."""
    run_steps(_LOADING, night)


def run_locally(night: Night) -> Summary:
    with sole_writer(night):
        return cast(Summary, run_steps(STEPS, night)["publish"].value)
