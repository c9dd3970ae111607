"""The simulator's interruptions, deferrals and targets, and the demo's figures against their truth."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from onwing.simulation.airline import simulate_airline
from onwing.simulation.truth import Scenario
from tests.support import AS_OF, cli

NEW_FEEDS = {"interruptions", "deferrals", "targets"}


def assert_as_in_truth(demo, figures):
    """The last month is left out: open items are counted today, and the truth ends yesterday."""
    truth = pl.read_csv(demo.root / "true-programme.csv", try_parse_dates=True).select(figures.columns)
    is_over = pl.col("month") < truth["month"].max()
    assert_frame_equal(
        figures.filter(is_over), truth.filter(is_over), check_dtypes=False, check_row_order=False, rel_tol=1e-7
    )


def test_the_programmes_feeds_leave_all_other_draws_alone():
    alone, apart = (
        simulate_airline(Scenario(12, 3, 1, 8, AS_OF, has_programme_feeds=has)).feeds for has in (False, True)
    )
    assert set(apart) - set(alone) == NEW_FEEDS
    assert [name for name, rows in alone.items() if not rows.equals(apart[name])] == ["logbook"]
    kept = ["tail", "date", "entry_id", "ata", "discrepancy", "deferred"]
    assert alone["logbook"].join(apart["logbook"], on=kept, how="anti", nulls_equal=True).is_empty()


@pytest.mark.parametrize(("options", "feeds"), [((), NEW_FEEDS), (("--logbook-only",), set())])
def test_interruptions_are_in_one_file_or_the_other(tmp_path, options, feeds):
    assert cli("simulate", tmp_path, "--aircraft", 3, "--years", 1, *options).exit_code == 0
    assert {path.stem for path in (tmp_path / "inbox").iterdir()} & NEW_FEEDS == feeds
    assert ("delay_minutes" in pl.read_csv(tmp_path / "inbox/logbook.csv").columns) == (not feeds)


def test_the_demos_dispatch_reliability_is_the_true_one(demo):
    assert_as_in_truth(
        demo,
        demo.frame("""
            SELECT model, month, reports, cabin_reports, delays, cancellations, shutdowns, dispatch_reliability
            FROM results.fleet_metrics WHERE ata = 'all' AND window_months = 1
        """),
    )


def test_the_demos_deferrals_are_the_true_ones(demo):
    assert_as_in_truth(
        demo,
        demo.frame("""
            SELECT model, month, opened AS deferrals_opened, open_items AS deferrals_open, overdue AS deferrals_overdue
            FROM results.deferral_metrics
        """),
    )


def test_the_demo_begins_with_its_latest_shutdown(demo):
    latest = demo.one("FROM core.interruptions WHERE engine_shutdown AND etops ORDER BY date DESC LIMIT 1")
    first_item = demo.output.partition("  1. ")[2].partition("  2. ")[0]
    assert latest["tail"] in first_item
    assert str(latest["date"]) in first_item
