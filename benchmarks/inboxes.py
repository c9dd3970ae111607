"""Large simulated projects to run nights on."""

import multiprocessing
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.processes import measured
from onwing.scaffold import create_project
from onwing.simulation.watched_fleet import watched_fleet
from schemas.codes import ATA_CHAPTERS
from schemas.feeds.sdr import SDR

LAST_DAY = date(2025, 12, 31)
_FIRST_RELEASE = "ceeae3b"
_WORDS = (
    "REMOVED REPLACED FOUND CRACK CORROSION FWD AFT CARGO DOOR SKIN FRAME PER SRM AMM OPS CHECK GOOD LEFT RIGHT LIGHT"
)


def apart(write: Callable[[], object]) -> None:
    """In a process of its own. A child's peak memory starts from its parent's, so the benchmark's must stay small."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(write).result()


def write_large_fleet(folder: Path, **variables: str) -> None:
    """1,000 aircraft over 10 years. The variables are added to the simulator's environment."""
    # -P keeps the current folder off the path, where this checkout would come before any PYTHONPATH.
    measured(
        "-P", "-m", "onwing", "simulate", folder, "--aircraft", 1000, "--years", 10, "--end", LAST_DAY, **variables
    )


def write_first_release_fleet(folder: Path) -> None:
    """The large fleet that the targets were set on. It stays the same however the simulator changes."""
    with tempfile.TemporaryDirectory() as scratch:
        archive, source = Path(scratch, "release.zip"), Path(scratch, "release")
        export = ["git", "archive", "--output", str(archive), _FIRST_RELEASE]
        if subprocess.run(export, cwd=Path(__file__).parents[1], check=False).returncode:
            raise SystemExit(f"This benchmark needs commit {_FIRST_RELEASE}. Run it in a clone with the whole history.")
        shutil.unpack_archive(archive, source)
        write_large_fleet(folder, PYTHONPATH=str(source))


def write_real_rate_fleet(folder: Path, years: int) -> None:
    """1,000 aircraft that write an entry for every 7 flight hours."""
    project = create_project(folder)
    for name, rows in watched_fleet(LAST_DAY, seed=7, planted=10, aircraft=1000, day_count=365 * years).feeds.items():
        rows.write_csv(project.inbox / f"{name}.csv")


def write_next_day(folder: Path) -> None:
    """Repeats the last day's flying and defects."""
    for feed in ("utilization", "logbook"):
        rows = pl.scan_csv(folder / "inbox" / f"{feed}.csv", infer_schema=False).filter(date=str(LAST_DAY)).collect()
        rows = rows.with_columns(pl.col("^entry_id$") + "N", date=LAST_DAY + timedelta(1))
        rows.write_csv(folder / "inbox" / f"{feed}-new.csv")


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
