"""Operational risk."""

from schemas.books import Basis
from schemas.results.result import FleetResult, Result, bounded
from schemas.table import column

_ASSUMED = "The share of the loss that is not on record: filled in from other records or the prior, or guessed."
_DELAYS_ONLY = "Whether cancellations and abnormal procedures are left out, because no record tells of them."
_DAYS = "Days from the first to the last of the fleet's records in their last year."
_RECORDED = "What is on record in the last year of the fleet's records, priced; empty where they tell of no loss."


class _OfMode(Result):
    failure_mode: str = column("A part number, ATA and a chapter, or a name from the settings.")
    operator: str = column("Operator; empty for parts and declared modes.")
    model: str = column("Aircraft model, whose costs apply; for a part, the one that carries most.")


class OperationalRisk(_OfMode):
    """What each failure mode costs. A part's failures are also in its system's, so do not add across kinds."""

    __table__ = "results.operational_risk"
    __rests_on__ = (Basis.FLYING, Basis.DEFECTS, Basis.INTERRUPTIONS, Basis.SDRS, Basis.REMOVALS, Basis.AGES)
    kind: str = column("system, part or declared.")
    description: str = column("The chapter or part in words.")
    rate_source: str = column(
        "logbook, interruptions (where there is no logbook), sdr (reportable events only), components or settings."
    )
    failures: int = column("Failures in the window.")
    events_of_unknown_stage: int = column(
        "A system's SDR events in the window that are left out, since their stage is unknown."
    )
    exposure_hours: float = column("Flight hours, or unit hours for a part.")
    is_estimated: bool = column("Whether those hours are estimated.")
    failure_rate: float = column("Per hour of exposure.")
    quantity: float = column("Units per aircraft.")
    hours_per_year: float = column("Flight hours per aircraft-year.")
    aircraft: int = column("Aircraft in the fleet now.")
    failures_per_aircraft_year: float = column("failure_rate x quantity x hours_per_year.")
    currency: str = column("Of every cost.")
    costs_are_indicative: bool = column("Whether any cost is a default rather than the operator's own.")
    branch_basis: str = column(
        "What the abnormal-procedure branch, which weighs most, rests on: data, assumption or setting."
    )
    cost_per_failure: float = column("Scenario costs, weighted by their probabilities.")
    cost_per_flight_hour: float = bounded("failure_rate x cost_per_failure: per unit, as published.")
    cost_per_aircraft_year: float = bounded("cost_per_flight_hour x quantity x hours_per_year.")
    cost_per_fleet_year: float = bounded("cost_per_aircraft_year x aircraft.")
    assumed_share: float = column(_ASSUMED)
    is_delays_only: bool = column(_DELAYS_ONLY)
    recorded_loss_last_year: float = column(f"{_RECORDED} For a part, only the entries that name it.")
    days_last_year: int = column(_DAYS)
    rank: int = column("1 has the greatest cost_per_fleet_year.")
    uncertainty_driver: str = column("rate, branches or costs: the input that adds most variance.")
    variance_from_rate: float = column("Its share of the variance.")
    variance_from_branches: float = column("Their share of the variance.")
    variance_from_costs: float = column("Their share of the variance.")


class FleetRisk(FleetResult):
    """What all of a fleet's systems cost together, beside what its last year of records shows."""

    __table__ = "results.fleet_risk"
    __rests_on__ = (Basis.FLYING, Basis.DEFECTS, Basis.INTERRUPTIONS, Basis.SDRS, Basis.REMOVALS, Basis.AGES)
    currency: str = column("Of every cost.")
    costs_are_indicative: bool = column("Whether any cost is a default rather than the operator's own.")
    cost_per_fleet_year: float = bounded("The sum over its systems in results.operational_risk.")
    assumed_share: float = column(_ASSUMED)
    is_delays_only: bool = column(_DELAYS_ONLY)
    days_last_year: int = column(_DAYS)
    hours_last_year: float = column("Flight hours in the last year of its records.")
    recorded_loss_last_year: float = column(_RECORDED)
    expected_loss_last_year: float = column("What the same rates and costs give for hours_last_year.")
    last_year_differs: bool = column(
        "Whether those two differ by more than luck; empty where the records do not tell of every loss."
    )


class RiskScenarios(_OfMode):
    """The 25 scenarios of each failure mode."""

    __table__ = "results.risk_scenarios"
    __rests_on__ = (Basis.FLYING, Basis.DEFECTS, Basis.INTERRUPTIONS, Basis.SDRS, Basis.REMOVALS, Basis.AGES)
    scenario: int = column("As numbered by Ahmadi, Kumar and Söderholm (2010); 25 is no failure.")
    phase: str = column("Phase of flight.")
    is_deferrable: bool = column("Whether the repair can wait.")
    is_restricted: bool = column("Whether operation is restricted.")
    consequence: str = column("What it costs.")
    probability: float = column("Given a failure. These sum to 1.")
    probability_per_flight_hour: float = column("In one flight hour of one aircraft. These too sum to 1.")
    frequency_per_aircraft_year: float = column("How often it happens.")
    cost: float = column("Each time.")
    cost_per_aircraft_year: float = column("frequency_per_aircraft_year x cost.")


class RiskBranches(_OfMode):
    """The branch probabilities behind the scenarios."""

    __table__ = "results.risk_branches"
    __rests_on__ = (Basis.FLYING, Basis.DEFECTS, Basis.INTERRUPTIONS, Basis.SDRS, Basis.REMOVALS, Basis.AGES)
    branch: str = column("procedure; and, where that is none, phase, deferrable and the two restricted_if branches.")
    outcome: str = column("One way that the branch can go.")
    observed: int = column("Records that went that way.")
    observations: int = column("Records that answer the branch.")
    probability: float = bounded("Shrunk toward the prior; but procedure is as recorded wherever the records tell.")
    basis: str = column("data where the records outweigh the prior; else assumption; or setting.")
