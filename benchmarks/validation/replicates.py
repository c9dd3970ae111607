"""Runs many seeds of a trial through one night, each as an airline with names of its own."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path

import polars as pl

import onwing
from benchmarks.validation.scoring import SCORE_COLUMNS, TrialNight, prefix_of
from benchmarks.validation.trials import LAST_DAY, Trial
from onwing.scaffold import create_project
from onwing.simulation.airline import simulate_airline, write_feeds
from tasks.runtime.errors import OnwingError

_NAMES = ("tail", "model", "family", "part_number", "engine_serial", "control_number")


def run_trial(trial: Trial, seeds: Sequence[int]) -> pl.DataFrame:
    """A row per figure or verdict, with its truth."""
    airlines = {seed: simulate_airline(replace(trial.scenario, seed=seed)) for seed in seeds}
    feeds = {
        feed: pl.concat(_renamed(airline.feeds[feed], seed) for seed, airline in airlines.items())
        for feed in trial.feeds
    }
    with night_on(feeds, trial.name) as folder:
        scored = [score(TrialNight(folder, trial.scenario, airlines)) for score in trial.scorers]
    scores = pl.concat([pl.DataFrame(schema=SCORE_COLUMNS), *scored], how="diagonal_relaxed")
    return scores.select(list(SCORE_COLUMNS)).with_columns(trial=pl.lit(trial.name))


@contextmanager
def night_on(feeds: Mapping[str, pl.DataFrame], trial_name: str, as_of: date = LAST_DAY) -> Iterator[Path]:
    """A temporary project whose night has run on these feeds."""
    with tempfile.TemporaryDirectory() as folder:
        project = create_project(Path(folder), "[output]\nexcel_rows = 0\n")
        write_feeds(project, feeds)
        summary = onwing.run(project.root, as_of)
        if faults := summary.failed or summary.refused:
            raise OnwingError(f"The night of the trial {trial_name!r} did not run whole: {faults}")
        yield project.root


def _renamed(rows: pl.DataFrame, seed: int) -> pl.DataFrame:
    return rows.with_columns((prefix_of(seed) + pl.col(name)).alias(name) for name in _NAMES if name in rows.columns)
