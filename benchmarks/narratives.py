"""What narratives cost for 1,000 simulated aircraft at real logbook rates, with a short history and a long one."""

import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from pathlib import Path

from benchmarks.nights import measured, report_narratives
from onwing.scaffold import create_project
from onwing.simulation.watched_fleet import watched_fleet

_LAST_DAY = date(2025, 12, 31)
_NARRATIVES_ALONE = """
import sys
from datetime import date
from pathlib import Path
import duckdb
from schemas.settings import Settings
from tasks.derive.inputs import Inputs
from tasks.subjects.narratives import analysis, codes
folder = Path(sys.argv[1])
with duckdb.connect(folder / "warehouse.duckdb", read_only=True) as db:
    inputs = Inputs(db, date.fromisoformat(sys.argv[2]), Settings(), folder)
    analysis.compute(inputs)
    codes.compute(inputs)
"""


def _write_fleet(folder: Path, years: int) -> int:
    """Returns the number of logbook entries."""
    project = create_project(folder)
    feeds = watched_fleet(_LAST_DAY, seed=7, planted=10, aircraft=1000, day_count=365 * years).feeds
    for name, rows in feeds.items():
        rows.write_csv(project.inbox / f"{name}.csv")
    return feeds["logbook"].height


def run() -> None:
    for years in (2, 10):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            # A child's peak memory starts from its parent's, so this process must stay small.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as apart:
                entries = apart.submit(_write_fleet, folder, years).result()
            night, night_peak = measured("-m", "onwing", "run", folder, "--as-of", _LAST_DAY)
            _, peak = measured("-c", _NARRATIVES_ALONE, folder, _LAST_DAY)
            print(f"{years} years, {entries:,} entries: the night took {night:.0f} s and {night_peak:.1f} GB.")
            print(f"Narratives, in a process of their own, took {peak:.2f} GB.", flush=True)
            report_narratives(folder, night)
