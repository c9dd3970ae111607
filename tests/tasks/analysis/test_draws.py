"""A part's forecast follows from records, never from names, order or batches."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from analytics.life import renewals
from tasks.modelling import life_data
from tests.support import renewed, weibull_life
from tests.workbench import Workbench

pytestmark = pytest.mark.slow

TABLES = {"removal_forecasts": "part_number", "unit_risk": "part_number", "forecast_scores": "subject"}


def stays():
    """Fitted parts with and without a schedule, and parts with too few failures for a fit."""
    parts = [
        ("B", 3000, 1e9),
        ("C", 5000, 1e9),
        ("D", 4000, 3000),
        ("E", 5000, 3500),
        ("F", 1.5e5, 1e9),
        ("G", 2e5, 1e9),
    ]
    random = np.random.default_rng(1)
    return pl.concat(
        (
            renewed(part, weibull_life(2, scale), random, positions=20, days=1500, hard_time=due)
            for part, scale, due in parts
        ),
        how="vertical_relaxed",
    )


def forecasts(**new_names):
    """The tables, with every part under its old name."""
    bench = Workbench(components=stays().with_columns(pl.col("part_number").replace(new_names))).analyse("removals")
    old_names = {new: old for old, new in new_names.items()}
    tables = {}
    for table, part in TABLES.items():
        rows = bench.frame(f"SELECT * EXCLUDE (run_id) FROM results.{table}").with_columns(
            pl.col(part).replace(old_names)
        )
        tables[table] = rows.sort(part, maintain_order=True)
    return tables


@pytest.fixture(scope="module", autouse=True)
def _several_slices_of_units_to_a_part():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(renewals, "_CELLS_AT_A_TIME", 3000)
        yield


@pytest.fixture(scope="module")
def as_named():
    tables = forecasts()
    assert set(tables["removal_forecasts"]["method"]) == {"mle", "weibayes"}
    assert tables["removal_forecasts"]["scheduled_removals"].sum() > 0
    return tables


def assert_same_forecasts(tables, as_named):
    """What is simulated is exactly the same. Sums over all parts may round otherwise in another order."""
    simulated = [
        "life_model_count",
        "scheduled_removals",
        "expected_removals_lower",
        "expected_removals_upper",
        "spares",
    ]
    assert_frame_equal(
        tables["removal_forecasts"][simulated], as_named["removal_forecasts"][simulated], check_exact=True
    )
    for table in TABLES:
        assert_frame_equal(tables[table], as_named[table], rel_tol=1e-12, abs_tol=1e-12)


def test_renaming_parts_changes_no_forecast(as_named):
    assert_same_forecasts(forecasts(B="Z", E="A", F="Y"), as_named)


def test_batches_change_no_forecast(as_named, monkeypatch):
    monkeypatch.setattr(life_data, "_BATCH_ROWS", 1)
    assert_same_forecasts(forecasts(), as_named)
