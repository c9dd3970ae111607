"""Whole nights on simulated data, against a bare DuckDB load of the same files. Each runs in a process of its own."""

import os
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path
from statistics import median

import numpy as np
import polars as pl

import onwing
from benchmarks.timing import report
from onwing.scaffold import DATA, create_project
from onwing.simulation.airline import write_airline
from onwing.simulation.truth import Scenario
from schemas.codes import ATA_CHAPTERS
from schemas.feeds.sdr import SDR

_BARE_LOAD = """
import duckdb, sys
with duckdb.connect(sys.argv[1]) as db:
    for index, files in enumerate(sys.argv[2:]):
        db.execute(f"CREATE TABLE t{index} AS SELECT * FROM read_csv(?)", [files])
"""
_LOADING = "('stage', 'discover', 'read', 'validate', 'merge')"
_WORDS = (
    "REMOVED REPLACED FOUND CRACK CORROSION FWD AFT CARGO DOOR SKIN FRAME PER SRM AMM OPS CHECK GOOD LEFT RIGHT LIGHT"
)


def measured(*words: object) -> tuple[float, float]:
    """Seconds, and peak memory in GB."""
    started = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, *map(str, words)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{words} ended with status {status}")
    return time.perf_counter() - started, usage.ru_maxrss / 1e6


def _night(folder: Path, *options: object) -> tuple[float, float]:
    return measured("-m", "onwing", "run", folder, *options)


def report_narratives(folder: Path, night: float) -> None:
    reading = onwing.query(folder, "SELECT sum(seconds) FROM audit.steps WHERE step LIKE 'narrative%'").item()
    report("its narratives", reading, "the rest of that night", night - reading, 0.2)


def _memory(peak: float) -> str:
    return f"Peak memory {peak:.1f} GB, target 4: {'met' if peak < 4 else 'MISSED'}."


def sdr_year(year: int, count: int) -> pl.DataFrame:
    """About as wide and as sparse as the FAA's yearly file."""
    random = np.random.default_rng(year)
    tail, day = random.integers(0, 8000, count), random.integers(0, 365, count)
    hours = 8 * (day + 365 * (year - 1995)) + tail

    def pick(values: list[str], filled: float = 1.0) -> pl.Series:
        return (
            pl.Series(values)
            .gather(random.integers(0, len(values), count))
            .set(pl.Series(random.random(count) > filled), None)
        )

    phrases = [" ".join(random.choice(_WORDS.split(), 12)) + f" {random.integers(1e5)}." for _ in range(20_000)]
    dates = pl.Series(np.datetime64(f"{year}-01-01") + day)
    rows = pl.DataFrame({"tail": tail + 1000}).with_columns(
        control_number=pl.format("SIM{}{}", pl.lit(year), pl.int_range(1_000_000, 1_000_000 + count)),
        difficulty_date=dates.dt.strftime("%m/%d/%Y"),
        submitted_at=(dates + timedelta(4)).dt.strftime("%Y-%m-%dT07:43:38.557-05:00"),
        operator=pl.format("OP{}", pl.col("tail") % 20),
        submitter=pl.format("OP{}", pl.col("tail") % 20),
        model=pl.format("737{}23", 6 + pl.col("tail") % 3),
        aircraft_serial_number=pl.col("tail") + 20_000,
        airframe_hours=hours,
        airframe_cycles=hours // 2,
        jasc_code=pick([f"{chapter}20" for chapter in ATA_CHAPTERS]),
        precautionary_procedure_a=pick(list("KKKKKKKKKKKKKKKKKOOA")),
        stage_of_operation_code=pick(["IN"] * 12 + ["CL", "CR", "TX"]),
        part_name=pick([f"PART {index}" for index in range(400)]),
        part_number=pick([f"141A{index}" for index in range(5000)], 0.3),
        part_hours=pick([str(age) for age in range(50, 30_000, 7)], 0.04),
        discrepancy=pl.concat_str([pick(phrases) for _ in range(4)], separator=" "),
        **{
            name: pick(["A", "O", "V"])
            for name in ("submitter_type_code", "sdr_type_code", "nature_of_condition_a", "how_discovered_code")
        },
        **{
            name: pick(["BOEING", "CRACKED", "ZONE 200"])
            for name in ("make", "part_make", "part_condition", "part_location")
        },
        **{
            name: pick(["540", "663.75", "25"], 0.2)
            for name in ("fuselage_station_from", "stringer_from", "crack_length")
        },
    )
    return rows.select(pl.col(name) if name in rows else pl.lit(None, pl.String).alias(name) for name in SDR.readings)


