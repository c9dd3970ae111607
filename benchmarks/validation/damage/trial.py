"""Plans the damaged nights, runs them beside their tidy ones, and scores them."""

import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from benchmarks.validation.damage.airline import FLEETS, LAYOUTS, TidyAirline, tidy_airline
from benchmarks.validation.damage.composition import compose, damaged
from benchmarks.validation.damage.kinds import kinds
from benchmarks.validation.damage.night import Published, run_night
from benchmarks.validation.damage.scoring import ScoredNight, compare
from tasks.runtime.errors import OnwingError

# Six figures for a part, two for a fleet and one for its engines.
HEADLINES = 6 * len({part for fleet in FLEETS for part in fleet.parts}) + 3 * len(FLEETS)


@dataclass(frozen=True)
class PlannedNight:
    """It is the same whichever other nights are run."""

    number: int
    airline_seed: int
    held_back: bool
    kind_names: tuple[str, ...]


@dataclass(frozen=True)
class DamageScores:
    nights: list[ScoredNight]
    tidy: dict[int, Published]

    @property
    def tidy_share_ok(self) -> float:
        statuses = [one.status for night in self.tidy.values() for one in night.headlines.values()]
        return statuses.count("ok") / (HEADLINES * len(self.tidy))


def composed_nights(count: int, seed: int, *, held_back: bool) -> list[PlannedNight]:
    """The nights take turns on an airline of each layout."""
    nights = []
    for number in range(count):
        airline_seed, random = LAYOUTS * seed + number % LAYOUTS, np.random.default_rng([seed, number, held_back])
        chosen = compose(kinds(held_back=held_back), tidy_airline(airline_seed), random)
        nights.append(PlannedNight(number, airline_seed, held_back, tuple(kind.name for kind in chosen)))
    return nights


def single_nights(seed: int, *, held_back: bool) -> list[PlannedNight]:
    """Each kind alone, on an airline that has its export."""
    nights = []
    for number, kind in enumerate(kinds(held_back=held_back)):
        seeds = (LAYOUTS * seed + (number + step) % LAYOUTS for step in range(LAYOUTS))
        airline_seed = next(one for one in seeds if kind.export in tidy_airline(one).exports)
        nights.append(PlannedNight(number, airline_seed, held_back, (kind.name,)))
    return nights


def run_damage_trial(
    planned: Sequence[PlannedNight],
    jobs: int = 2,
    keep: Path | None = None,
    tell: Callable[[ScoredNight], None] = lambda _: None,
) -> DamageScores:
    """`keep` is a folder in which the projects are left. `tell` hears of each night as it is scored."""
    nights = []
    with ProcessPoolExecutor(jobs, mp_context=get_context("spawn")) as pool:
        tidy_runs = {
            seed: pool.submit(_tidy_night, seed, keep) for seed in sorted({one.airline_seed for one in planned})
        }
        tidy = {seed: run.result() for seed, run in tidy_runs.items()}
        runs = pool.map(_damaged_night, planned, [keep] * len(planned))
        for night, (damages, published) in zip(planned, runs, strict=True):
            comparisons = compare(tidy[night.airline_seed], published)
            nights.append(ScoredNight(night.number, night.airline_seed, damages, comparisons, published.faults))
            tell(nights[-1])
    return DamageScores(nights, tidy)


def _tidy_night(seed: int, keep: Path | None) -> Published:
    published = _published(tidy_airline(seed), keep and keep / f"tidy-{seed}")
    if published.faults:
        raise OnwingError(f"The night of tidy airline {seed} did not run whole: {published.faults}")
    return published


def _damaged_night(night: PlannedNight, keep: Path | None) -> tuple[list[str], Published]:
    by_name = {kind.name: kind for kind in kinds(held_back=night.held_back)}
    random = np.random.default_rng([night.airline_seed, night.number, night.held_back, 1])
    airline, damages = damaged(tidy_airline(night.airline_seed), [by_name[name] for name in night.kind_names], random)
    return damages, _published(airline, keep and keep / f"night-{night.number}")


def _published(airline: TidyAirline, folder: Path | None) -> Published:
    with tempfile.TemporaryDirectory() as scratch:
        return run_night(airline, folder or Path(scratch))
