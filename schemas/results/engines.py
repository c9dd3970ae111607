"""Engine life on two clocks."""

import polars as pl

from schemas.books import Basis
from schemas.results.result import Result, bounded, predicted
from schemas.results.scores import TrackedForecast
from schemas.table import column


class _OfModel(Result):
    family: str = column("Engine family; the model itself where none is given.")
    model: str = column("Engine model.")


class EngineModels(_OfModel):
    """As published: the seven candidate surfaces per model, fitted to unplanned removals alone."""

    __table__ = "results.engine_models"
    runs: int = column("Runs to an unplanned visit.")
    copula: str = column("gumbel, clayton, frank or independence.")
    estimator: str = column("kendall_tau, monte_carlo, or none for independence.")
    phi: float = bounded(
        "Association parameter. At either end of its range, the status is at_edge_of_range.",
        of="phi, for the kendall_tau estimator",
    )
    phi_by_ranks: float = column("For comparison, phi by maximum pseudo-likelihood; empty at the edge of its range.")
    phi_by_ranks_se: float = column("Its standard error, ignoring the uncertainty of the ranks.")
    kendall_tau: float = bounded("Tau-b of hours and cycles.")
    lower_tail_dependence: float = column("How strongly very long lives on one clock go with the same on the other.")
    upper_tail_dependence: float = column("The same for very short lives.")
    r_squared: float = column("Against Kaplan-Meier over capability.")
    is_selected: bool = column("Whether it has the greatest r_squared of the model's candidates that are ok.")


class EngineMarginals(_OfModel):
    """As published: marginal fits on normalised ages. A family's largest model has all four; the others, the one selected.

    On each clock, all families take the distribution with the greatest r_squared summed over their largest models.
    """

    __table__ = "results.engine_marginals"
    clock: str = column("hours or cycles.")
    distribution: str = column("gev, gumbel_max, weibull or normal.")
    maximum: float = column("The longest run, by which ages are divided.")
    mu: float = column("Location; for the Weibull, the log of its scale.")
    sigma: float = column("Spread, shared in the family; for the Weibull, 1 / shape.")
    xi: float = column("The GEV's tail index, shared in the family.")
    r_squared: float = column("Against Kaplan-Meier over capability.")
    is_selected: bool = column("Whether the surface uses it.")


class EngineCapability(_OfModel):
    """As published: each run to an unplanned visit, its capability, and the fitted values at it."""

    __table__ = "results.engine_capability"
    hours: float = column("Hours in the run.")
    cycles: float = column("Cycles in the run.")
    capability: float = column("Length of the vector of normalised hours and cycles.")
    reliability: float = column("Kaplan-Meier over capability.")
    hours_marginal: float = column("The selected marginal at its hours.")
    cycles_marginal: float = column("The selected marginal at its cycles.")


class EngineSurface(_OfModel):
    """Airworthiness on a grid of real hours and cycles."""

    __table__ = "results.engine_surface"
    method: str = column("published (an index of capability), or likelihood (the chance of getting that far).")
    hours: float = column("Hours in the run.")
    cycles: float = column("Cycles in the run.")
    airworthiness: float = column("From 1 when fresh, to 0.")
    probability_of_failure: float = column("1 - airworthiness.")


class EngineFits(_OfModel):
    """Censored fits of the time to an unplanned visit. A family's models share all but their scale.

    A model's scale is for its own mix of regions and runs; results.engine_effects has their effects.
    """

    __table__ = "results.engine_fits"
    life_model: str = column("hours, cycles, composite (hours ^ w x cycles ^ (1 - w)) or copula (Gumbel, on Weibulls).")
    evidence: str = column(
        "censored when engines on wing are included. failures_only and removals_only lack them, and understate life."
    )
    records_begin: pl.Date = column("Since when the family's shop visits are on record; empty if always.")
    late_entries: int = column("Runs begun before that, which count from the age that they had then.")
    failures: int = column("The model's unplanned visits.")
    suspensions: int = column("Its planned visits and engines on wing.")
    excluded: int = column("Its runs without hours or cycles under watch.")
    family_failures: int = column("The family's unplanned visits.")
    log_likelihood: float = column("Of the whole family.")
    log_evidence: float = column("The family's log marginal likelihood; greater is better.")
    is_selected: bool = column("Whether forecasts use it.")
    shape: float = bounded("Weibull shape; for the copula, on hours.")
    scale: float = bounded("Weibull scale in the life model's age; for the copula, in hours.")
    hours_weight: float = bounded("w: 1 if hours alone age the engine, 0 if cycles alone.")
    cycles_shape: float = bounded("The copula model's shape on cycles.")
    cycles_scale: float = bounded("The copula model's scale in cycles.")
    phi: float = bounded("The copula model's dependence between the two lives.")


