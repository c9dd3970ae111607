"""Whole nights on simulated data, against a bare DuckDB load of the same files. Each runs in a process of its own."""

import tempfile
from collections.abc import Callable
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from statistics import mean, median

import numpy as np
import polars as pl

import onwing
from benchmarks.inboxes import (
    LAST_DAY,
    apart,
    write_first_release_fleet,
    write_large_fleet,
    write_next_day,
    write_real_rate_fleet,
    write_sdr_history,
)
from benchmarks.narratives import report_narratives
from benchmarks.processes import Cost, measured
from benchmarks.scheduled import scheduled_night
from benchmarks.timing import report
from onwing.scaffold import DATA, create_project

_BARE_LOAD = """
import duckdb, sys
with duckdb.connect(sys.argv[1]) as db:
    for index, files in enumerate(sys.argv[2:]):
        db.execute(f"CREATE TABLE t{index} AS SELECT * FROM read_csv(?)", [files])
"""
_LOADING = "('stage', 'discover', 'read', 'validate', 'merge')"
_MOST_GB = 4


def _night(folder: Path, *options: object) -> Cost:
    return measured("-m", "onwing", "run", "--local", folder, *options)


def _night_as_of(folder: Path, as_of: date) -> Cost:
    return _night(folder, "--as-of", as_of)


def _bare_load(files: list[Path]) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        return measured("-c", _BARE_LOAD, Path(scratch, "bare.duckdb"), *files).seconds


def _first_night(
    work: str, folder: Path, files: list[Path], run: Callable[[Path, date], Cost] = _night_as_of
) -> tuple[Cost, float]:
    """Reports it, and returns its cost and the bare load's seconds. The machine's speed drifts, so that is timed on both sides."""
    before, night, after = _bare_load(files), run(folder, LAST_DAY), _bare_load(files)
    bare = mean([before, after])
    report(work, night.seconds, "bare load", bare, 10, _use_of_the_machine(night))
    _print_size(folder)
    _print_steps(folder)
    return night, bare


def _print_size(folder: Path) -> None:
    stored, given = (sum(path.stat().st_size for path in folder.glob(name)) / 1e6 for name in ("*.duckdb", "inbox/*"))
    print(f"  warehouse: {stored:.0f} MB for {given:.0f} MB of CSV.")


def _use_of_the_machine(night: Cost) -> str:
    verdict = "met" if night.peak_gb <= _MOST_GB else "MISSED"
    return f"{night.cpu_seconds:.0f} CPU seconds. Peak memory {night.peak_gb:.2f} GB, target {_MOST_GB}: {verdict}."


def _print_steps(folder: Path) -> None:
    latest = "FROM audit.steps WHERE run_id = (SELECT max(run_id) FROM audit.runs) AND seconds >= 1"
    steps = onwing.query(folder, f"SELECT step, seconds {latest} ORDER BY seconds DESC").rows()
    print("  steps, some side by side:", ", ".join(f"{step} {seconds:.0f}" for step, seconds in steps), flush=True)


def fleets() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "fleet")
        write_first_release_fleet(folder)
        _, bare = _first_night("first night, 1,000 aircraft", folder, list(folder.glob("inbox/*")))
        apart(partial(write_next_day, folder))
        for work in ("the next night", "that night again, with nothing changed"):
            night = _night_as_of(folder, LAST_DAY + timedelta(1))
            report(work, night.seconds, "bare load", bare, 5, _use_of_the_machine(night))
            _print_size(folder)
            _print_steps(folder)


def scheduled() -> None:
    """On today's simulator, whose logbook is wider than the first release's."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "fleet")
        write_large_fleet(folder)
        _first_night("first night, 1,000 aircraft, scheduled", folder, list(folder.glob("inbox/*")), scheduled_night)


def real_rates() -> None:
    for years in (10, 2):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            apart(partial(write_real_rate_fleet, folder, years))
            night, _ = _first_night(
                f"1,000 aircraft at real rates, {years} years", folder, list(folder.glob("inbox/*"))
            )
            report_narratives(folder, night)


def sdr_history() -> None:
    for as_one_file in (False, True):
        with tempfile.TemporaryDirectory() as scratch:
            folder, files = Path(scratch), "one file" if as_one_file else "30 files"
            apart(partial(write_sdr_history, folder, as_one_file=as_one_file))
            night, bare = _first_night(f"the night on 1.8M SDRs in {files}", folder, [folder / "inbox/*.csv"])
            loading = onwing.query(folder, f"SELECT sum(seconds) FROM audit.steps WHERE step IN {_LOADING}").item()
            report("loading and validating them", loading, "bare load", bare, 3)
            report_narratives(folder, night)


def snapshots() -> None:
    """Ten years of 400 aircraft's flying, sent whole, and sent whole again with one more day."""
    days, tails = np.arange("2015-01-01", "2025-01-01", dtype="datetime64[D]"), 400
    flying = pl.DataFrame(
        {
            "tail": np.repeat([f"N{100 + tail}AB" for tail in range(tails)], len(days)),
            "date": np.tile(days, tails),
            "flight_hours": np.random.default_rng(1).uniform(4, 12, tails * len(days)).round(1),
        }
    ).with_columns(cycles=4)
    with tempfile.TemporaryDirectory() as scratch:
        project = create_project(Path(scratch))
        (project.root / "onwing.toml").write_text('[[files]]\nmatch = "*"\nmode = "snapshot"\n')
        for last_day in (date(2024, 12, 30), date(2024, 12, 31)):
            flying.filter(pl.col("date") <= last_day).write_csv(project.inbox / "flying.csv")
            _night_as_of(project.root, last_day)
        merges = "SELECT seconds FROM audit.steps WHERE step = 'merge' ORDER BY run_id"
        first, second = onwing.query(project.root, merges)["seconds"]
    report(f"merge a repeated snapshot of {flying.height:,} rows", second, "its first merge", first, 0.5)


def _small_night() -> float:
    with tempfile.TemporaryDirectory() as scratch:
        project = create_project(Path(scratch))
        (project.inbox / "a.csv").write_bytes((DATA / "altimeter-removals.csv").read_bytes())
        return _night(project.root).seconds


def _demo() -> float:
    with tempfile.TemporaryDirectory() as scratch:
        return measured("-m", "onwing", "demo", scratch).seconds


def start_up() -> None:
    commands = (["-m", "onwing", "--help"], ["-c", "import typer"])
    ours, library = (min(measured(*words).seconds for _ in range(7)) for words in commands)
    report("onwing --help", ours, "import typer", library, 3)
    print(f"A night on 40 rows: {median(_small_night() for _ in range(7)):.1f} s; target 3 s.", flush=True)
    print(f"onwing demo: {median(_demo() for _ in range(3)):.1f} s; target 12 s.", flush=True)
