"""How many units will come off, when each one removed is replaced by another that may come off in its turn."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from analytics.arrays import Bools, Floats, Ints, as_float32
from analytics.forecast.counts import split_variance
from analytics.life.compound import LifeLaw
from analytics.life.schedule import Schedule
from analytics.rates import chance_of_any

Generators = Sequence[np.random.Generator]

_UNIFORM, _EXPONENTIAL = np.random.Generator.random, np.random.Generator.standard_exponential
# A position renewed this often in one forecast means a wrong unit, or a draw far out in the tail.
_MAX_RENEWALS = 400
# Units times draws. Larger arrays would leave the processor's cache.
_CELLS_AT_A_TIME = 300_000


@np.errstate(invalid="ignore")
def hazard_gained(law: LifeLaw, age: Floats, more: Floats) -> Floats:
    """By a unit of this age within `more`. It is infinite beyond the end of the law."""
    hazard = law.cumulative_hazard(age + more) - law.cumulative_hazard(age)
    return np.where(np.isnan(hazard) & law.is_known & np.isfinite(age + more), np.where(more > 0, np.inf, 0), hazard)


def removal_chance(law: LifeLaw, age: Floats, more: Floats) -> Floats:
    """The chance that a unit of this age fails within `more`."""
    return -np.expm1(-hazard_gained(law, age, more))


@dataclass(frozen=True)
class UnitsOnWing:
    """Units on wing. `usage` (horizons, units) is the ageing ahead of each. Its life is the law's times `life_factor`."""

    part: Ints
    age: Floats
    usage: Floats
    life_factor: Floats

    def take(self, units: Ints) -> "UnitsOnWing":
        return UnitsOnWing(self.part[units], self.age[units], self.usage[:, units], self.life_factor[units])


@dataclass(frozen=True)
class Practice:
    """How each part is kept. `hard_time` may be infinite. Of its replacements, `repaired_share` have `repaired_factor`.

    After the share `handed_over` of its removals, the position goes to another part.
    """

    hard_time: Floats
    schedule: Schedule
    repaired_share: Floats
    repaired_factor: Floats
    handed_over: Floats | None = None

    def age_due(self, part: Ints, age: Floats, hazard_draw: Floats) -> Floats:
        return np.minimum(self.schedule.age_due(part, age, hazard_draw).T, self.hard_time[part]).T


@dataclass(frozen=True)
class Removals:
    """(horizons, parts). The unscheduled removals' variance is split into that of chance and that of the fit.

    `scheduled_variance` is what the scheduled ones add to the variance of all removals. It may be negative.
    `by_unit` (2, horizons, units) has the unscheduled and the scheduled removals from each position.
    """

    unscheduled: Floats
    chance_variance: Floats
    fit_variance: Floats
    scheduled: Floats
    scheduled_variance: Floats
    by_unit: Floats


@dataclass(frozen=True)
class _FirstRemovals:
    """Of today's units, a row for each future in which one comes off in time: after how much use, and whether on schedule.

    `expected` (horizons, units) is the chance that each fails first, which spares rare parts the simulation's noise.
    """

    unit: Ints
    draw: Ints
    repeat: Ints
    used: Floats
    is_scheduled: Bools
    expected: Floats


