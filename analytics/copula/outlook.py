"""What lies ahead of the engines on wing, each along its own ray."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from analytics.arrays import Bools, Floats, Ints, as_float32
from analytics.copula.rays import RayLaw
from analytics.rates import chance_of_any

MONTHS = 12
_CERTAIN = 1e12  # a hazard that no engine survives


@dataclass(frozen=True)
class OnWing:
    """`flown` (months + 1, engines) are the hours ahead by each month's end, from 0. `limit` is in hours, or infinite."""

    hours: Floats
    hours_per_cycle: Floats
    flown: Floats
    stratum: Ints
    limit: Floats

    def hazard_so_far(self, law: RayLaw) -> Floats:
        """(sets, engines)."""
        return law.cumulative_hazard(self.hours, self.hours / self.hours_per_cycle, self.stratum)

    def monthly_hazards(self, law: RayLaw | None) -> Floats:
        """The hazard gained in each month (months, sets, engines), until the limit."""
        if law is None:
            return as_float32(np.zeros((len(self.flown) - 1, 1, len(self.hours))))
        rays = law.along(self.hours_per_cycle, self.stratum)
        most = np.maximum(self.limit, self.hours)
        before, gained = rays.cumulative_hazard(self.hours), []
        for earlier, flown in pairwise(self.flown):
            reached = rays.cumulative_hazard(np.minimum(self.hours + flown, most))
            gained.append(np.where((reached > _CERTAIN) & (flown > earlier), _CERTAIN, np.maximum(reached - before, 0)))
            before = reached
        return np.array(gained)

    @property
    def is_due(self) -> Bools:
        """Whether each has flown to its limit by the end of each month (months, engines)."""
        return np.asarray((self.hours + self.flown[1:] >= self.limit) & (self.flown[1:] > 0))

    def hours_to(self, law: RayLaw, hazard: Floats) -> Floats:
        """Further hours (sets, engines) in which each engine gains this hazard (sets, 1), or reaches its limit."""
        rays = law.along(self.hours_per_cycle, self.stratum)
        spent = rays.cumulative_hazard(self.hours)
        hours, target = self.hours.astype(spent.dtype), spent + np.asarray(hazard, spent.dtype)
        low, width = np.full_like(target, -3.0), 17.0
        for _ in range(18):
            width /= 2
            is_short = rays.cumulative_hazard(hours + np.exp(low + width)) < target
            low += width * is_short.astype(low.dtype)
        return np.asarray(np.minimum(np.exp(low + width / 2), np.maximum(self.limit - self.hours, 0)))


def chance_by_month(unplanned: Floats, planned: Floats | float = 0.0) -> Floats:
    """The running chance (months, sets, engines) that an unplanned visit comes, and before any planned one."""
    both = unplanned + planned
    chances, so_far, still_on = np.empty_like(both), np.zeros_like(both[0]), np.ones_like(both[0])
    for month, hazard in enumerate(both):
        leaves = still_on * chance_of_any(hazard)
        so_far = chances[month] = np.minimum(so_far + leaves * (unplanned[month] / np.maximum(hazard, 1e-30)), 1)
        still_on -= leaves
    return chances


def simulate_visits(
    engines: OnWing, fresh: OnWing, laws: tuple[RayLaw, RayLaw | None], repeats: int, generator: np.random.Generator
) -> Floats:
    """Unplanned, planned and due visits (3, months, sets, repeats). `laws` are those of the first two kinds.

    Each engine that leaves is replaced by its counterpart in `fresh`.
    """
    months, sets = len(engines.flown) - 1, len(laws[0].theta)
    shape = (months, sets, len(engines.hours))
    old, new = (
        np.array([np.broadcast_to(own.monthly_hazards(law), shape) for law in laws]) for own in (engines, fresh)
    )
    old_is_due, new_is_due = engines.is_due, fresh.is_due
    visits = np.zeros((3, months, sets, repeats))
    for repeat in range(repeats):
        fitted_in = np.full(shape[1:], -1)  # the month in which the present engine went on, or -1 for today's
        for month in range(months):
            draw, engine = np.nonzero(fitted_in >= 0)
            months_on = month - fitted_in[draw, engine] - 1
            hazards, is_due = old[:, month].copy(), np.tile(old_is_due[month], (sets, 1))
            hazards[:, draw, engine], is_due[draw, engine] = (
                new[:, months_on, draw, engine],
                new_is_due[months_on, engine],
            )
            both = hazards.sum(axis=0)
            chance, uniform_draw = chance_of_any(both), generator.random(both.shape, dtype=np.float32)
            leaves, fails = uniform_draw < chance, uniform_draw * both < chance * hazards[0]
            is_due &= ~leaves
            visits[:, month, :, repeat] = fails.sum(axis=1), (leaves & ~fails).sum(axis=1), is_due.sum(axis=1)
            fitted_in[leaves | is_due] = month
    return visits
