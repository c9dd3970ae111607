"""The task catalogue, and how far an interval may move."""

from typing import Literal, Self, get_args

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from schemas.sections.base import SettingsSection

Unit = Literal["hours", "cycles", "months"]
UNITS: tuple[Unit, ...] = get_args(Unit)
LONGEST_STEP = 0.75


class TaskIntervalSettings(SettingsSection):
    max_step: float = Field(default=0.35, gt=0, le=LONGEST_STEP)
    wear_out_shape: float = Field(default=5, ge=1, le=20)


class CandidateInterval(SettingsSection):
    source: str
    group: Literal[1, 2, 3]
    value: PositiveFloat


class Similarity(SettingsSection):
    """For carrying a result to a new system: true where the two are alike. An item left out is unanswered."""

    operation: bool | None = None
    maturity: bool | None = None
    field_data: bool | None = None
    data_acquisition: bool | None = None
    function: bool | None = None
    specification: bool | None = None
    part_numbers: bool | None = None
    material: bool | None = None
    geometry: bool | None = None
    assembly: bool | None = None
    justification: dict[str, str] = {}

    @property
    def answers(self) -> dict[str, bool | None]:
        return self.model_dump(exclude={"justification"})

    @model_validator(mode="after")
    def _justifies_items(self) -> Self:
        if unknown := sorted(self.justification.keys() - self.answers.keys()):
            raise ValueError(f"{unknown[0]!r} is not an item to justify; use one of {', '.join(self.answers)}")
        return self


class Task(SettingsSection):
    """`interval`, `cmr_limit`, packages and candidates are all in `unit`. Of several limits, the first reached holds."""

    category: Literal[5, 6, 7, 8, 9] | None = None
    interval: PositiveFloat | None = None
    unit: Unit = "hours"
    interval_hours: PositiveFloat | None = None
    interval_cycles: PositiveFloat | None = None
    interval_months: PositiveFloat | None = None
    model: str | None = None
    title: str | None = None
    type: str | None = None
    cmr_limit: PositiveFloat | None = None
    cmr_limit_hours: PositiveFloat | None = None
    cmr_limit_cycles: PositiveFloat | None = None
    cmr_limit_months: PositiveFloat | None = None
    packages: tuple[PositiveFloat, ...] = ()
    max_step: float | None = Field(default=None, gt=0, le=LONGEST_STEP)
    cost: NonNegativeFloat | None = None
    guards: str | None = None
    failure_cost: NonNegativeFloat | None = None
    failed_cost_per_hour: NonNegativeFloat | None = None
    candidates: tuple[CandidateInterval, ...] = ()
    similarity: Similarity | None = None
    lubricants: tuple[str, ...] = ()
    condition_assessed: bool = False
    population: PositiveInt | None = None
    population_by_region: dict[str, PositiveInt] = {}
    regions_matter: bool = True
    target_reliability: float = Field(default=0.75, gt=0, lt=1)
    expected_success: float = Field(default=0.9, gt=0, lt=1)
    accepted_error: float = Field(default=0.04, gt=0, lt=1)

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if not self.limits:
            raise ValueError("give interval, or any of interval_hours, interval_cycles and interval_months")
        if "unit" in self.model_fields_set and self.unit not in self.limits:
            raise ValueError(f"unit is {self.unit}, but the task has no interval in {self.unit}")
        return self

    @property
    def limits(self) -> dict[Unit, float]:
        given = {unit: getattr(self, f"interval_{unit}") for unit in UNITS}
        given[self.unit] = self.interval or given[self.unit]
        return {unit: limit for unit, limit in given.items() if limit}

    @property
    def is_safety(self) -> bool:
        """A task without a category may be one, so it is judged as one."""
        return self.category in (5, 8, None)
