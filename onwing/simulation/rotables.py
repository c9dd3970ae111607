"""Units that move: between aircraft in swaps, and through the shop and the shelf. Each keeps its age until a repair."""

import heapq
from dataclasses import dataclass, field
from itertools import count

import numpy as np
import polars as pl

from analytics.arrays import Ints
from onwing.simulation import truth
from onwing.simulation.features import Feature
from onwing.simulation.flying import SimulatedFleet
from onwing.simulation.truth import SimulatedPart

_SWAP_WORDS = ("scheduled", "robbery", "swap")
_NO_SLOT = -1


@dataclass
class _Unit:
    """`life` is the age in hours at which it will next come off unscheduled."""

    serial: int
    life: float
    hours: float = 0.0
    cycles: float = 0.0


@dataclass
class _RotablePool:
    """One part's positions and spare units, walked through time. `due` has each position's next removal."""

    fleet: SimulatedFleet
    part: SimulatedPart
    tails: Ints
    finds_no_faults: bool
    random: np.random.Generator
    fitted: dict[int, tuple[_Unit, int]] = field(default_factory=dict)
    due: dict[int, int] = field(default_factory=dict)
    shelf: list[tuple[int, int, _Unit]] = field(default_factory=list)
    serials: "count[int]" = field(default_factory=lambda: count(1))
    stays: list[dict[str, object]] = field(default_factory=list)

    def life_beyond(self, age: float) -> float:
        hazard = (age / self.part.scale) ** self.part.shape + self.random.exponential()
        return float(self.part.scale * hazard ** (1 / self.part.shape))

    def spare(self, day: int) -> _Unit:
        if self.shelf and self.shelf[0][0] <= day:
            return heapq.heappop(self.shelf)[2]
        return _Unit(next(self.serials), self.life_beyond(0))

    def install(self, slot: int, unit: _Unit, day: int) -> None:
        running = self.fleet.hours[self.tails[slot]]
        hours_left = min(unit.life, self.part.hard_time) - unit.hours
        self.fitted[slot] = unit, day
        self.due[slot] = max(int(np.searchsorted(running, running[day] + hours_left)), day + 1)

    def take_off(self, slot: int, day: int, removal_type: str | None, *, is_sound: bool = False) -> _Unit:
        (unit, start), tail = self.fitted.pop(slot), self.tails[slot]
        stay = {"slot": slot, "index": tail, "start": start, "end": day, "serial": unit.serial}
        brought = {"hours_brought": unit.hours, "cycles_brought": unit.cycles}
        self.stays.append(stay | brought | {"removal_type": removal_type, "is_sound": is_sound})
        unit.hours += self.fleet.hours[tail, day] - self.fleet.hours[tail, start]
        unit.cycles += self.fleet.cycles[tail, day] - self.fleet.cycles[tail, start]
        return unit

    def replace(self, slot: int, day: int) -> None:
        has_failed = self.fitted[slot][0].life <= self.part.hard_time
        is_sound = has_failed and self.finds_no_faults and self.random.random() < self.part.no_fault_found
        unit = self.take_off(slot, day, "unscheduled" if has_failed else "scheduled", is_sound=is_sound)
        if not is_sound:
            unit.hours = unit.cycles = 0.0
        unit.life = self.life_beyond(unit.hours)
        self.install(slot, self.spare(day), day)
        back_on = day + (truth.BENCH_TEST_DAYS if is_sound else truth.REPAIR_DAYS)
        heapq.heappush(self.shelf, (back_on, unit.serial, unit))

    def swap(self, day: int) -> list[int]:
        """Two units change places, if they can. Returns their positions."""
        slots = self.random.integers(len(self.tails), size=2).tolist()
        is_flying = [
            self.fitted[slot][1] < day < min(self.due[slot], self.fleet.last_day[self.tails[slot]]) for slot in slots
        ]
        if not all(is_flying) or self.tails[slots[0]] == self.tails[slots[1]]:
            return []
        word = _SWAP_WORDS[self.random.integers(len(_SWAP_WORDS))]
        units = [self.take_off(slot, day, word) for slot in slots]
        for slot, unit in zip(slots, reversed(units), strict=True):
            self.install(slot, unit, day)
        return list(slots)


def moving_stays(fleet: SimulatedFleet, part: SimulatedPart, tails: Ints, random: np.random.Generator) -> pl.DataFrame:
    """Every stay in the positions of one part, which are on `tails`."""
    scenario = fleet.scenario
    pool = _RotablePool(fleet, part, tails, Feature.SLOW_SHOP in scenario.features, random)
    for slot, tail in enumerate(tails):
        pool.install(slot, pool.spare(0), int(fleet.delivered[tail]))
    swaps = random.poisson(scenario.years * len(tails) / 2) if Feature.SWAPS in scenario.features else 0
    events = [(day, slot) for slot, day in pool.due.items()]
    events += [(day, _NO_SLOT) for day in random.integers(fleet.first_recorded, fleet.days, swaps).tolist()]
    heapq.heapify(events)
    while events:
        day, slot = heapq.heappop(events)
        changed = []
        if slot == _NO_SLOT:
            changed = pool.swap(day)
        elif day == pool.due[slot] and day <= fleet.last_day[tails[slot]]:
            pool.replace(slot, day)
            changed = [slot]
        for refilled in changed:
            heapq.heappush(events, (pool.due[refilled], refilled))
    for slot, tail in enumerate(tails):
        pool.take_off(slot, int(fleet.last_day[tail]), None)
    return pl.DataFrame(pool.stays, schema_overrides={"removal_type": pl.String})
