"""The night, declared once as steps and what each hands on. The CLI walks them; the Prefect flow submits them."""

import errno
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial

import duckdb

from tasks.analysis.declarations import Analysis
from tasks.analysis.runner import forget_loaded_facts, run_analysis
from tasks.analysis.turns import in_turn
from tasks.catalogue import ANALYSES, REWRITTEN_RESULTS, TABLES
from tasks.deliver.notify import announce
from tasks.deliver.outputs import publish, published_paths
from tasks.deliver.summary import Summary
from tasks.derive.step import DERIVED_TABLES, derive
from tasks.ingest.inbox.arrivals import Arrivals, discard_batches, validate
from tasks.ingest.inbox.discovery import Plan, discover
from tasks.ingest.inbox.reading import ReadFiles, read
from tasks.ingest.inbox.refusals import forget_closed_refusals
from tasks.ledger.booking import merge
from tasks.ledger.corrections import Corrections, apply_corrections
from tasks.runtime.cancellation import current_cancellation, time_limit
from tasks.runtime.context import Night, StepRecord, StepStatus, log, tracked
from tasks.runtime.errors import OnwingError, TransientError
from tasks.runtime.freed_memory import give_back_freed_memory
from tasks.runtime.handoff import Handoff
from tasks.runtime.pool import jobs_at_a_time, with_workers
from tasks.runtime.project import Project
from tasks.runtime.side_by_side import side_by_side
from tasks.warehouse.database import damaged, empty_the_cache, open_staged
from tasks.warehouse.reads import tables_read
from tasks.warehouse.staging import clear_the_way, discard_staging, make_gaps_reusable, stage

# What a network file system or a cluster does when it hiccups.
_PASSING = {errno.EAGAIN, errno.EBUSY, errno.EIO, errno.ESTALE, errno.ETIMEDOUT, errno.ECONNRESET, errno.ECONNREFUSED}


@dataclass(frozen=True)
class Step:
    name: str
    work: Callable[[Night], StepStatus | None]
    needs: tuple[str, ...] = ()


_DESTINATION = Handoff("destination", Project)
_CORRECTIONS = Handoff("corrections", Corrections)
_PLAN = Handoff("plan", Plan)
_READ_FILES = Handoff("read-files", ReadFiles)
_ARRIVALS = Handoff("arrivals", Arrivals)
_CHANGED_FEEDS: Handoff[frozenset[str]] = Handoff("changed-feeds", frozenset)
SUMMARY = Handoff("summary", Summary)


def _record_of(step: str) -> Handoff[StepRecord]:
    return Handoff(f"step-{step}", StepRecord)


def _stage(night: Night) -> None:
    clear_the_way(night, published_paths(night))
    _DESTINATION.put(night, stage(night, TABLES, (*DERIVED_TABLES, *REWRITTEN_RESULTS)))


def _discover(night: Night) -> None:
    with open_staged(night.database) as db:
        forget_closed_refusals(db, night.project)
    _CORRECTIONS.put(night, apply_corrections(night))
    _PLAN.put(night, discover(night))


def _read(night: Night) -> None:
    _READ_FILES.put(night, read(night, _PLAN.get(night).new))


def _validate(night: Night) -> None:
    _ARRIVALS.put(night, validate(night, _PLAN.get(night), _READ_FILES.get(night)))


def _merge(night: Night) -> None:
    arrivals = _ARRIVALS.get(night)
    _PLAN.put(night, arrivals.plan)
    _CHANGED_FEEDS.put(night, merge(night, arrivals, _CORRECTIONS.get(night)))


def _derive(night: Night) -> None:
    with ThreadPoolExecutor(1) as pool:
        # Not in the merge step, which may be tried again. Deleting mostly waits for the disk.
        pool.submit(discard_batches, night)
        derive(night, _CHANGED_FEEDS.get(night))
    with open_staged(night.database) as db:
        make_gaps_reusable(db, night)
        # The analyses need the most memory, and read few of the blocks that loading has used.
        empty_the_cache(db, night.settings.run)


def _analyse(analysis: Analysis, night: Night) -> StepStatus:
    failed = [name for name in analysis.after if _record_of(name).get(night).status == "failed"]
    return run_analysis(analysis, night, failed)


