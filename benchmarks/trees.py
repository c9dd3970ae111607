"""`onwing fault-tree` on the hard Aralia trees, against SCRAM. It needs both, and says so where one is missing."""

import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

from benchmarks.timing import best_seconds, report

_TARGET_SECONDS = 10
_USUAL_DATA = Path(__file__).parents[2] / "shared" / "data"


def _seconds(*command: str | Path) -> float:
    return best_seconds(partial(subprocess.run, command, check=True, capture_output=True), 3)


def run() -> None:
    trees = sorted(Path(os.environ.get("ONWING_REFERENCE_DATA", _USUAL_DATA)).glob("fault-trees/hard/*.xml"))
    if not trees or not shutil.which("scram"):
        print("Fault trees: skipped. Install scram, and put the trees in fault-trees/hard under ONWING_REFERENCE_DATA.")
        return
    for tree in trees:
        ours = _seconds(sys.executable, "-m", "onwing", "fault-tree", tree)
        theirs = _seconds("scram", "--bdd", "--probability", "true", "--limit-order", "1", tree)
        report(tree.stem, ours, "SCRAM", theirs, _TARGET_SECONDS / theirs, f"The target is {_TARGET_SECONDS} seconds.")
