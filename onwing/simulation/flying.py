"""The simulated fleet and its flying, from each aircraft's delivery."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from numpy.typing import NDArray

from analytics.arrays import Floats, Ints
from onwing.simulation import truth
from onwing.simulation.features import Feature
from onwing.simulation.truth import Scenario

_YEARS_BEFORE = 12


@dataclass(frozen=True)
class SimulatedFleet:
    """Days count from the earliest possible delivery. `hours` and `cycles` (tail, day) are read at the day's end.

    `wear` is `hours` with each day's weighted by how hard it was. The C checks, in `c_check_tail` and `c_check_start`, are in no feed.
    """

    scenario: Scenario
    day_zero: date
    first_recorded: int
    tails: NDArray[np.str_]
    model: Ints
    delivered: Ints
    last_day: Ints
    hours: Floats
    cycles: Floats
    wear: Floats
    check_tail: Ints
    check_start: Ints
    c_check_tail: Ints
    c_check_start: Ints

    @property
    def days(self) -> int:
        return int(self.hours.shape[1])

    @property
    def observed_after(self) -> Ints:
        """The day at whose end each tail's records begin."""
        return np.maximum(self.delivered, self.first_recorded - 1)

    def date(self, day: Ints) -> pl.Series:
        return pl.Series(np.datetime64(self.day_zero) + day.astype("timedelta64[D]"))

    def of_model(self, name: str) -> NDArray[np.generic]:
        """A field of each tail's model."""
        return np.array([getattr(model, name) for model in self.scenario.world.models])[self.model]

    def regions(self, tail: Ints) -> NDArray[np.str_]:
        return np.array(["north", "north", "south", "east", "north"])[tail % 5]


def day_reaching(running: Floats, tail: Ints, target: Floats) -> Ints:
    """The first day on which each tail's running total reaches its target; past the last day if it never does."""
    low, high = np.zeros(len(tail), dtype=np.int64), np.full(len(tail), running.shape[1])
    while (searching := low < high).any():
        middle = (low + high) // 2
        is_short = running[tail, np.minimum(middle, running.shape[1] - 1)] < target
        low, high = np.where(searching & is_short, middle + 1, low), np.where(searching & ~is_short, middle, high)
    return low