def _publish(night: Night) -> None:
    steps = [_record_of(name).get(night) for name in _BOOKED]
    SUMMARY.put(night, publish(night, _DESTINATION.get(night), _PLAN.get(night), steps))


def _notify(night: Night) -> None:
    summary = SUMMARY.get(night)
    if summary.folder == night.project.root:  # the alerts of another date are no news
        announce(night, summary)


_BEFORE_PUBLISHING = (
    Step("stage", _stage),
    Step("discover", _discover, ("stage",)),
    Step("read", _read, ("discover",)),
    Step("validate", _validate, ("read",)),
    Step("merge", _merge, ("validate",)),
    Step("derive", _derive, ("merge",)),
    *(Step(analysis.name, partial(_analyse, analysis), ("derive", *analysis.after)) for analysis in ANALYSES),
)
_BOOKED = tuple(step.name for step in _BEFORE_PUBLISHING)
STEPS = (*_BEFORE_PUBLISHING, Step("publish", _publish, _BOOKED), Step("notify", _notify, ("publish",)))


def run_step(name: str, night: Night) -> StepRecord:
    step = next(step for step in STEPS if step.name == name)
    started = time.perf_counter()
    with current_cancellation().interruptible(), tables_read() as reads:
        outcome = step.work(night) or StepStatus("ok")
    give_back_freed_memory()
    record = StepRecord(name, outcome.status, outcome.message, time.perf_counter() - started, tuple(sorted(reads)))
    if outcome.status == "failed":
        details = {"traceback": outcome.traceback}
        log.error("%s: failed in %.1f s: %s", name, record.seconds, outcome.message, extra=details)
    else:
        log.info("%s: %s in %.1f s", name, outcome.status.replace("_", " "), record.seconds)
    if name in _BOOKED:
        _record_of(name).put(night, record)
    return record


@contextmanager
def sole_writer(night: Night) -> Iterator[None]:
    """Holds the project's lock around the steps, keeps them to their time limit, and clears up after them."""
    minutes = night.settings.run.time_limit_minutes
    with night.project.writer_lock(), time_limit(minutes, "The night", "run.time_limit_minutes"):
        try:
            try:
                yield
            finally:
                forget_loaded_facts(night)
                discard_staging(night)
        except Exception as error:
            failure = _in_plain_words(error, night)
            if failure is error:
                raise
            raise failure from error


def _in_plain_words(error: Exception, night: Night) -> Exception:
    first_line = str(error).partition("\n")[0]
    if isinstance(error, duckdb.Error) and ("orrupt" in first_line or "checksum" in first_line):
        return damaged(night.project.warehouse, error)
    if isinstance(error, duckdb.OutOfMemoryException):
        return OnwingError(f"The night stopped: {first_line}. Raise run.memory_limit_mb, or lower run.threads.")
    if isinstance(error, OSError) and error.errno in _PASSING:
        return TransientError(f"The night stopped on a fault that may pass: {first_line}. Run again.")
    # After a failed write, DuckDB's other connections report the cause on a later line.
    out_of_space = [line for line in str(error).splitlines() if "No space left" in line or "File too large" in line]
    if out_of_space or isinstance(error, OSError | duckdb.IOException):
        cause = out_of_space[0] if out_of_space else first_line
        return OnwingError(
            f"The night stopped: {cause}. Check the free space and permissions in {night.project.root}, and run again."
        )
    return error


def walk(night: Night, run: Callable[[str], object]) -> None:
    """Calls `run` with each step's name. The analyses go side by side."""
    names = [step.name for step in STEPS]
    first, last = names.index(ANALYSES[0].name), names.index(ANALYSES[-1].name)
    jobs = jobs_at_a_time(night.settings.run.threads)

    def in_order() -> Generator[str, None, None]:
        for name in names[:first]:
            run(name)
            yield name
        with with_workers(jobs):
            # One more than there are cores, since an analysis often only waits for the workers.
            yield from side_by_side(in_turn(ANALYSES), run, jobs + (jobs > 1))
        forget_loaded_facts(night)
        for name in names[last + 1 :]:
            run(name)
            yield name

    finished = in_order()
    with closing(finished):
        for _ in tracked("The night", names):
            next(finished)


def run_locally(night: Night) -> Summary:
    with sole_writer(night):
        walk(night, lambda name: run_step(name, night))
        return SUMMARY.get(night)
