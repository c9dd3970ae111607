"""Settings for operational risk."""

from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from schemas.sections.base import SettingsSection, Share

Phase = Literal["before_takeoff", "takeoff", "climb", "cruise", "approach_landing"]
Procedure = Literal["none", "aborted_takeoff", "turn_back", "diversion", "go_around"]
MONEY = ("gate_delay", "airborne_minute", "cancellation", "aborted_takeoff", "turn_back", "diversion", "go_around")


def _rising(curve: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    minutes = [point[0] for point in curve]
    if not curve or minutes != sorted(set(minutes)):
        raise ValueError("list [minutes, cost] pairs with the minutes rising")
    return curve


class Costs(SettingsSection):
    """Indicative euros. Delays, cancellation and diversion are EUROCONTROL's (2025); the rest are assumed from those."""

    gate_delay: Annotated[tuple[tuple[PositiveFloat, NonNegativeFloat], ...], AfterValidator(_rising)] = (
        (5, 95),
        (15, 594),
        (30, 2162),
    )
    airborne_minute: NonNegativeFloat = 89
    cancellation: NonNegativeFloat = 25_720
    aborted_takeoff: NonNegativeFloat = 5_300
    turn_back: NonNegativeFloat = 15_000
    diversion: NonNegativeFloat = 55_000
    go_around: NonNegativeFloat = 1_335
    repair: NonNegativeFloat = 0
    ground_delay_minutes: NonNegativeFloat = 30
    airborne_delay_minutes: NonNegativeFloat = 10
    cancelled_share: Share = 0.02


class Branches(SettingsSection):
    procedure: dict[Procedure, Share] | None = None
    phase: dict[Phase, Share] | None = None
    deferrable: Share | None = None
    restricted_if_deferred: Share | None = None
    restricted_if_not_deferred: Share | None = None

    @field_validator("procedure", "phase")
    @classmethod
    def _sum_to_one(cls, shares: dict[str, float] | None) -> dict[str, float] | None:
        if shares is not None and abs(sum(shares.values()) - 1) > 1e-6:
            raise ValueError(f"these probabilities sum to {sum(shares.values()):.6g}, and must sum to 1")
        return shares


DEFAULT_PRIOR = Branches(
    procedure={"none": 0.99, "aborted_takeoff": 0.003, "turn_back": 0.004, "diversion": 0.002, "go_around": 0.001},
    phase={"before_takeoff": 0.4, "takeoff": 0.05, "climb": 0.15, "cruise": 0.3, "approach_landing": 0.1},
    deferrable=0.6,
    restricted_if_deferred=0.15,
    restricted_if_not_deferred=0.15,
)


class Mode(Branches):
    """A failure mode of one's own, or overrides for the part or `ATA nn` of that name."""

    rate: PositiveFloat | None = None
    quantity: PositiveFloat | None = None
    hours_per_year: PositiveFloat | None = None
    aircraft: PositiveInt | None = None
    model: str | None = None


class Risk(SettingsSection):
    currency: str = Field(default="EUR", min_length=1)
    years: int = Field(default=3, ge=1, le=100)
    prior_weight: PositiveFloat = 10
    uncertainty_factor: float = Field(default=1.5, ge=1)
    hours_per_year: PositiveFloat = 3000
    sdr_landing_on_approach: Literal["none", "go_around", "diversion"] = "none"
    prior: Branches = Branches()
    costs: Costs = Costs()
    model_costs: dict[str, Costs] = {}
    modes: dict[str, Mode] = {}

    @model_validator(mode="after")
    def _one_currency(self) -> Self:
        missing = [name for name in MONEY if name not in self.costs.model_fields_set]
        if self.currency != "EUR" and missing:
            raise ValueError(
                f"the default costs are in EUR; with {self.currency}, set {', '.join(missing)} under [risk.costs]"
            )
        return self

    def costs_of(self, model: str | None) -> tuple[Costs, bool]:
        """The costs, and whether any sum of money among them is an indicative default."""
        own = self.model_costs.get(model or "", self.costs)
        merged = self.costs.model_copy(update={name: getattr(own, name) for name in own.model_fields_set})
        return merged, not set(MONEY) <= self.costs.model_fields_set | own.model_fields_set
