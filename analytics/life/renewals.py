"""How many units will come off, when each one removed is replaced by another that may come off in its turn."""

from dataclasses import dataclass

import numpy as np

from analytics.arrays import Floats, Ints
from analytics.forecast.counts import split_variance
from analytics.life.compound import LifeLaw
from analytics.life.schedule import Schedule

# A position renewed this often in one forecast means a wrong unit, or a draw far out in the tail.
_MAX_RENEWALS = 400


@np.errstate(invalid="ignore")
def hazard_gained(law: LifeLaw, age: Floats, more: Floats) -> Floats:
    """By a unit of this age within `more`. It is infinite beyond the end of the law."""
    hazard = law.cumulative_hazard(age + more) - law.cumulative_hazard(age)
    return np.where(np.isnan(hazard) & law.is_known & np.isfinite(age + more), np.where(more > 0, np.inf, 0), hazard)


def removal_chance(law: LifeLaw, age: Floats, more: Floats) -> Floats:
    """The chance that a unit of this age fails within `more`."""
    return -np.expm1(-hazard_gained(law, age, more))


@dataclass(frozen=True)
class Positions:
    """Units on wing. `usage` (horizons, units) is the ageing ahead of each. Its life is the law's times `life_factor`."""

    part: Ints
    age: Floats
    usage: Floats
    life_factor: Floats


@dataclass(frozen=True)
class Practice:
    """How each part is kept. `hard_time` may be infinite. Of its replacements, `repaired_share` have `repaired_factor`."""

    hard_time: Floats
    schedule: Schedule
    repaired_share: Floats
    repaired_factor: Floats

    def age_due(self, part: Ints, age: Floats, luck: Floats) -> Floats:
        return np.minimum(self.schedule.age_due(part, age, luck).T, self.hard_time[part]).T


@dataclass(frozen=True)
class Removals:
    """(horizons, parts). The unscheduled removals' variance is split into that of chance and that of the fit.

    `scheduled_variance` is what the scheduled ones add to the variance of all removals. It may be negative.
    """

    unscheduled: Floats
    chance_variance: Floats
    fit_variance: Floats
    scheduled: Floats
    scheduled_variance: Floats


@np.errstate(invalid="ignore")
def simulate_removals(
    laws: LifeLaw, positions: Positions, practice: Practice, repeats: int, generator: np.random.Generator
) -> Removals:
    """Flies every position `repeats` times, at least twice, under each of its part's `laws` (parts, draws)."""
    flying = np.flatnonzero((positions.usage.max(axis=0) > 0) & np.isfinite(positions.age))
    part, age, factor = positions.part[flying], positions.age[flying], positions.life_factor[flying]
    usage, (parts, draws) = positions.usage[:, flying], laws.is_known.shape
    furthest, own = usage.max(axis=0), laws[part]

    luck = generator.standard_exponential((len(part), draws))
    reach = np.maximum(practice.age_due(part, age, luck) - age[:, None], 0)
    spent = own.cumulative_hazard((age / factor)[:, None])
    expected, most = np.zeros((len(usage), parts)), np.zeros_like(spent)
    for index, ahead in enumerate(usage):
        gained = own.cumulative_hazard((age[:, None] + np.minimum(ahead[:, None], reach)) / factor[:, None]) - spent
        gained[np.isnan(gained)] = np.inf
        # The first failures' mean is known exactly, which spares rare parts the simulation's noise.
        expected[index] = np.bincount(part, -np.expm1(-gained).mean(axis=1), parts)
        np.maximum(most, gained, out=most)
    most[reach <= furthest[:, None]] = np.inf

    at_new, counts = laws.cumulative_hazard(0.0), np.zeros((2, len(usage), parts * draws, repeats))
    for repeat in range(repeats):
        luck = generator.standard_exponential(spent.shape)
        unit, draw = np.nonzero(luck < most)
        life = np.fmax(factor[unit] * own[unit, draw].age_at(spent[unit, draw] + luck[unit, draw]) - age[unit], 0)
        limit, used = reach[unit, draw], np.zeros(len(unit))
        for renewal in range(_MAX_RENEWALS):
            used = used + np.minimum(life, limit)
            in_time = np.flatnonzero(used <= furthest[unit])
            if not len(in_time):
                break
            is_scheduled, unit, draw, used = (life > limit)[in_time], unit[in_time], draw[in_time], used[in_time]
            of_part = part[unit]
            slot = (is_scheduled * parts + of_part) * draws + draw
            for index, ahead in enumerate(usage):
                removed = np.bincount(slot[used <= ahead[unit]], minlength=2 * parts * draws).reshape(2, -1)
                counts[:, index, :, repeat] += removed
                expected[index] += removed[0].reshape(parts, draws).mean(axis=1) / repeats if renewal else 0
            to_failure, to_schedule = generator.standard_exponential((2, len(unit)))
            is_repaired = generator.random(len(unit)) < practice.repaired_share[of_part]
            life = laws[of_part, draw].age_at(at_new[of_part, draw] + to_failure)
            life = life * np.where(is_repaired, practice.repaired_factor[of_part], 1)
            limit = practice.age_due(of_part, np.zeros(len(unit)), to_schedule)
    unscheduled, scheduled = counts.reshape(2, len(usage), parts, draws, repeats)
    added = (unscheduled + scheduled).var(axis=(2, 3)) - unscheduled.var(axis=(2, 3))
    return Removals(expected, *split_variance(unscheduled, expected), scheduled.mean(axis=(2, 3)), added)
