"""Frames in, frames out: records go straight into a scratch warehouse, and only the analyses that a test names run."""

import re
import shutil
import tempfile
import tomllib
import weakref
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from schemas.feeds.catalogue import FEEDS
from schemas.settings import Settings
from tasks.analysis.runner import forget_loaded_facts
from tasks.catalogue import TABLES
from tasks.derive.step import derive
from tasks.facts.inputs import Inputs, with_parts_feed
from tasks.ingest.reader import read_tables, validate_table
from tasks.runtime.context import Night
from tasks.runtime.project import Project
from tasks.warehouse.database import fetch, insert, open_staged
from tasks.warehouse.staging import copy_published, discard_staging
from tests.support import AS_OF, Queries, run_analyses

_FROM_THE_LEDGER = {"results.alert_records", "results.data_quality"}


class Workbench(Queries):
    """Records by feed, each a frame or CSV text, with all that is derived from them. `settings` is TOML.

        bench = Workbench(logbook=entries, utilization=flying).analyse("metrics")
        assert bench.value("SELECT sum(reports) FROM results.fleet_metrics") == 6

    There is no inbox, ledger or report. So warnings, rival versions of a record and a second night take a Playground.
    """

    def __init__(self, settings="", as_of=AS_OF, **records):
        project = Project(Path(tempfile.mkdtemp(prefix="onwing-workbench-")))
        self._night = night = Night(project, Settings.model_validate(tomllib.loads(settings)), as_of)
        self._analysed = set()
        weakref.finalize(self, _clear_away, night)
        night.staging.mkdir(parents=True)
        copy_published(night, TABLES)
        with open_staged(night.database) as db:
            for name, rows in records.items():
                insert(db, FEEDS[name].table, _as_records(rows, FEEDS[name], night.settings))
        derive(night, frozenset(records))

    def analyse(self, *names):
        self._analysed |= {table.__table__ for one in run_analyses(self._night, names) for table in one.tables}
        return self

    @contextmanager
    def inputs(self):
        """What an analysis is given, for a test that calls a loader or a `compute` itself."""
        night = self._night
        with open_staged(night.database) as db:
            yield with_parts_feed(Inputs(db, night.as_of, night.settings, night.project.root))

    def frame(self, sql):
        """A table that nothing here has filled is refused, since any check that it is empty would pass."""
        unfilled = set(re.findall(r"\b(?:results|audit)\.\w+", sql)) - (self._analysed - _FROM_THE_LEDGER)
        assert not unfilled, f"Nothing has filled {unfilled}: name its analysis, or use a Playground."
        with open_staged(self._night.database) as db:
            return fetch(db, sql)


def _as_records(rows, feed, settings):
    """The rows as the reader types and completes them, each under its key."""
    text, options = rows.write_csv() if isinstance(rows, pl.DataFrame) else rows, settings.for_file(f"{feed.name}.csv")
    (outcome,) = (validate_table(table, options) for table in read_tables(text.encode(), [feed], options))
    assert outcome.status == "loaded", outcome.message
    assert outcome.validated.quarantine.is_empty(), outcome.validated.quarantine.head(3).rows()
    record_key = pl.concat_str(feed.key, feed.label, separator="|", ignore_nulls=True)
    records = outcome.validated.rows.select(*feed.stored, record_key=record_key)
    assert records["record_key"].is_unique().all(), "Only the ledger settles rows that share a key: use a Playground."
    return records


def _clear_away(night):
    forget_loaded_facts(night)
    discard_staging(night)
    shutil.rmtree(night.project.root)