def write_sdr_history(folder: Path, *, as_one_file: bool) -> None:
    project = create_project(folder)
    for year in range(1995, 2025):
        with (project.inbox / ("SDR.csv" if as_one_file else f"SDR-{year}.csv")).open("ab") as stream:
            sdr_year(year, 60_000).write_csv(stream, include_header=not stream.tell())


def sdr_history() -> None:
    for as_one_file in (False, True):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            write_sdr_history(folder, as_one_file=as_one_file)
            size = sum(path.stat().st_size for path in (folder / "inbox").iterdir()) / 1e6
            bare, _ = measured("-c", _BARE_LOAD, folder / "bare.duckdb", folder / "inbox/*.csv")
            whole, peak = _night(folder)
            loading = onwing.query(folder, f"SELECT sum(seconds) FROM audit.steps WHERE step IN {_LOADING}").item()
            work = f"load and validate 1.8M SDRs ({size:.0f} MB in {'one file' if as_one_file else '30 files'})"
            report(work, loading, "bare load", bare, 2, f"The whole night took {whole:.0f} s. {_memory(peak)}")
            report_narratives(folder, whole)


def fleets() -> None:
    last_day = date(2025, 12, 31)
    with tempfile.TemporaryDirectory() as scratch:
        small, large = Path(scratch, "small"), Path(scratch, "large")
        write_airline(small, Scenario(100, 10, 1, 500, last_day))
        measured("-m", "onwing", "simulate", large, "--aircraft", 1000, "--years", 10, "--end", last_day)
        bare, _ = measured("-c", _BARE_LOAD, large / "bare.duckdb", *(large / "inbox").iterdir())
        (tenth, _), (first, peak) = (_night(folder, "--as-of", last_day) for folder in (small, large))
        page = (large / "report.html").stat().st_size / 1e6
        report(
            "first night, 1,000 aircraft", first, "bare load", bare, 10, f"{_memory(peak)} The report is {page:.1f} MB."
        )
        report_narratives(large, first)
        report("1,000 aircraft", first, "100 aircraft", tenth, 12)

        today = last_day + timedelta(1)
        for feed, day in (("utilization", "date"), ("logbook", "date")):
            rows = pl.read_csv(large / "inbox" / f"{feed}.csv", infer_schema=False).filter(pl.col(day) == str(last_day))
            rows.with_columns(pl.lit(str(today)).alias(day), pl.col("^entry_id$") + "N").write_csv(
                large / "inbox" / f"{feed}-new.csv"
            )
        report("the next night", _night(large, "--as-of", today)[0], "the first", first, 1 / 3)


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
            _night(project.root, "--as-of", last_day)
        merges = "SELECT seconds FROM audit.steps WHERE step = 'merge' ORDER BY run_id"
        first, second = onwing.query(project.root, merges)["seconds"]
    report(f"merge a repeated snapshot of {flying.height:,} rows", second, "its first merge", first, 0.5)


def _small_night() -> float:
    with tempfile.TemporaryDirectory() as scratch:
        project = create_project(Path(scratch))
        (project.inbox / "a.csv").write_bytes((DATA / "altimeter-removals.csv").read_bytes())
        return _night(project.root)[0]


def start_up() -> None:
    ours, library = (
        min(measured(*words)[0] for _ in range(7)) for words in (["-m", "onwing", "--help"], ["-c", "import typer"])
    )
    report("onwing --help", ours, "import typer", library, 3)
    print(f"A night on 40 rows: {median(_small_night() for _ in range(7)):.1f} s; target 3 s.", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        print(f"onwing demo: {measured('-m', 'onwing', 'demo', scratch)[0]:.1f} s; target about 15 s.", flush=True)
