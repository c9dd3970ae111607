"""A small tidy airline, whose exports agree with each other to the day and the tenth of an hour."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache

import numpy as np
import polars as pl

from analytics.arrays import Floats

FIRST_DAY, LAST_DAY = date(2020, 1, 1), date(2025, 12, 31)
DAYS = (LAST_DAY - FIRST_DAY).days + 1
LAYOUTS = 4
# Each row's true tail and day, by which a damage picks its rows. No file has them.
TRUE_TAIL, TRUE_DAY = "true_tail", "true_day"
_TURNAROUND_DAYS, _CHECK_DAYS, _NO_FAULT_FOUND = 45, 14, 0.25
_DEFECTS = {
    "21": "pack outlet temperature high",
    "24": "generator trips off line",
    "25": "seat recline inoperative",
    "27": "flap slow to extend",
    "29": "hydraulic quantity low",
    "32": "brake worn to limit",
    "33": "landing light inoperative",
    "34": "weather radar blank",
}


@dataclass(frozen=True)
class Life:
    """A Weibull life in flight hours, cut short at `limit`."""

    name: str
    positions: int
    shape: float
    scale: float
    limit: float = np.inf


@dataclass(frozen=True)
class Fleet:
    model: str
    aircraft: int
    hours_per_day: float
    hours_per_cycle: float
    reports_per_hour: float
    parts: tuple[Life, ...]
    engine: Life


_SHARED_PARTS = (Life("PUMP-110", 3, 2.5, 4200, 6000), Life("VALVE-220", 3, 1.0, 3200), Life("RELAY-330", 3, 0.8, 2600))
FLEETS = (
    Fleet(
        "A320", 20, 9.5, 1.7, 0.022, (*_SHARED_PARTS, Life("FAN-440", 4, 1.6, 3000)), Life("NORD", 2, 2.0, 7500, 11000)
    ),
    Fleet("B767", 16, 11.5, 4.2, 0.032, _SHARED_PARTS, Life("SUD", 2, 1.6, 8000, 13000)),
)


@dataclass(frozen=True)
class _Aircraft:
    """Days count from FIRST_DAY. It is delivered new on the day `joined`, and `hours` and `cycles` are each day's."""

    tail: str
    fleet: Fleet
    joined: int
    last_day: int
    hours: Floats
    cycles: Floats


@dataclass(frozen=True)
class TidyAirline:
    """Its seed decides the layout: removals as stays or as transactions, and the headers of their ages."""

    exports: dict[str, pl.DataFrame]
    age_suffix: str


