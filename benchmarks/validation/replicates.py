"""Runs many seeds of a trial through one night, each as an airline with names of its own."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

import polars as pl

import onwing
from benchmarks.validation.scoring import SCORE_COLUMNS, TrialNight, prefix_of
from benchmarks.validation.trials import LAST_DAY, Trial
from onwing.scaffold import create_project
from onwing.simulation.airline import simulate_airline
from tasks.runtime.errors import OnwingError

_NAMES = ("tail", "model", "family", "part_number", "engine_serial", "control_number")


def run_trial(trial: Trial, seeds: Sequence[int]) -> pl.DataFrame:
    """A row per figure or verdict, with its truth."""
    airlines = {seed: simulate_airline(replace(trial.scenario, seed=seed)) for seed in seeds}
    with tempfile.TemporaryDirectory() as folder:
        feeds = {
            feed: pl.concat(_renamed(airline.feeds[feed], seed) for seed, airline in airlines.items())
            for feed in trial.feeds
        }
        run_night(Path(folder), feeds, trial.name)
        outcome = TrialNight(Path(folder), trial.scenario, airlines)
        scores = pl.concat(
            [pl.DataFrame(schema=SCORE_COLUMNS), *(score(outcome) for score in trial.scorers)], how="diagonal_relaxed"
        )
    return scores.select(list(SCORE_COLUMNS)).with_columns(trial=pl.lit(trial.name))


def run_night(folder: Path, feeds: Mapping[str, pl.DataFrame], trial_name: str, as_of: date = LAST_DAY) -> None:
    project = create_project(folder, "[output]\nexcel_rows = 0\n")
    for feed, rows in feeds.items():
        with (project.inbox / f"{feed}.csv").open("wb") as stream:
            rows.write_csv(stream)
    summary = onwing.run(project.root, as_of)
    if summary.failed or summary.refused:
        raise OnwingError(
            f"The night of the trial {trial_name!r} did not run whole: {summary.failed or summary.refused}"
        )


def _renamed(rows: pl.DataFrame, seed: int) -> pl.DataFrame:
    return rows.with_columns((prefix_of(seed) + pl.col(name)).alias(name) for name in _NAMES if name in rows.columns)
