"""Rolling backtests on real records: a night as of each quarter's end, against the removals of the 90 days after it."""

import os
import shutil
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import openpyxl
import polars as pl

import onwing
from benchmarks.validation.forecast_scoring import DAYS
from onwing.scaffold import create_project
from tasks.runtime.errors import OnwingError

DATA_VARIABLE = "ONWING_REFERENCE_DATA"
_FORECASTS = f"""
    SELECT part_number AS subgroup, expected_removals AS estimate, expected_removals_lower AS lower,
        expected_removals_upper AS upper, life_model_count AS by_life_model, status = 'ok' AS is_ok
    FROM results.removal_forecasts WHERE horizon_days = {DAYS}
"""


@dataclass(frozen=True)
class RealFleet:
    """`failures` reads `subgroup` and `removed_on` from the first of the `files`, without the product's reader.

    `first_days` are the parts, each with the first quarter's end at which it has a removal on record. From
    `grounded_from` on, the 90 days ahead were not flown as planned.
    """

    name: str
    files: tuple[str, ...]
    failures: Callable[[Path], pl.DataFrame]
    first_days: dict[str, date]
    last_day: date
    grounded_from: date = date.max

    @property
    def paths(self) -> list[Path]:
        folder = Path(os.environ.get(DATA_VARIABLE, Path(__file__).parents[3] / "shared" / "data"))
        return [folder / file for file in self.files]

    @property
    def is_at_hand(self) -> bool:
        return all(path.exists() for path in self.paths)

    @property
    def quarter_ends(self) -> list[date]:
        first = min(self.first_days.values()).replace(day=1)
        return pl.date_range(first, self.last_day, "3mo", eager=True).dt.month_end().to_list()


def _of_titan(file: Path) -> pl.DataFrame:
    rows = pl.read_csv(file, infer_schema=False).filter(removal_type="unscheduled")
    return rows.select(pl.col("removed_on").str.to_date(), subgroup="part_number")


def _of_airbus(file: Path) -> pl.DataFrame:
    heads, *cells = openpyxl.load_workbook(file)["Removals"].values
    rows = [dict(zip(heads, row, strict=True)) for row in cells]
    failures = [(row["Removal date"], row["P/N"]) for row in rows if row["Maintenance Type"] == "Unscheduled"]
    return pl.DataFrame(failures, ["removed_on", "subgroup"], orient="row").cast({"removed_on": pl.Date})


TITAN = RealFleet(
    "Titan",
    ("titan/components.csv.gz", "titan/utilization.csv.gz"),
    _of_titan,
    {"OLD": date(2015, 3, 31), "NEW": date(2016, 3, 31)},
    date(2019, 3, 31),
)
AIRBUS = RealFleet(
    "Airbus pool",
    ("airbus-fhs/pool-2020.xlsx",),
    _of_airbus,
    {"A": date(2015, 12, 31), "B": date(2017, 6, 30), "C": date(2015, 12, 31), "C-new": date(2017, 3, 31)},
    date(2020, 6, 30),
    grounded_from=date(2019, 12, 31),
)
REAL_FLEETS = (TITAN, AIRBUS)


def backtest(fleet: RealFleet, days: Sequence[date]) -> pl.DataFrame:
    """A row per day and part. One that the night did not forecast has no estimate, and is not ok."""
    failures = fleet.failures(fleet.paths[0])
    with tempfile.TemporaryDirectory() as folder:
        project = create_project(Path(folder), "[output]\nexcel_rows = 0\n")
        for path in fleet.paths:
            shutil.copy(path, project.inbox)
        return pl.concat(_night(fleet, project.root, day, failures) for day in days)


def _night(fleet: RealFleet, folder: Path, day: date, failures: pl.DataFrame) -> pl.DataFrame:
    summary = onwing.run(folder, day)
    if faults := summary.failed or summary.refused:
        raise OnwingError(f"The night of {fleet.name} as of {day} did not run whole: {faults}")
    removed, quarter = pl.col("removed_on"), timedelta(days=DAYS)
    counts = failures.group_by("subgroup").agg(
        truth=removed.is_between(day, day + quarter, "right").sum().cast(pl.Float64),
        last_quarter=removed.is_between(day - quarter, day, "right").sum().cast(pl.Float64),
    )
    parts = counts.filter(pl.col("subgroup").is_in([part for part, first in fleet.first_days.items() if first <= day]))
    rows = parts.join(onwing.query(folder, _FORECASTS), on="subgroup", how="left").sort("subgroup")
    return rows.with_columns(
        pl.col("is_ok").fill_null(False), fleet=pl.lit(fleet.name), day=day, is_grounded=day >= fleet.grounded_from
    )
