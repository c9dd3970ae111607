"""Settings for operational risk."""

from functools import cache
from math import log2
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

from schemas.aircraft_types import A320, AircraftType, nearest_type
from schemas.sections.base import SettingsSection, Share

Phase = Literal["before_takeoff", "takeoff", "climb", "cruise", "approach_landing"]
Procedure = Literal["none", "aborted_takeoff", "turn_back", "diversion", "go_around"]
MONEY = ("gate_delay", "airborne_minute", "cancellation", "aborted_takeoff", "turn_back", "diversion", "go_around")
# EUROCONTROL's figures: a cancellation with so many seats, and a regional, continental or intercontinental diversion.
_CANCELLATIONS = {"regional": (25_720, 180), "narrow_body": (25_720, 180), "wide_body": (85_570, 250)}
_DIVERSIONS = {"regional": 15_000, "narrow_body": 55_000, "wide_body": 82_000}
_SCALED_BY_TYPE = ("airborne_minute", "aborted_takeoff", "turn_back", "go_around")


def _gate_delay(aircraft: AircraftType) -> tuple[tuple[float, float], ...]:
    """The source's three points, and ours beyond them. See docs/methods/risk.md."""
    power, half_an_hour = log2(A320.gate_delay[2] / A320.gate_delay[1]), aircraft.gate_delay[2]
    steepening = {minutes: round(half_an_hour * (minutes / 30) ** power) for minutes in (45, 60, 90, 120)}
    most = round(steepening[120] * 300 / 120)
    # A curve goes on at its last slope, so the last two points hold it level.
    return (*zip((5, 15, 30), aircraft.gate_delay, strict=True), *steepening.items(), (300, most), (1440, most))


def _rising(curve: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    minutes = [point[0] for point in curve]
    if not curve or minutes != sorted(set(minutes)):
        raise ValueError("list [minutes, cost] pairs with the minutes rising")
    return curve


class Costs(SettingsSection):
    """Indicative euros for an A320. Short delays, cancellation and diversion are EUROCONTROL's (2025); the rest are ours."""

    gate_delay: Annotated[tuple[tuple[PositiveFloat, NonNegativeFloat], ...], AfterValidator(_rising)] = _gate_delay(
        A320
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


@cache
def _default_costs(aircraft: AircraftType) -> Costs:
    usual, size = Costs(), aircraft.gate_delay[2] / A320.gate_delay[2]
    cancellation, seats = _CANCELLATIONS[aircraft.size]
    return usual.model_copy(
        update={name: round(getattr(usual, name) * size) for name in _SCALED_BY_TYPE}
        | {
            "gate_delay": _gate_delay(aircraft),
            "cancellation": round(cancellation * aircraft.seats / seats),
            "diversion": _DIVERSIONS[aircraft.size],
        }
    )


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
        """The model's own costs, else the general ones, else its type's; and whether any sum of money is such a default."""
        levels = (self.costs, self.model_costs.get(model or "", self.costs))
        given = {name: getattr(costs, name) for costs in levels for name in costs.model_fields_set}
        defaults = {name: getattr(_default_costs(nearest_type(model)), name) for name in MONEY}
        return self.costs.model_copy(update=defaults | given), not set(MONEY) <= set(given)
