"""The publish step: books the run, writes every output beside the staged warehouse, and swaps them all in."""

import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path

import polars as pl

from schemas import audit
from schemas.results.history import History
from schemas.results.to_do import ToDoList
from tasks.analysis.containment import Failure, contained, failures_noted
from tasks.analysis.declarations import OutputFolder
from tasks.catalogue import OUTPUT_FOLDERS, RESULTS, TABLES
from tasks.deliver.morning_report import write_report
from tasks.deliver.parquet_copy import export_parquet, parquet_name
from tasks.deliver.summary import Summary, published_summary, refused_files, summarise
from tasks.deliver.to_do import to_do_rows
from tasks.deliver.workbook import write_workbook
from tasks.ingest.inbox.discovery import Plan
from tasks.runtime.cancellation import current_cancellation, result_of
from tasks.runtime.context import Night, StepRecord, is_far_ahead, log, utc_now
from tasks.runtime.project import Project
from tasks.warehouse.database import Connection, append, fetch, open_staged, rewrite, scalar, stop_keeping_open
from tasks.warehouse.publish import keep_only_results, swap_file, swap_in
from tasks.warehouse.staging import copy_published

_OUR_FILES = {"parquet": [parquet_name(table) for table in RESULTS]} | {
    folder.name: [folder.pattern] for folder in OUTPUT_FOLDERS
}


def published_paths(night: Night) -> Iterator[Path]:
    """All that tonight's outputs may replace or take after, and the folders in the project that lead to it."""
    aside = night.project.aside(night.as_of)
    yield from (aside.root.parent, aside.root)
    for place in (night.project, aside):
        yield from (place.warehouse, place.report, place.workbook)
        for name in _OUR_FILES:
            for folder, _, files in os.walk(place.root / name):
                yield from (Path(folder, file) for file in ("", *files))


def publish(night: Night, destination: Project, plan: Plan, steps: Sequence[StepRecord]) -> Summary:
    """Returns the summary of what was published."""
    with open_staged(night.database) as db:
        _book_run(db, night, plan, steps)
        summary = _write_outputs(db, night)
        headlines = fetch(db, "FROM results.history WHERE run_id = ?", night.run_id)
    stop_keeping_open(night.database)
    is_aside = destination != night.project
    if is_aside:
        keep_only_results(night, TABLES)
    current_cancellation().last_check()
    swap_in(night, destination, _OUR_FILES)
    if not is_aside:
        return summary
    if not is_far_ahead(night.as_of):
        _add_to_history(night, headlines)
    return replace(published_summary(destination), refused=summary.refused)  # what lies aside lists no files


def _write_outputs(db: Connection, night: Night) -> Summary:
    """Writes the outputs side by side, since DuckDB's part of each leaves Python free for the others."""

    def write(output: Callable[[Connection, Night], None]) -> None:
        with open_staged(night.database) as own:
            output(own, night)

    with failures_noted() as failures, ThreadPoolExecutor(2) as pool:
        summary = summarise(db, night.project.root)
        stamps = {"run_id": pl.lit(night.run_id), "as_of": pl.lit(night.as_of), "status": pl.lit("ok")}
        rewrite(db, ToDoList, to_do_rows(summary.to_do).with_columns(**stamps).head(len(summary.to_do)))
        exports = [pool.submit(copy_context().run, write, output) for output in (_write_workbook, _checkpoint_and_copy)]
        for folder in OUTPUT_FOLDERS:
            _write_folder(folder, db, night)
        summary = summary.with_failures(failures)
        write_report(db, summary, night.settings.title, Project(night.staging).report)
        for export in exports:
            result_of(export)
    _book_failures(db, night, failures)
    return summary.with_failures(failures)


def _write_folder(folder: OutputFolder, db: Connection, night: Night) -> None:
    """One that fails is published without any of its files, since some may be half written."""
    path = night.staging / folder.name
    path.mkdir()
    contained(f"{folder.name} folder", lambda: folder.write(db, night.settings, path), lambda _: shutil.rmtree(path))
    path.mkdir(exist_ok=True)


def _checkpoint_and_copy(db: Connection, night: Night) -> None:
    db.execute("CHECKPOINT")
    export_parquet(db, Project(night.staging).parquet, night.run_id, RESULTS)


def _write_workbook(db: Connection, night: Night) -> None:
    if night.settings.output.excel_rows:
        write_workbook(db, Project(night.staging).workbook, night.settings.output.excel_rows)


def _book_run(db: Connection, night: Night, plan: Plan, steps: Sequence[StepRecord]) -> None:
    refused = len({file for file, _, _ in refused_files(db, night.run_id)})
    has_failure = any(step.status == "failed" for step in steps)
    now = utc_now()
    run = {
        "run_id": night.run_id,
        "as_of": night.as_of,
        "started_at": night.started_at,
        "finished_at": now,
        "seconds": (now - night.started_at).total_seconds(),
        "version": version("onwing"),
        "settings_hash": night.settings.digest(),
        "runner": night.runner,
        "status": "partial" if refused or has_failure else "ok",
        "files_read": len(plan.new),
        "files_unchanged": len(plan.unchanged),
        "files_refused": refused,
        "is_backfill": night.is_backfill,
    }
    append(db, audit.Runs, pl.DataFrame([run]))
    append(db, audit.Steps, pl.DataFrame([asdict(step) | {"run_id": night.run_id} for step in steps]))


def _book_failures(db: Connection, night: Night, failures: Sequence[Failure]) -> None:
    """The run is booked before its outputs are made from it, so the pieces of those that failed are added after."""
    if not failures:
        return
    for failure in failures:
        log.error("%s: failed: %s", failure.what, failure.message, extra={"traceback": failure.traceback})
    steps = pl.DataFrame([{"step": failure.what, "message": failure.message} for failure in failures])
    steps = steps.unique("step", keep="first", maintain_order=True)
    append(db, audit.Steps, steps.with_columns(run_id=pl.lit(night.run_id), status=pl.lit("failed")))
    db.execute("UPDATE audit.runs SET status = 'partial' WHERE run_id = ?", [night.run_id])
    db.execute("CHECKPOINT")


def _add_to_history(night: Night, headlines: pl.DataFrame) -> None:
    """All that a run for a past date changes in the current warehouse."""
    copy_published(night, TABLES)
    with open_staged(night.database) as db:
        db.execute("DELETE FROM results.history WHERE as_of = ?", [night.as_of])
        append(db, History, headlines)
        export_parquet(db, night.staging, scalar(db, "SELECT arg_max(run_id, rowid) FROM audit.runs"), [History])
        db.execute("CHECKPOINT")
    stop_keeping_open(night.database)
    swap_file(night.database, night.project.warehouse)
    folder, name = night.project.parquet, parquet_name(History)
    folder.mkdir(exist_ok=True)
    swap_file(night.staging / name, folder / name, list(folder.glob("*.parquet")), [night.project.warehouse])
