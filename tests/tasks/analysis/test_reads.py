"""What an analysis declares that it reads is all that it needs, and the night's order follows from that."""

from contextlib import contextmanager

import duckdb
import pytest

from schemas.results.exposure import Exposure
from tasks.analysis.declarations import Analysis
from tasks.analysis.dependencies import linked
from tasks.analysis.fact_tables import PART_SETTINGS
from tasks.catalogue import ANALYSES
from tasks.facts.inputs import Inputs, with_parts_feed
from tasks.runtime.project import Project
from tasks.warehouse.database import open_published

BY_NAME = {analysis.name: analysis for analysis in ANALYSES}


@contextmanager
def seeing_only(tables, demo, settings):
    with open_published(demo.root / "warehouse.duckdb") as db:
        ((as_of,),) = db.execute("SELECT max(as_of) FROM audit.runs").fetchall()
        db.execute("USE memory; CREATE SCHEMA core; CREATE SCHEMA results; CREATE SCHEMA audit")
        for table in tables:
            db.execute(f"CREATE VIEW {table.__table__} AS FROM warehouse.{table.__table__}")
        yield Inputs(db, as_of, settings, demo.root)


@pytest.fixture(scope="module")
def settings(demo):
    with seeing_only(PART_SETTINGS, demo, Project.at(demo.root).settings()) as inputs:
        return with_parts_feed(inputs).settings


@pytest.mark.parametrize("name", BY_NAME)
def test_an_analysis_needs_no_table_but_those_that_it_declares(demo, settings, name):
    analysis = BY_NAME[name]
    with seeing_only(analysis.reads, demo, settings) as inputs:
        assert any(rows.height for rows in analysis.compute(inputs).values())
        assert not analysis.replaces or analysis.replaces(inputs)


def test_a_table_that_is_not_declared_is_missed(demo, settings):
    with seeing_only([], demo, settings) as inputs, pytest.raises(duckdb.CatalogException):
        BY_NAME["exposure"].compute(inputs)


def test_an_analysis_comes_after_those_whose_results_it_reads():
    assert BY_NAME["task_intervals"].after == ("exposure", "life_fits", "risk")


def test_a_reader_that_is_listed_before_its_writer_is_refused():
    reader, writer = Analysis("reader", dict, (), reads=(Exposure,)), Analysis("writer", dict, (Exposure,), reads=())
    with pytest.raises(ValueError, match="reader reads the results of writer"):
        linked([reader, writer])
