"""A simulated component pool, exported as real ones are: an operator and a time since installation, and no tail."""

from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np
import polars as pl

from tests.support import AS_OF

DELIVERED, RECORDS_BEGIN = date(2014, 1, 1), date(2019, 1, 1)
DAYS = [DELIVERED + timedelta(days=day) for day in range((AS_OF - DELIVERED).days + 366)]
TODAY = DAYS.index(AS_OF)


@dataclass(frozen=True)
class Part:
    """From `replaced_from` on, a removed unit gives way to the `successor`. Repaired units last `repaired_life` as long."""

    name: str
    shape: float
    scale: float
    positions: int
    successor: "Part | None" = None
    replaced_from: date = date.max
    repaired_life: float = 1.0
    cured_from: date = date.max


@dataclass(frozen=True)
class Operator:
    """`shares` has the first day, the last day and the share of its plan that it then flew."""

    name: str
    aircraft: int
    hours_per_month: float
    records_begin: date = RECORDS_BEGIN
    shares: list = field(default_factory=list)

    def odometer(self, random):
        hours = np.full(len(DAYS), self.hours_per_month * 12 / 365.25 * random.uniform(0.95, 1.05))
        for first, last, share in self.shares:
            hours[[first <= day <= last for day in DAYS]] *= share
        return hours.cumsum()


def simulated(operators, parts, seed=0):
    """Every stay, with the truth about it: its dates, and its hours `watched` in all and in the `last_year`."""
    random, stays = np.random.default_rng(seed), []
    for operator in operators:
        for hours in (operator.odometer(random) for _ in range(operator.aircraft)):
            for part in (one for one in parts for _ in range(one.positions)):
                stays += _of_a_position(part, operator, hours, random)
    return pl.DataFrame(stays, infer_schema_length=None).with_columns(serial_number=pl.format("S{}", pl.row_index()))


def _of_a_position(part, operator, hours, random):
    on, begins = 0, DAYS.index(operator.records_begin)
    while on < len(DAYS):
        part = part.successor if DAYS[on] >= part.replaced_from else part
        is_repaired = on > 0 and random.random() < 0.6
        life = part.scale * random.weibull(part.shape) * (part.repaired_life if is_repaired else 1)
        off = max(int(hours.searchsorted(hours[on] + life)), on + 1)
        off = len(DAYS) if off < len(DAYS) and DAYS[off] >= part.cured_from and random.random() < 0.9 else off
        end = min(off, TODAY)
        age = round(hours[end] - hours[on], 1)
        if off >= begins:
            yield {
                "operator": operator.name,
                "part_number": part.name,
                "tsi": age,
                "tsn": age + 9000 * is_repaired,
                "installed_on": DAYS[on],
                "removed_on": DAYS[off] if off < len(DAYS) else None,
                "watched": max(hours[end] - hours[max(on, begins)], 0),
                "last_year": max(hours[end] - hours[max(on, TODAY - 365)], 0),
            }
        on = off


def exported(stays):
    is_removed = pl.col("removed_on") <= AS_OF
    return stays.filter(pl.col("installed_on") <= AS_OF).select(
        *("operator", "part_number", "serial_number"),
        removed_on=pl.when(is_removed).then("removed_on"),
        removal_type=pl.when(is_removed).then(pl.lit("unscheduled")),
        tsi="tsi",
        tsn="tsn",
    )


def plan_of(operators):
    rows = [(one.name, one.aircraft, one.hours_per_month) for one in operators]
    return pl.DataFrame(rows, ["operator", "aircraft", "hours_per_month"], orient="row")


def removals(stays, after, until=AS_OF, **which):
    return stays.filter(pl.col("removed_on").is_between(after, until, "right"), **which).height