def fly(scenario: Scenario, random: np.random.Generator) -> SimulatedFleet:
    count, first_recorded = scenario.aircraft, _YEARS_BEFORE * 365
    models, recorded = scenario.world.models, round(365.25 * scenario.years)
    days = first_recorded + recorded
    shares = np.cumsum([model.share_of_fleet for model in models])
    model = np.searchsorted(shares, (np.arange(count) + 0.5) / count)
    delivered = random.integers(0, first_recorded, count)
    is_new = np.arange(count) % 6 == 5
    delivered[is_new] = first_recorded + random.integers(0, recorded // 2, is_new.sum())
    last_day = np.where(np.arange(count) % 30 == 16, days - recorded // 4, days - 1)
    if Feature.ONE_VINTAGE in scenario.features:
        delivered = first_recorded - random.integers(120, 485, count)
    if Feature.RETIREMENTS in scenario.features:
        last_day = np.minimum(last_day, delivered + 365 * truth.RETIREMENT_YEARS)

    day = np.arange(days)
    in_service = (day > delivered[:, None]) & (day <= last_day[:, None])
    due = 365 * (truth.FIRST_CHECK_YEARS + truth.LATER_CHECK_YEARS * np.arange(9))
    starts = delivered[:, None] + due + random.integers(-150, 150, (count, len(due)))
    check_tail, which = np.nonzero(starts <= last_day[:, None])
    check_start = starts[check_tail, which]
    in_service[check_tail[:, None], np.minimum(check_start[:, None] + np.arange(truth.CHECK_DAYS), days - 1)] = False
    c_tail, c_start = _c_checks(scenario, in_service, first_recorded, random)
    in_service[c_tail[:, None], c_start[:, None] + np.arange(truth.C_CHECK_DAYS)] = False

    pace = np.array([aircraft_model.hours_per_day for aircraft_model in models])[model] * random.uniform(
        0.85, 1.15, count
    )
    shortest, longest = np.array([aircraft_model.hours_per_cycle for aircraft_model in models])[model].T
    stage = shortest * (longest / shortest) ** random.random(count)
    flown = pace[:, None] * random.uniform(0.6, 1.4, (count, days)) * in_service * (random.random((count, days)) > 0.04)
    # A stream of its own, so that these features leave all other draws alone.
    in_changes = np.random.default_rng([scenario.seed, 3])
    time_of_year = np.cos(2 * np.pi * (day / 365.25 + in_changes.random())) * (Feature.SEASONS in scenario.features)
    flown = np.round(flown * (1 + truth.FLYING_SWING * time_of_year) * ~_is_parked(scenario, days), 1)
    severity = np.exp(truth.LOG_WEAR_SWING * time_of_year) * _drift(scenario, first_recorded, days, in_changes)
    legs = np.where(flown > 0, np.maximum(np.floor(flown / stage[:, None] + random.random((count, days))), 1), 0)
    return SimulatedFleet(
        scenario=scenario,
        day_zero=date.fromordinal(scenario.last_day.toordinal() - days + 1),
        first_recorded=first_recorded,
        tails=np.array([f"N{100 + index % 900}S{'ABCDEF'[index // 900]}" for index in range(count)]),
        model=model,
        delivered=delivered,
        last_day=last_day,
        hours=np.round(flown.cumsum(axis=1), 1),
        cycles=legs.cumsum(axis=1),
        wear=np.round((flown * severity).cumsum(axis=1), 1),
        check_tail=check_tail,
        check_start=check_start,
        c_check_tail=c_tail,
        c_check_start=c_start,
    )


def _is_parked(scenario: Scenario, days: int) -> NDArray[np.bool_]:
    """(tails, days)."""
    days_left, third = days - 1 - np.arange(days), np.arange(scenario.aircraft)[:, None] % 3
    in_storage = (days_left >= truth.BACK_FOR_DAYS) & (days_left < truth.BACK_FOR_DAYS + truth.STORAGE_DAYS)
    is_parked = ((third == 0) & (days_left < truth.PARKED_DAYS)) | ((third == 1) & in_storage)
    return np.asarray(is_parked & (Feature.PARKING in scenario.features))


def _drift(scenario: Scenario, first_recorded: int, days: int, random: np.random.Generator) -> Floats:
    """The factor on each day's wear."""
    day, log_factor = np.arange(days), np.zeros(days)
    if Feature.DRIFT in scenario.features:
        steps = random.normal(
            random.choice([-1, 1]) * truth.YEARLY_TREND / 365, truth.MONTHLY_WANDER / np.sqrt(30), days
        )
        log_factor = np.cumsum(steps * (day >= first_recorded))
    if Feature.JUMP in scenario.features:
        log_factor += random.choice([-1, 1]) * np.log(truth.JUMP_FACTOR) * (day >= days - random.integers(1, 730))
    return np.exp(log_factor)


def _c_checks(
    scenario: Scenario, in_service: NDArray[np.bool_], first_day: int, random: np.random.Generator
) -> tuple[Ints, Ints]:
    if Feature.CHECK_FINDINGS not in scenario.features:
        return np.array([], dtype=np.int64), np.array([], dtype=np.int64)
    tails, days = in_service.shape
    phase = random.integers(0, truth.C_CHECK_EVERY_DAYS, (tails, 1))
    day = np.arange(days)
    is_due = (day % truth.C_CHECK_EVERY_DAYS == phase) & (day >= first_day) & (day < days - truth.C_CHECK_DAYS)
    tail, start = np.nonzero(is_due & in_service)
    return tail, start


def aircraft_feed(fleet: SimulatedFleet) -> pl.DataFrame:
    tail, joined = np.arange(len(fleet.tails)), fleet.observed_after
    return pl.DataFrame(
        {
            "tail": fleet.tails,
            "model": fleet.of_model("name"),
            "operator": truth.OPERATOR,
            "serial_number": [f"{1000 + index:06}" for index in tail],
            "delivered_on": fleet.date(fleet.delivered),
            "joined_on": fleet.date(joined),
            "retired_on": fleet.date(fleet.last_day).scatter(np.flatnonzero(fleet.last_day == fleet.days - 1), None),
            "hours_at_join": fleet.hours[tail, joined],
            "cycles_at_join": fleet.cycles[tail, joined].astype(int),
            "region": fleet.regions(tail),
            "engines": 2,
        }
    )


def utilization_feed(fleet: SimulatedFleet) -> pl.DataFrame:
    day = np.arange(fleet.days)[:, None]
    day, tail = np.nonzero((day > fleet.observed_after) & (day <= fleet.last_day))
    return pl.DataFrame(
        {
            "tail": pl.Series(fleet.tails).gather(tail),
            "date": fleet.date(day),
            "flight_hours": np.round(fleet.hours[tail, day] - fleet.hours[tail, day - 1], 1),
            "cycles": (fleet.cycles[tail, day] - fleet.cycles[tail, day - 1]).astype(int),
        }
    )


def heavy_checks_feed(fleet: SimulatedFleet) -> pl.DataFrame:
    end = fleet.check_start + truth.CHECK_DAYS - 1
    return pl.DataFrame(
        {
            "tail": fleet.tails[fleet.check_tail],
            "check_type": np.full(len(end), "D"),
            "started_on": fleet.date(fleet.check_start),
            "ended_on": fleet.date(end).scatter(np.flatnonzero(end >= fleet.days), None),
        }
    )
