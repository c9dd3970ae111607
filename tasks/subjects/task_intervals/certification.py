"""The longest interval at which every aircraft stays within a task's certification limits, whatever their units."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

import numpy as np
import polars as pl

from analytics.arrays import Floats
from schemas.sections.task_catalogue import UNITS, Task, Unit
from tasks.facts.catalogues.task_list import MODEL_OF_TAILS
from tasks.facts.catalogues.task_units import Certification
from tasks.facts.inputs import Inputs
from tasks.facts.odometers import CLOCKS
from tasks.facts.task_gaps import DAYS_PER_MONTH

_MONTHS_LOOKED_BACK, _LONGEST_STRETCH = 24, 12
# An aircraft that flew less than this share of the usual was parked, and sets no pace.
_IN_SERVICE = 0.5

Stretches = dict[Unit, Floats]


@dataclass(frozen=True)
class Cap:
    """`longest` is in the task's unit. `is_converted` if a pace of flying set it. With a `doubt`, it may be too long."""

    limits: dict[Unit, float]
    longest: float | None
    is_converted: bool
    doubt: str | None


class Paces:
    """What each aircraft still in service has lately flown."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs

    def stretches(self, models: Collection[str | None], months: float) -> Stretches:
        """The flying in every run of about so many months, on any aircraft of these models. NaN where it is unknown."""
        of_tails, readings = self._readings
        length = int(np.clip(round(months), 1, _LONGEST_STRETCH))
        own = readings[:, [model in models for model in of_tails]]
        hours, cycles = (own[:, :, length:] - own[:, :, :-length]).reshape(len(CLOCKS), -1)
        return {"hours": hours, "cycles": cycles, "months": np.full(len(hours), float(length))}

    @cached_property
    def _readings(self) -> tuple[list[str | None], Floats]:
        """Each aircraft's model, and its odometers (clocks, aircraft, months) up to its last day on record."""
        aircraft = self._inputs.frame(f"""
            SELECT tail, a.model, least(last_day, $1) AS last_day FROM core.fleet LEFT JOIN ({MODEL_OF_TAILS}) a USING (tail)
            WHERE NOT (is_retired AND last_day <= $1) AND tail NOT IN (SELECT tail FROM core.departures) ORDER BY tail
        """)
        ago = [timedelta(round(months * DAYS_PER_MONTH)) for months in range(_MONTHS_LOOKED_BACK, -1, -1)]
        days = aircraft.join(pl.DataFrame({"ago": ago}), how="cross", maintain_order="left_right")
        read = self._inputs.odometers.at(days["tail"], days["last_day"] - days["ago"]).select(CLOCKS)
        return aircraft["model"].to_list(), read.to_numpy().T.reshape(len(CLOCKS), aircraft.height, len(ago))


def stretches_between(results: pl.DataFrame) -> Stretches:
    """The flying from one result to the next."""
    return {unit: results.select(pl.coalesce(f"stated_{unit}", f"gap_{unit}")).to_series().to_numpy() for unit in UNITS}


def cap_of(task: Task, certification: Certification, *sources: Stretches) -> Cap:
    """A limit in a unit that the task lacks is converted at the worst pace in the first of `sources` that shows one."""
    limits, current, doubt = task.limits, task.limits[task.unit], certification.doubt
    caps: list[tuple[float, bool]] = []
    for unit, limit in certification.limits.items():
        if unit in limits:
            caps.append((limit if unit == task.unit else current * (limit / limits[unit]), False))
        elif most := next(filter(None, (_most_in_an_interval(task, unit, flown) for flown in sources)), None):
            caps.append((current * limit / most, True))
        else:
            doubt = doubt or (
                f"its CMR limit is {limit:,.10g} {unit}, and no record of flying sets that against its interval; add the "
                f"utilization feed, or give the task an interval in {unit} too"
            )
    longest, is_converted = min(caps, default=(None, False))
    return Cap(certification.limits, longest, is_converted, doubt)


def _most_in_an_interval(task: Task, unit: Unit, flown: Stretches) -> float | None:
    """The most of this unit that any aircraft gains before it reaches the first of the task's limits."""
    with np.errstate(divide="ignore", invalid="ignore"):
        intervals_flown = np.fmax.reduce([flown[own] / limit for own, limit in task.limits.items()])
        gained, pace = flown[unit] / intervals_flown, intervals_flown / flown["months"]
    is_known = np.isfinite(gained) & (gained > 0)
    if not is_known.any():
        return None
    has_pace = is_known & np.isfinite(pace)
    is_parked = pace < _IN_SERVICE * np.median(pace[has_pace]) if has_pace.any() else np.zeros_like(is_known)
    return float(gained[is_known & ~is_parked].max())