@np.errstate(invalid="ignore", over="ignore")
def simulate_removals(
    laws: LifeLaw, positions: UnitsOnWing, practice: Practice, repeats: int, generators: Generators
) -> Removals:
    """Flies every position `repeats` times, at least twice, under each of its part's `laws` (parts, draws).

    The positions are in order of part. Each part draws from its own generator, so the others do not change its result.
    """
    (parts, draws), horizons = laws.is_known.shape, len(positions.usage)
    flying = np.flatnonzero((positions.usage.max(axis=0) > 0) & np.isfinite(positions.age))
    has_schedule = np.isin(positions.part[flying], practice.schedule.part)
    laws, step = laws.in_single_precision(), max(_CELLS_AT_A_TIME // draws, 1)
    at_new = laws.cumulative_hazard(as_float32(np.zeros(1)))
    by_unit, counts = np.zeros((2, *positions.usage.shape)), np.zeros((horizons, 2, parts, draws, repeats))
    for alike in (flying[has_schedule], flying[~has_schedule]):
        for rows in _slices(positions.part[alike], step):
            units = positions.take(alike[rows])
            first = _first_removals(laws, units, practice, repeats, generators)
            later = _count_renewals(first, units, (laws, at_new), practice, generators, counts) / (draws * repeats)
            later[0] += first.expected
            by_unit[:, :, alike[rows]] = later
    expected = np.array([np.bincount(positions.part, own, parts) for own in by_unit[0]], dtype=float)
    unscheduled, scheduled = counts[:, 0], counts[:, 1]
    added = (unscheduled + scheduled).var(axis=(2, 3)) - unscheduled.var(axis=(2, 3))
    return Removals(expected, *split_variance(unscheduled, expected), scheduled.mean(axis=(2, 3)), added, by_unit)


def _slices(part: Ints, most: int) -> Iterator[Ints]:
    """Rows to simulate together. A part is cut after every `most` of its own rows, wherever it stands among the others."""
    rows = np.arange(len(part))
    piece_starts = rows - (rows - np.searchsorted(part, part)) % most
    return (own for own in np.split(rows, np.flatnonzero(np.diff(piece_starts // most)) + 1) if len(own))


def _drawn(generators: Generators, part: Ints, draw: Callable[..., Floats], *shape: int) -> Floats:
    """(rows, *shape), each row from its `part`'s generator. The rows are in order of part."""
    drawn: Floats = np.empty((len(part), *shape), dtype=np.float32)
    starts = np.flatnonzero(np.diff(part, prepend=-1)).tolist()
    for start, end in pairwise([*starts, len(part)]):
        draw(generators[part[start]], dtype=np.float32, out=drawn[start:end])
    return drawn


def _first_removals(
    laws: LifeLaw, units: UnitsOnWing, practice: Practice, repeats: int, generators: Generators
) -> _FirstRemovals:
    """The units' parts all have a schedule, or none has. Without one, a unit is due at the same age in every future."""
    own, age, factor = laws[units.part], units.age[:, None], units.life_factor[:, None]
    shape, furthest = (len(age), laws.is_known.shape[1]), units.usage.max(axis=0)
    has_schedule = units.part[0] in practice.schedule.part
    hazard_draw = _drawn(generators, units.part, _EXPONENTIAL, shape[1]) if has_schedule else np.zeros(age.shape)
    reach = np.maximum(practice.age_due(units.part, units.age, hazard_draw) - age, 0)
    spent = own.cumulative_hazard(as_float32(age / factor))
    expected, most = [], np.zeros_like(spent)
    for ahead in units.usage:
        gained = own.cumulative_hazard(as_float32((age + np.minimum(ahead[:, None], reach)) / factor)) - spent
        gained[np.isnan(gained)] = np.inf
        chance = chance_of_any(gained)
        expected.append(chance.mean(axis=1, dtype=np.float64))
        np.maximum(most, chance, out=most)
    np.maximum(most, reach <= furthest[:, None], out=most)

    drawn = _drawn(generators, units.part, _UNIFORM, repeats, shape[1])
    cell = np.flatnonzero(drawn < most[:, None])
    unit, future = np.divmod(cell, repeats * shape[1])
    repeat, draw = np.divmod(future, shape[1])
    place = unit * shape[1] + draw
    fails_at = own.picked(place).age_at(spent.take(place) - np.log1p(-drawn.take(cell)))
    life = np.fmax(units.life_factor[unit] * fails_at - units.age[unit], 0)
    limit = reach.take(place if reach.shape == shape else unit)
    return _FirstRemovals(unit, draw, repeat, np.minimum(life, limit), life > limit, np.array(expected))


def _count_renewals(
    first: _FirstRemovals,
    units: UnitsOnWing,
    of_new_units: tuple[LifeLaw, Floats],
    practice: Practice,
    generators: Generators,
    counts: Floats,
) -> Floats:
    """Adds each position's removals to `counts` (horizons, 2, parts, draws, repeats), the unscheduled ones first.

    `of_new_units` are the laws, and their hazard at age 0. Returns (2, horizons, units) the replacements that failed,
    and all scheduled removals.
    """
    laws, at_new = of_new_units
    parts, draws, repeats = counts.shape[2:]
    unit, future, used, is_scheduled = first.unit, first.draw * repeats + first.repeat, first.used, first.is_scheduled
    furthest, by_unit = units.usage.max(axis=0), np.zeros((2, *units.usage.shape))
    for renewal in range(_MAX_RENEWALS):
        in_time = np.flatnonzero(used <= furthest[unit])
        if not len(in_time):
            break
        unit, future, used, is_scheduled = unit[in_time], future[in_time], used[in_time], is_scheduled[in_time]
        part = units.part[unit]
        slot = (is_scheduled * parts + part) * (draws * repeats) + future
        for index, ahead in enumerate(units.usage):
            within = np.flatnonzero(used <= ahead[unit])
            np.add.at(counts[index].reshape(-1), slot[within], 1.0)
            if renewal:
                by_unit[0, index] += np.bincount(unit[within], ~is_scheduled[within], len(furthest))
            by_unit[1, index] += np.bincount(unit[within], is_scheduled[within], len(furthest))
        to_failure = _drawn(generators, part, _EXPONENTIAL)
        law = part * draws + future // repeats
        life = laws.picked(law).age_at(at_new.take(law) + to_failure)
        mixed = np.flatnonzero(practice.repaired_share[part])
        repaired = mixed[_drawn(generators, part[mixed], _UNIFORM) < practice.repaired_share[part[mixed]]]
        life[repaired] *= practice.repaired_factor[part[repaired]]
        limit = practice.hard_time[part]
        if part[0] in practice.schedule.part:
            limit = practice.age_due(part, np.zeros(len(unit)), _drawn(generators, part, _EXPONENTIAL))
        used, is_scheduled = used + np.minimum(life, limit), life > limit
        if practice.handed_over is not None:
            leaving = np.flatnonzero(practice.handed_over[part])
            used[leaving[_drawn(generators, part[leaving], _UNIFORM) < practice.handed_over[part[leaving]]]] = np.inf
    return by_unit
