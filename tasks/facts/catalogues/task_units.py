"""Settles which unit each of a task's figures is in, and restates a task with several limits in any one of them."""

from dataclasses import dataclass, field

from schemas.sections.task_catalogue import UNITS, Task, Unit

# A figure that is further from a limit than this factor is hardly in that limit's unit.
_FURTHEST_PROPOSAL, _SHORTEST_PACKAGE = 10, 50


@dataclass(frozen=True)
class Certification:
    """A task's certification limits, each in its own unit. `doubt` tells of one that cannot be used, and how to mend it."""

    limits: dict[Unit, float] = field(default_factory=dict)
    doubt: str | None = None

    def with_limits(self, more: dict[Unit, float]) -> "Certification":
        both = {unit: min(more.get(unit, limit), limit) for unit, limit in (more | self.limits).items()}
        return Certification(both, self.doubt)


def certification_of(task: Task) -> Certification:
    in_own_units = {unit: limit for unit in UNITS if (limit := getattr(task, f"cmr_limit_{unit}"))}
    return (_of_a_bare_figure(task, task.cmr_limit) if task.cmr_limit else Certification()).with_limits(in_own_units)


def _of_a_bare_figure(task: Task, figure: float) -> Certification:
    """It is in the task's stated unit, or in any of its units, provided that its size makes sense in just one."""
    limits = {task.unit: task.limits[task.unit]} if _states_its_unit(task) else task.limits
    possible = [
        unit
        for unit, limit in limits.items()
        if figure >= limit / _FURTHEST_PROPOSAL and (unit != "months" or figure <= limit * _FURTHEST_PROPOSAL)
    ]
    if len(possible) == 1:
        return Certification({possible[0]: figure})
    why = f"could be in {' or '.join(possible)}" if possible else f"is hardly in {' or '.join(limits)}"
    doubt = f"its CMR limit of {figure:,.10g} {why}; give it as cmr_limit_hours, cmr_limit_cycles or cmr_limit_months"
    # An interval that is past it in every reading has to come down at least to the mildest.
    mildest = min(possible, key=limits.__getitem__, default=None)
    return Certification({mildest: figure} if mildest and figure < limits[mildest] else {}, doubt)


def _states_its_unit(task: Task) -> bool:
    return bool(task.interval) or "unit" in task.model_fields_set


def unit_of(task: Task) -> Unit:
    """That of its packages and candidates: as given, or the first in which they make sense."""
    if _states_its_unit(task):
        return task.unit
    proposed = [*filter(None, [task.cmr_limit]), *(candidate.value for candidate in task.candidates)]

    def makes_sense(limit: float) -> bool:
        is_near = all(limit / _FURTHEST_PROPOSAL <= value <= limit * _FURTHEST_PROPOSAL for value in proposed)
        return is_near and (not task.packages or limit / _SHORTEST_PACKAGE <= min(task.packages) <= limit)

    limits = task.limits
    return next((unit for unit, limit in limits.items() if makes_sense(limit)), next(iter(limits)))


def in_unit(task: Task, unit: Unit) -> Task:
    """The same task with `interval`, packages and candidates in this one of its units. Its limits move in proportion."""
    limits = task.limits
    factor = limits[unit] / limits[unit_of(task)]
    restated: dict[str, object] = {f"interval_{name}": limit for name, limit in limits.items()}
    restated |= {"unit": unit, "interval": limits[unit], "cmr_limit": None}
    restated["packages"] = tuple(package * factor for package in task.packages)
    restated["candidates"] = tuple(
        candidate.model_copy(update={"value": candidate.value * factor}) for candidate in task.candidates
    )
    return task.model_copy(update=restated)
