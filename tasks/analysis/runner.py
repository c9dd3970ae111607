"""Runs one analysis and stores its rows, so that its failure spoils nothing else."""

import threading
from collections.abc import Sequence

import polars as pl

from schemas.feeds.catalogue import FEEDS
from schemas.table import checked, columns_of, conform
from tasks.analysis.consequences import bases_of, marked
from tasks.analysis.containment import contained, failures_noted
from tasks.analysis.declarations import Analysis, Results
from tasks.facts.inputs import Inputs, with_parts_feed
from tasks.runtime.context import Night, StepStatus
from tasks.warehouse.database import fetch, insert, open_staged, scalar
from tasks.warehouse.staging import earlier_night

_facts_by_run: dict[str, dict[object, object]] = {}
_one_writer = threading.Lock()


def forget_loaded_facts(night: Night) -> None:
    _facts_by_run.pop(night.run_id, None)


def run_analysis(analysis: Analysis, night: Night, failed_earlier: Sequence[str]) -> StepStatus:
    """Replaces the analysis's rows, or marks them stale if it fails. `failed_earlier` are among its `after`."""
    with open_staged(night.database) as db, failures_noted() as failures:
        loaded = _facts_by_run.setdefault(night.run_id, {})
        inputs = with_parts_feed(Inputs(db, night.as_of, night.settings, night.project.root, loaded))
        has_data = _is_unlocked(analysis, inputs)

        def compute() -> Results | None:
            if failed_earlier and not analysis.takes_stale:
                raise RuntimeError(f"it needs the results of {failed_earlier[0]}, which failed")
            return _validated(analysis.compute(inputs), analysis, night, inputs) if has_data else {}

        frames = contained(analysis.name, compute, lambda _: None)
        with _one_writer:
            if frames is None:
                _keep_as_stale(analysis, night, inputs)
            else:
                _store(frames, analysis, inputs)
    if failures:  # its own, or those of pieces that it has contained and left out
        reasons = (one.message if one.what == analysis.name else f"{one.what}: {one.message}" for one in failures)
        return StepStatus("failed", "; ".join(reasons), "".join(one.traceback for one in failures))
    if has_data:
        return StepStatus("ok")
    return StepStatus("no_data", f"needs the {' or '.join(analysis.unlocked_by)} feed")


def _store(frames: Results, analysis: Analysis, inputs: Inputs) -> None:
    db = inputs.db
    for table in analysis.tables:
        if analysis.replaces:
            db.execute(f"DELETE FROM {table.__table__} WHERE {analysis.replaces(inputs)}")
        if table not in frames:
            continue
        rows = frames[table]
        if "analysis" in columns_of(table):
            # Several analyses write here, and which finishes first must not show in the order of the rows.
            rows = pl.concat([db.sql(f"FROM {table.__table__}").pl()[rows.columns], rows]).sort(
                "analysis", maintain_order=True
            )
            db.execute(f"DELETE FROM {table.__table__}")
        insert(db, table, rows)


def _keep_as_stale(analysis: Analysis, night: Night, inputs: Inputs) -> None:
    """Leaves a failed analysis with its rows from the published warehouse."""
    db = inputs.db
    if analysis.replaces:
        for table in analysis.tables:
            db.execute(f"UPDATE {table.__table__} SET status = 'stale' WHERE {analysis.replaces(inputs)}")
    elif night.project.warehouse.exists():
        with earlier_night(night, db):
            listed = "SELECT schema_name || '.' || table_name FROM duckdb_tables() WHERE database_name = 'earlier'"
            published = fetch(db, listed).to_series()
            for table in (table for table in analysis.tables if table.__table__ in published):
                # Several analyses may write to a table with an `analysis` column.
                is_own = f"analysis = '{analysis.name}'" if "analysis" in columns_of(table) else "true"
                stale = f"SELECT * REPLACE ('stale' AS status) FROM earlier.{table.__table__} WHERE {is_own}"
                db.execute(f"INSERT INTO {table.__table__} BY NAME {stale}")


def _is_unlocked(analysis: Analysis, inputs: Inputs) -> bool:
    tables = [FEEDS[feed].table.__table__ for feed in analysis.unlocked_by]
    return not tables or any(scalar(inputs.db, f"SELECT count(*) FROM {table}") for table in tables)


def _validated(results: Results, analysis: Analysis, night: Night, inputs: Inputs) -> Results:
    """The rows in their tables' columns and types. Those that do not name their night are stamped with this one."""
    stamps = {"run_id": night.run_id, "as_of": night.as_of, "status": "ok", "analysis": analysis.name}
    frames = {}
    for table, frame in results.items():
        if frame.height:
            rows = conform(frame, table)
            stamped = (pl.col(name).fill_null(pl.lit(stamp)) for name, stamp in stamps.items() if name in rows)
            frames[table] = checked(
                marked(rows.with_columns(stamped), bases_of(table, analysis.unlocked_by), inputs), table
            )
    return frames
