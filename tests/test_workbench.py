"""The workbench stands in for a night, so it must agree with one, and refuse what only a night can tell."""

from datetime import date

import numpy as np
import pytest
from polars.testing import assert_frame_equal

from tests.support import AS_OF, flying, renewed, weibull_life
from tests.workbench import Workbench

LOGBOOK = "tail,date,ata\nN100AA,2025-01-05,21\n"


def test_it_gives_the_rows_of_a_whole_night(project):
    records = {
        "components": renewed("P", weibull_life(3, 2000), np.random.default_rng(1), positions=4, days=1000),
        "utilization": flying(date(2023, 1, 1), AS_OF, ("N100AA", "N101AA")),
        "logbook": LOGBOOK,
    }
    bench = Workbench(**records).analyse("life_fits", "metrics")
    project.put_feeds(records).run()
    for table in ("core.logbook", "core.components", "results.life_fits", "results.fleet_metrics"):
        rows = f"SELECT COLUMNS(lambda c: c <> 'run_id') FROM {table} ORDER BY ALL"
        assert bench.frame(rows).height
        assert_frame_equal(bench.frame(rows), project.frame(rows))


@pytest.mark.parametrize("table", ["results.life_fits", "audit.warnings"])
def test_a_table_that_nothing_has_filled_is_refused(table):
    with pytest.raises(AssertionError, match="Nothing has filled"):
        Workbench(logbook=LOGBOOK).analyse("metrics").frame(f"FROM {table}")


def test_an_analysis_without_its_feed_is_refused():
    with pytest.raises(AssertionError, match="needs the shop_visits feed"):
        Workbench(logbook=LOGBOOK).analyse("engines")
