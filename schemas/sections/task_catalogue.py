"""The task catalogue."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from schemas.sections.base import Section


class Candidate(Section):
    source: str
    group: Literal[1, 2, 3]
    value: PositiveFloat


class Similarity(Section):
    """For carrying a result to a new system: true where the two are alike. An item left out is unanswered."""

    operation: bool | None = None
    maturity: bool | None = None
    function: bool | None = None
    specification: bool | None = None
    part_numbers: bool | None = None
    material: bool | None = None
    geometry: bool | None = None
    assembly: bool | None = None


class Task(Section):
    """Intervals, limits, packages and candidates are all in `unit`."""

    category: Literal[5, 6, 7, 8, 9]
    interval: PositiveFloat
    unit: Literal["hours", "cycles", "months"] = "hours"
    title: str | None = None
    type: str | None = None
    cmr_limit: PositiveFloat | None = None
    packages: tuple[PositiveFloat, ...] = ()
    cost: NonNegativeFloat | None = None
    guards: str | None = None
    candidates: tuple[Candidate, ...] = ()
    similarity: Similarity | None = None
    population: PositiveInt | None = None
    population_by_region: dict[str, PositiveInt] = {}
    regions_matter: bool = True
    target_reliability: float = Field(default=0.75, gt=0, lt=1)
    expected_success: float = Field(default=0.9, gt=0, lt=1)
    accepted_error: float = Field(default=0.04, gt=0, lt=1)
