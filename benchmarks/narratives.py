"""What narratives add to a night. They run beside its other analyses, so the two are compared in CPU time."""

from pathlib import Path

from benchmarks.inboxes import LAST_DAY
from benchmarks.processes import Cost, measured
from benchmarks.timing import report

_ALONE = """
import sys
from datetime import date
from pathlib import Path
import duckdb
from schemas.settings import Settings
from tasks.facts.inputs import Inputs
from tasks.subjects.narratives import analysis, codes
folder = Path(sys.argv[1])
with duckdb.connect(folder / "warehouse.duckdb", read_only=True) as db:
    inputs = Inputs(db, date.fromisoformat(sys.argv[2]), Settings(), folder)
    for compute in (analysis.compute, codes.compute) if sys.argv[3:] else ():
        compute(inputs)
"""


def report_narratives(folder: Path, night: Cost) -> None:
    """Runs them again in a process of their own, and takes off what such a process costs to start."""
    start, alone = measured("-c", _ALONE, folder, LAST_DAY), measured("-c", _ALONE, folder, LAST_DAY, "compute")
    added = alone.cpu_seconds - start.cpu_seconds
    note = f"Alone they took {alone.seconds - start.seconds:.1f} s and {alone.peak_gb:.2f} GB."
    report("CPU time of its narratives", added, "of the rest of that night", night.cpu_seconds - added, 0.2, note)