@cache
def tidy_airline(seed: int) -> TidyAirline:
    random = np.random.default_rng(seed)
    aircraft = list(_fly(random))
    stays = _with_serials(pl.concat(_stays(one, part, random) for one in aircraft for part in one.fleet.parts), random)
    removed = stays.drop_nulls("removed_on")
    unit = ("part_number", "serial_number", "tail", "position")
    removals = removed.select(*unit, "installed_on", "removed_on", "removal_type", "removal_reason", "hours", "cycles")
    in_service = [one.tail for one in aircraft if one.last_day == DAYS - 1]
    on_wing = stays.filter(pl.col("removed_on").is_null(), pl.col("tail").is_in(in_service))
    exports = {
        "aircraft": _placed(_roster(aircraft), "joined_on"),
        "utilization": _placed(pl.concat(_utilization(one) for one in aircraft), "date"),
        "logbook": _placed(pl.concat(_logbook(one, random) for one in aircraft), "date"),
        "installed": _placed(on_wing.select(*unit, "installed_on", "hours", "cycles"), "installed_on"),
        "shop_findings": _findings(removed),
        "engine_runs": _engine_runs(aircraft, random),
    }
    if seed % 2:
        installs = pl.concat([removed, on_wing]).select(*unit, transaction_date="installed_on")
        exports["transactions"] = _transactions(installs, removals)
    else:
        exports["removals"] = _placed(removals, "removed_on")
    return TidyAirline(exports, "_since_installation" if seed // 2 % 2 else "")


def _day(number: int) -> date:
    return FIRST_DAY + timedelta(number)


def _dated(day: pl.Expr) -> pl.Expr:
    return pl.lit(FIRST_DAY) + pl.duration(days=day)


def _placed(rows: pl.DataFrame, day: str | pl.Expr) -> pl.DataFrame:
    return rows.with_columns(**{TRUE_TAIL: "tail", TRUE_DAY: day}).sort(TRUE_DAY, maintain_order=True)


def _fly(random: np.random.Generator) -> Iterator[_Aircraft]:
    """One aircraft in five comes later, and one of each fleet leaves. Each has a check about every two years."""
    day = np.arange(DAYS)
    for letter, fleet in zip("AB", FLEETS, strict=True):
        for index in range(fleet.aircraft):
            joined = int(random.integers(0, DAYS // 2 if index % 5 == 4 else 90))
            lease_ends = _day(int(random.integers(DAYS // 2, DAYS - 400))).replace(day=1)
            last_day = (lease_ends - FIRST_DAY).days if index == 2 else DAYS - 1
            between_checks = random.integers(650, 800)
            is_in_check = (day - joined) % between_checks >= between_checks - _CHECK_DAYS
            flies = (day > joined) & (day <= last_day) & ~is_in_check & (random.random(DAYS) > 0.04)
            hours = np.round(fleet.hours_per_day * random.uniform(0.9, 1.1) * random.uniform(0.6, 1.4, DAYS) * flies, 1)
            stage = fleet.hours_per_cycle * random.uniform(0.8, 1.25)
            cycles = np.maximum(np.floor(hours / stage + random.random(DAYS)), 1) * flies
            yield _Aircraft(f"N{101 + index}D{letter}", fleet, joined, last_day, hours, cycles)


def _roster(aircraft: list[_Aircraft]) -> pl.DataFrame:
    return pl.DataFrame(
        {
            "tail": one.tail,
            "model": one.fleet.model,
            "serial_number": f"M{4000 + index}",
            "joined_on": _day(one.joined),
            "retired_on": _day(one.last_day) if one.last_day < DAYS - 1 else None,
        }
        for index, one in enumerate(aircraft)
    )


def _utilization(one: _Aircraft) -> pl.DataFrame:
    flown = pl.DataFrame({"day": np.arange(DAYS), "flight_hours": one.hours, "cycles": one.cycles.astype(int)})
    return flown[one.joined + 1 : one.last_day + 1].select(
        pl.lit(one.tail).alias("tail"), _dated(pl.col("day")).alias("date"), "flight_hours", "cycles"
    )


def _logbook(one: _Aircraft, random: np.random.Generator) -> pl.DataFrame:
    """Each tail's entries are numbered in a row."""
    day = np.repeat(np.arange(DAYS), random.poisson(one.fleet.reports_per_hour * one.hours))
    count, chapter = len(day), random.choice(list(_DEFECTS), len(day))
    interruption = random.choice(["none", "delay", "cancellation"], count, p=[0.8, 0.17, 0.03])
    return pl.DataFrame(
        {
            "entry_id": [f"{one.tail[1:]}-{number:05}" for number in range(1, count + 1)],
            "tail": one.tail,
            "date": day,
            "ata": chapter,
            "reported_by": random.choice(["pilot", "maintenance"], count, p=[0.65, 0.35]),
            "discrepancy": [f"{_DEFECTS[ata]}, fault code {random.integers(100, 1000)}" for ata in chapter],
            "interruption": interruption,
            "delay_minutes": np.round(random.lognormal(np.log(40), 0.7, count)) * (interruption == "delay"),
        }
    ).with_columns(date=_dated(pl.col("date")))


def _stays(one: _Aircraft, life: Life, random: np.random.Generator) -> pl.DataFrame:
    """Every position is filled from delivery on. A stay that is still open has its ages on the aircraft's last day."""
    hours, cycles, rows = one.hours.cumsum(), one.cycles.cumsum(), []
    for position in range(1, life.positions + 1):
        on = one.joined
        while on <= one.last_day:
            lasts = life.scale * random.weibull(life.shape)
            off = max(int(np.searchsorted(hours, hours[on] + min(lasts, life.limit))), on + 1)
            end, is_removed = min(off, one.last_day), off <= one.last_day
            rows.append(
                {
                    "part_number": life.name,
                    "tail": one.tail,
                    "position": str(position),
                    "installed_on": _day(on),
                    "removed_on": _day(off) if is_removed else None,
                    "failed": bool(lasts < life.limit) if is_removed else None,
                    "hours": round(float(hours[end] - hours[on]), 1),
                    "cycles": int(cycles[end] - cycles[on]),
                }
            )
            on = off
    return pl.DataFrame(rows, schema_overrides={"removed_on": pl.Date, "failed": pl.Boolean})


def _either(condition: str, yes: str, no: str) -> pl.Expr:
    return pl.when(condition).then(pl.lit(yes)).when(~pl.col(condition)).then(pl.lit(no))


def _with_serials(stays: pl.DataFrame, random: np.random.Generator) -> pl.DataFrame:
    """A repaired unit comes back as good as new. One with no fault found is exchanged, so every stay begins at age 0."""
    stays = stays.with_columns(confirmed=pl.col("failed") & pl.Series(random.random(stays.height) > _NO_FAULT_FOUND))
    stays = stays.sort("installed_on", maintain_order=True).with_row_index()
    repaired = stays.filter(pl.col("confirmed") | ~pl.col("failed")).sort("removed_on", maintain_order=True)
    in_shop = {
        part: deque(own.select("removed_on", "index").rows()) for (part,), own in repaired.group_by("part_number")
    }
    serials: list[str] = []
    for index, part, installed_on in stays.select("index", "part_number", "installed_on").rows():
        is_one_back = in_shop[part] and (installed_on - in_shop[part][0][0]).days >= _TURNAROUND_DAYS
        serials.append(serials[in_shop[part].popleft()[1]] if is_one_back else f"{part[0]}{10_000 + index}")
    return stays.with_columns(
        serial_number=pl.Series(serials),
        removal_type=_either("failed", "unscheduled", "scheduled"),
        removal_reason=_either("failed", "Failed in service", "Time expired"),
    )


def _transactions(installs: pl.DataFrame, removals: pl.DataFrame) -> pl.DataFrame:
    halves = [
        removals.drop("installed_on")
        .rename({"removed_on": "transaction_date"})
        .with_columns(transaction_type=pl.lit("remove")),
        installs.with_columns(transaction_type=pl.lit("install")),
    ]
    return _placed(pl.concat(halves, how="diagonal"), "transaction_date")


def _findings(removed: pl.DataFrame) -> pl.DataFrame:
    """The shop rules on every unscheduled removal within a month."""
    ruled = _placed(removed.filter("failed", pl.col("removed_on") <= LAST_DAY - timedelta(30)), "removed_on")
    return ruled.select(
        "part_number",
        "serial_number",
        "removed_on",
        TRUE_TAIL,
        TRUE_DAY,
        finding=_either("confirmed", "Internal failure", "No fault found"),
        confirmed=_either("confirmed", "yes", "no"),
    )


def _engine_runs(aircraft: list[_Aircraft], random: np.random.Generator) -> pl.DataFrame:
    runs = _with_serials(pl.concat(_stays(one, one.fleet.engine, random) for one in aircraft), random)
    have_left = [one.tail for one in aircraft if one.last_day < DAYS - 1]
    runs = runs.filter(pl.col("removed_on").is_not_null() | ~pl.col("tail").is_in(have_left)).select(
        engine_serial="serial_number",
        model=pl.col("part_number") + "-1",
        family="part_number",
        tail="tail",
        run_started_on="installed_on",
        removed_on="removed_on",
        planned=_either("failed", "no", "yes"),
        hours="hours",
        cycles="cycles",
    )
    return _placed(runs, pl.col("removed_on").fill_null(LAST_DAY))