class EngineEffects(Result):
    """How region and run number lengthen or shorten a family's life. Each effect is drawn toward none."""

    __table__ = "results.engine_effects"
    family: str = column("Engine family.")
    factor: str = column("region, or run.")
    level: str = column("The aircraft's region; or first, for a run from new, and mature. Either may be unknown.")
    failures: int = column("Unplanned visits at this level.")
    life_factor: float = bounded("Life at this level, over that of the family's average run.")


class EngineRisk(_OfModel):
    """Each engine on wing, at its own utilisation and hours per cycle."""

    __table__ = "results.engine_risk"
    __rests_on__ = (Basis.ENGINE_RUNS, Basis.FLYING)
    engine_serial: str = column("Engine serial number.")
    tail: str = column("Where it is.")
    is_spare: bool = column("Whether it has no tail though others have, and so is taken not to fly.")
    region: str = column("Its aircraft's region.")
    run: str = column("first, mature, or empty if unknown.")
    hours: float = column("Hours in this run.")
    cycles: float = column("Cycles in this run.")
    hours_per_cycle: float = column("The ratio assumed to go on.")
    hours_per_month: float = column("The utilisation expected over the next year.")
    is_utilisation_assumed: bool = column(
        "Whether that is hours_per_year from the settings, since no record of its family shows a pace."
    )
    life_model: str = column("As in results.engine_fits.")
    family_failures: int = column("Unplanned visits behind the fit.")
    airworthiness_index: float = column("The published surface at its hours and cycles.")
    survival: float = column("The chance that an engine on its ray gets this far.")
    is_extrapolated: bool = column("Whether the horizon takes it beyond its family's longest run on either clock.")
    forecast_from: pl.Date = column("Horizons count from this day.")
    horizon_months: int = column("3, 6 or 12.")
    shop_visit_probability: float = bounded(
        "Chance of an unplanned visit within the horizon, if it is left on wing until its limit."
    )
    probability_before_planned: float = column("The same, allowing that a planned visit may come first.")
    cycle_limit: float = column("The cycles at which this run must end, if known.")
    limit_basis: str = column("As in core.engine_runs.")
    cycles_remaining: float = column("cycle_limit less cycles; below 0 if it is past its limit.")
    is_age_dated: bool = column("Whether the records date its hours and cycles. If not, they are taken as today's.")
    is_flying_recorded: bool = column("Whether its tail's utilization is on record.")
    due_on: pl.Date = column(
        "When it reaches its limit, at the fastest pace that the records give; forecast_from if it has already."
    )
    probability_before_limit: float = bounded("Chance of an unplanned visit before due_on, if that is within a year.")
    any_visit_probability: float = bounded(
        "Chance of any visit within the horizon: unplanned, planned, or at the limit. It is 1, even without a life fit, "
        "if due_on is within so many months of as_of, and then has no bounds."
    )
    target_reliability: float = column("From the settings.")
    remaining_hours: float = bounded("Further hours that it reaches with target_reliability, and within its limit.")
    remaining_cycles: float = column("The same in cycles.")
    driving_clock: str = column("hours, cycles, both, or undetermined where the fleet's ratios hardly differ.")


class EngineForecast(TrackedForecast):
    """Shop visits per quarter and family, with replacements that may fail in their turn."""

    __table__ = "results.engine_forecast"
    __rests_on__ = (Basis.ENGINE_RUNS, Basis.FLYING)
    family: str = column("Engine family.")
    quarter: int = column("1 to 4, counted from forecast_from.")
    forecast_from: pl.Date = column("The last day that the records cover.")
    engines_on_wing: int = column("Positions forecast; spares are not among them.")
    family_failures: int = column("Unplanned visits behind the fit.")
    unplanned_visits: float = predicted("Expected unplanned visits.")
    due_visits: float = column("Expected visits at a cycle limit; empty where none is known.")
    all_visits: float = column(
        "With those, and planned visits by their past pattern. It needs a limit, or five on record."
    )
    omits_unplanned: bool = column(
        "Whether, for want of a life fit, all_visits counts only the engines on wing that reach their limit."
    )
    all_visits_lower: float = column("Lower end of the 90% prediction interval.")
    all_visits_upper: float = column("Upper end of the 90% prediction interval.")
