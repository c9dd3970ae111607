"""Restates a task with several limits in any one of their units. The limits move together, in proportion."""

from schemas.sections.task_catalogue import Task, Unit

# A figure that is further from a limit than this factor is hardly in that limit's unit.
_FURTHEST_PROPOSAL, _SHORTEST_PACKAGE = 10, 50


def unit_of(task: Task) -> Unit:
    """That of its certification limit, packages and candidates: as given, or the first in which they make sense."""
    if task.interval or "unit" in task.model_fields_set:
        return task.unit
    proposed = [*filter(None, [task.cmr_limit]), *(candidate.value for candidate in task.candidates)]

    def makes_sense(limit: float) -> bool:
        is_near = all(limit / _FURTHEST_PROPOSAL <= value <= limit * _FURTHEST_PROPOSAL for value in proposed)
        return is_near and (not task.packages or limit / _SHORTEST_PACKAGE <= min(task.packages) <= limit)

    limits = task.limits
    return next((unit for unit, limit in limits.items() if makes_sense(limit)), next(iter(limits)))


def in_unit(task: Task, unit: Unit) -> Task:
    """The same task with `interval`, and all that goes with it, in this one of its units."""
    limits = task.limits
    factor = limits[unit] / limits[unit_of(task)]
    restated: dict[str, object] = {f"interval_{name}": limit for name, limit in limits.items()}
    restated |= {"unit": unit, "interval": limits[unit], "cmr_limit": task.cmr_limit and task.cmr_limit * factor}
    restated["packages"] = tuple(package * factor for package in task.packages)
    restated["candidates"] = tuple(
        found.model_copy(update={"value": found.value * factor}) for found in task.candidates
    )
    return task.model_copy(update=restated)
