"""Runs one analysis and stores its rows, so that its failure spoils nothing else."""

import traceback
from collections.abc import Sequence
from functools import lru_cache

import duckdb
import pandera.polars as pa
import polars as pl

from schemas.feeds.catalogue import FEEDS
from schemas.table import checked_columns, columns_of, conform
from tasks.analysis.declarations import Analysis, Results
from tasks.context import Night, StepStatus
from tasks.derive.inputs import Inputs, with_parts_feed
from tasks.errors import TransientError
from tasks.stopping import current_brake
from tasks.warehouse.database import fetch, insert, open_staged, scalar
from tasks.warehouse.staging import earlier_night

# Filled here where an analysis leaves them out, and then right by construction.
_STAMPED = ("run_id", "as_of", "status")


@lru_cache(maxsize=1)
def _facts_loaded_by(run_id: str) -> dict[object, object]:
    return {}


def forget_loaded_facts() -> None:
    _facts_loaded_by.cache_clear()


def run_analysis(analysis: Analysis, night: Night, failed_earlier: Sequence[str]) -> StepStatus:
    """Replaces the analysis's rows, or marks them stale if it fails. `failed_earlier` are among its `after`."""
    with open_staged(night.database) as db:
        inputs = Inputs(db, night.as_of, night.settings, night.project.root, _facts_loaded_by(night.run_id))
        inputs = with_parts_feed(inputs)
        try:
            if failed_earlier and not analysis.takes_stale:
                raise RuntimeError(f"it needs the results of {failed_earlier[0]}, which failed")
            has_data = _is_unlocked(analysis, inputs)
            frames = _validated(analysis.compute(inputs), analysis, night) if has_data else {}
        except (OSError, duckdb.IOException, TransientError):
            raise
        except (Exception, pl.exceptions.PanicException) as error:
            current_brake().check()
            _keep_as_stale(analysis, night, inputs)
            return StepStatus("failed", f"{type(error).__name__}: {str(error)[:500]}", traceback.format_exc())
        for table in analysis.tables:
            if analysis.replaces:
                db.execute(f"DELETE FROM {table.__table__} WHERE {analysis.replaces(inputs)}")
            if table in frames:
                insert(db, table, frames[table])
    if has_data:
        return StepStatus("ok")
    return StepStatus("no_data", f"needs the {' or '.join(analysis.unlocked_by)} feed")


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


def _validated(results: Results, analysis: Analysis, night: Night) -> Results:
    """The rows in their tables' columns and types, stamped with the night."""
    frames = {}
    for table, frame in results.items():
        if frame.is_empty():
            continue
        status = pl.col("status").fill_null("ok") if "status" in frame.columns else pl.lit("ok")
        stamped = frame.with_columns(
            run_id=pl.lit(night.run_id), as_of=night.as_of, status=status, analysis=pl.lit(analysis.name)
        )
        frames[table] = conform(stamped, table)
        checked = {
            name: column
            for name, column in checked_columns(table).items()
            if name in frame.columns or name not in _STAMPED
        }
        pa.DataFrameSchema(checked).validate(frames[table], lazy=True)
    return frames
