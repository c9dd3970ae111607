"""`python -m onwing.validation PAGE` runs the trials and writes the page. It ends with 1 if a target is missed."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import polars as pl

from onwing.validation.page import misses, page
from onwing.validation.replicates import run_trial
from onwing.validation.trials import TRIALS

_SEEDS_A_NIGHT = 50


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m onwing.validation", description=__doc__)
    parser.add_argument("page", type=Path)
    parser.add_argument("--replicates", type=int, default=150, choices=range(1, 1_001), metavar="N")
    parser.add_argument("--only", default="", help="Run only the trials whose names hold this text.")
    asked = parser.parse_args()
    nights = [
        (trial, seeds)
        for trial in TRIALS
        if asked.only.lower() in trial.name.lower()
        for seeds in _in_nights(trial.seeds_factor * asked.replicates)
    ]
    if not nights:
        parser.error(f"no trial's name holds {asked.only!r}")
    found = []
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:
        for (trial, seeds), scores in zip(nights, pool.map(run_trial, *zip(*nights, strict=True)), strict=True):
            print(f"{trial.name}: {seeds.stop} seeds", file=sys.stderr, flush=True)
            found.append(scores)
    asked.page.write_text(page(pl.concat(found), asked.replicates), "utf-8")
    return 1 if misses(pl.concat(found)) else 0


def _in_nights(count: int) -> list[range]:
    return [range(first, min(first + _SEEDS_A_NIGHT, count)) for first in range(0, count, _SEEDS_A_NIGHT)]


if __name__ == "__main__":
    sys.exit(main())
