"""`python -m benchmarks.validation PAGE` runs the trials and writes the page. It ends with 1 if a target is missed."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from multiprocessing import get_context
from pathlib import Path

import polars as pl

from benchmarks.validation.alert_trials import alert_runs
from benchmarks.validation.damage.trial import composed_nights, run_damage_trial
from benchmarks.validation.header_trials import columns_in
from benchmarks.validation.page import Outcomes, misses, page
from benchmarks.validation.real_fleets import DATA_VARIABLE, REAL_FLEETS, RealFleet, backtest
from benchmarks.validation.replicates import run_trial
from benchmarks.validation.scoring import SCORE_COLUMNS
from benchmarks.validation.task_trials import SEEDS_FACTOR, TASK_TRIALS, run_task_trial
from benchmarks.validation.trials import TRIALS

_SEEDS_A_NIGHT = 50


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.validation", description=__doc__)
    parser.add_argument("page", type=Path)
    parser.add_argument("--replicates", type=int, default=150, choices=range(1, 1_001), metavar="N")
    parser.add_argument("--only", default="", help="Run only the trials whose names hold this text; keep the rest.")
    asked = parser.parse_args()
    nights = [
        (trial, range(trial.seeds_factor * asked.replicates)[first : first + _SEEDS_A_NIGHT])
        for trial in TRIALS
        if asked.only.lower() in trial.name.lower()
        for first in range(0, trial.seeds_factor * asked.replicates, _SEEDS_A_NIGHT)
    ]
    of_tasks = [trial for trial in TASK_TRIALS if asked.only.lower() in f"task intervals: {trial.name}".lower()]
    of_alerts = alert_runs(asked.replicates) if asked.only.lower() in "alerts and corrective actions" else []
    headers = list(columns_in("held_back")) if asked.only.lower() in "headers" else []
    of_damage = composed_nights(asked.replicates, 0, held_back=True) if asked.only.lower() in "damage" else []
    is_real_asked = asked.only.lower() in "real fleets"
    if not (nights or of_tasks or of_alerts or headers or of_damage or is_real_asked):
        parser.error(f"no trial's name holds {asked.only!r}")
    trial_scores = [pl.DataFrame(schema=SCORE_COLUMNS | {"trial": pl.String})]
    trials, seeds_of = [trial for trial, _ in nights], [seeds for _, seeds in nights]
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:
        for (trial, seeds), scores in zip(nights, pool.map(run_trial, trials, seeds_of), strict=True):
            print(f"{trial.name}: {seeds.stop} seeds", file=sys.stderr, flush=True)
            trial_scores.append(scores)
        decided = list(pool.map(run_task_trial, of_tasks, repeat(range(SEEDS_FACTOR * asked.replicates))))
        watched = [run.result() for run in [pool.submit(trial, seed) for trial, seed in of_alerts]]
        fleets = [fleet for fleet in REAL_FLEETS if is_real_asked and _is_at_hand(fleet)]
        halves = [pool.submit(backtest, fleet, fleet.quarter_ends[half::2]) for fleet in fleets for half in (0, 1)]
        backtests = [half.result() for half in halves]
    damage = run_damage_trial(of_damage) if of_damage else None
    scores = pl.concat(trial_scores)
    decisions, alerts = (pl.concat(rows) if rows else None for rows in (decided, watched))
    real = pl.concat(backtests or [pl.DataFrame()]) if is_real_asked else None
    outcomes = Outcomes(scores, decisions, alerts, headers, damage, real)
    earlier_page = asked.page.read_text("utf-8") if asked.only and asked.page.exists() else ""
    asked.page.write_text(page(outcomes, asked.replicates, earlier_page), "utf-8")
    return 1 if misses(outcomes) else 0


def _is_at_hand(fleet: RealFleet) -> bool:
    if not fleet.is_at_hand:
        print(f"{fleet.name}: skipped, since {DATA_VARIABLE} lacks {' or '.join(fleet.files)}", file=sys.stderr)
    return fleet.is_at_hand


if __name__ == "__main__":
    sys.exit(main())
