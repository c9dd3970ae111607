"""The runner stores only what an analysis declares, and contains only faults of our own."""

import errno

import polars as pl
import pytest

from schemas.results.exposure import PartExposure
from tasks.analysis.containment import contained, failures_noted
from tasks.analysis.declarations import Analysis
from tasks.analysis.runner import run_analysis
from tasks.runtime.cancellation import cancellation_scope
from tasks.runtime.errors import CancelledError
from tests.workbench import Workbench


def outcome_of(compute):
    bench = Workbench()
    outcome = run_analysis(Analysis("trial", compute, (PartExposure,), reads=()), bench._night, [])
    with bench.inputs() as inputs:
        return outcome, inputs.frame("SELECT part_number, unit_hours FROM results.part_exposure").rows()


def test_a_mistyped_column_fails_the_analysis_by_name():
    outcome, stored = outcome_of(lambda _: {PartExposure: pl.DataFrame({"part_number": ["P"], "unit_huors": [5.0]})})
    assert (outcome.status, outcome.message) == ("failed", "ContractError: PartExposure does not declare unit_huors")
    assert stored == []


def test_a_column_that_is_left_out_is_empty():
    outcome, stored = outcome_of(lambda _: {PartExposure: pl.DataFrame({"part_number": ["P"]})})
    assert outcome.status == "ok"
    assert stored == [("P", None)]


def test_a_full_disk_is_not_contained():
    def write():
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(OSError, match="No space left"):
        contained("piece", write, str)


def test_an_error_that_a_cancellation_caused_is_not_contained():
    with cancellation_scope() as cancellation, failures_noted() as failures:
        cancellation.cancel(CancelledError("Stopped."))
        with pytest.raises(CancelledError):
            contained("piece", lambda: 1 / 0, str)
    assert failures == []
