"""What each failure mode costs, through the event tree."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import betaincinv

from analytics.arrays import Floats
from analytics.event_tree import (
    BRANCHES,
    SCENARIOS,
    CostDraws,
    around_one,
    delay_cost,
    draw_costs,
    scenario_costs,
    scenario_probabilities,
)
from schemas.results.risk import OperationalRisk, RiskBranches, RiskScenarios
from schemas.sections.risk import DEFAULT_PRIOR, Branches, Costs, Risk
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.seeding import generator_for
from tasks.derive.inputs import Inputs
from tasks.subjects.risk.failure_modes import FailureMode, failure_modes

_DRAWS = 2000
_LABEL = ["failure_mode", "operator", "model"]


@dataclass(frozen=True)
class _Priced:
    row: dict[str, object]
    branches: dict[str, Floats]
    weights: dict[str, float]
    costs: Floats


def _shares(given: Branches) -> dict[str, Floats]:
    shares = {}
    for name, outcomes in BRANCHES.items():
        if (value := getattr(given, name)) is not None:
            found = np.array(
                [value.get(outcome, 0.0) for outcome in outcomes] if isinstance(value, dict) else [value, 1 - value]
            )
            shares[name] = found / found.sum()
    return shares


def _cost_items(mode: FailureMode, costs: Costs, prior_weight: float) -> Floats:
    delayed = float(delay_cost(np.array(costs.ground_delay_minutes), np.array(costs.gate_delay)))
    assumed = (1 - costs.cancelled_share) * delayed + costs.cancelled_share * costs.cancellation
    records, total = mode.ground_costs
    ground = (total + prior_weight * assumed) / (records + prior_weight)
    airborne = costs.airborne_minute * costs.airborne_delay_minutes
    return np.array(
        [costs.repair, airborne, ground, costs.aborted_takeoff, costs.turn_back, costs.diversion, costs.go_around]
    )


def _basis(weight: float, settings: Risk) -> str:
    return "setting" if np.isinf(weight) else "data" if weight >= 2 * settings.prior_weight else "assumption"


def _price(mode: FailureMode, prior: dict[str, Floats], settings: Risk, drawn: dict[bytes, CostDraws]) -> _Priced:
    own = settings.modes.get(mode.failure_mode)
    fixed, branches, weights = _shares(own) if own else {}, {}, {}
    for name, shares in (prior | mode.own_prior).items():
        counts = mode.counts.get(name, 0) + settings.prior_weight * shares
        if name in fixed:
            branches[name], weights[name] = fixed[name], np.inf
        else:
            branches[name], weights[name] = counts / counts.sum(), float(counts.sum().round(9))
    costs, is_indicative = settings.costs_of(mode.model)
    items, hours = _cost_items(mode, costs, settings.prior_weight), mode.hours_per_year or settings.hours_per_year
    # Most parts have no logbook entries of their own, and so the same tree.
    tree = np.concatenate([*branches.values(), list(weights.values()), items]).tobytes()
    if tree not in drawn:
        drawn[tree] = draw_costs(branches, weights, items, settings.uncertainty_factor, generator_for("costs"), _DRAWS)
    per_failure = drawn[tree].mean
    row = {name: value for name, value in vars(mode).items() if not isinstance(value, dict | tuple)}
    row |= {"hours_per_year": hours, "currency": settings.currency, "costs_are_indicative": is_indicative}
    row |= {"branch_basis": _basis(weights["procedure"], settings), "cost_per_failure": per_failure}

    generator = generator_for("risk", mode.failure_mode, mode.operator, mode.model)
    if own and own.rate:
        rate, rates = own.rate, own.rate * around_one(settings.uncertainty_factor, generator, _DRAWS)
    elif mode.exposure_hours and mode.failures is not None:
        rate = mode.failures / mode.exposure_hours or np.nan
        rates = generator.gamma(mode.failures + 0.5, size=_DRAWS) / mode.exposure_hours
    else:
        return _Priced(row | {"status": "no_exposure", "failure_rate": np.nan}, branches, weights, items)
    uncertainty = drawn[tree].spread_with(rates)
    row |= {"status": "ok" if rate > 0 else "no_removals", "failure_rate": rate}
    row |= {"failures_per_aircraft_year": rate * mode.quantity * hours}
    row |= {f"variance_from_{name}": share for name, share in uncertainty.shares.items()}
    row["uncertainty_driver"] = max(uncertainty.shares, key=uncertainty.shares.__getitem__)
    per_year = mode.quantity * hours
    for name, factor in (("flight_hour", 1.0), ("aircraft_year", per_year), ("fleet_year", per_year * mode.aircraft)):
        for end, value in (("", rate * per_failure), ("_lower", uncertainty.lower), ("_upper", uncertainty.upper)):
            row[f"cost_per_{name}{end}"] = factor * value
    return _Priced(row, branches, weights, items)


def compute(inputs: Inputs) -> Results:
    settings = inputs.settings.risk
    modes, prior = list(failure_modes(inputs)), _shares(DEFAULT_PRIOR) | _shares(settings.prior)
    if not modes:
        return {}
    drawn: dict[bytes, CostDraws] = {}
    priced = [_price(mode, prior, settings, drawn) for mode in modes]
    risks = pl.DataFrame([found.row for found in priced], infer_schema_length=None).fill_nan(None)
    branches = {name: np.array([found.branches[name] for found in priced]) for name in BRANCHES}
    loss = pl.col("cost_per_fleet_year") if "cost_per_fleet_year" in risks else pl.lit(None, pl.Float64)
    return {
        OperationalRisk: risks.with_columns(rank=loss.rank("min", descending=True)).sort(
            "rank", nulls_last=True, maintain_order=True
        ),
        RiskScenarios: _scenario_rows(
            risks, scenario_probabilities(branches), scenario_costs(np.array([found.costs for found in priced]))
        ),
        RiskBranches: pl.concat(_branch_rows(risks, modes, priced, name, settings) for name in BRANCHES).sort(
            _LABEL, maintain_order=True
        ),
    }


def _repeated(frame: pl.DataFrame, times: int) -> pl.DataFrame:
    return frame[np.repeat(np.arange(frame.height), times)]


def _scenario_rows(risks: pl.DataFrame, chances: Floats, costs: Floats) -> pl.DataFrame:
    described = pl.DataFrame(
        [
            (
                found.number,
                found.phase,
                found.is_deferrable,
                found.is_restricted,
                " and ".join(found.consequences) or "none",
            )
            for found in SCENARIOS
        ]
        + [(len(SCENARIOS) + 1, None, None, None, "no_failure")],
        schema=["scenario", "phase", "is_deferrable", "is_restricted", "consequence"],
        orient="row",
    )
    probability, cost = (np.pad(values, ((0, 0), (0, 1))).ravel() for values in (chances, costs))
    rate, is_failure = pl.col("failure_rate") * pl.col("quantity"), pl.col("consequence") != "no_failure"
    return (
        _repeated(risks.select(*_LABEL, "status", "failure_rate", "quantity", "hours_per_year"), described.height)
        .hstack(described[np.tile(np.arange(described.height), risks.height)])
        .with_columns(probability=probability, cost=cost)
        .with_columns(
            probability_per_flight_hour=pl.when(is_failure)
            .then((1 - (-rate).exp()) * pl.col("probability"))
            .otherwise((-rate).exp()),
            frequency_per_aircraft_year=pl.when(is_failure).then(
                rate * pl.col("hours_per_year") * pl.col("probability")
            ),
        )
        .with_columns(cost_per_aircraft_year=pl.col("frequency_per_aircraft_year") * pl.col("cost"))
    )


def _branch_rows(
    risks: pl.DataFrame, modes: list[FailureMode], priced: list[_Priced], name: str, settings: Risk
) -> pl.DataFrame:
    outcomes = BRANCHES[name]
    mean, weight = (
        np.array([found.branches[name] for found in priced]),
        np.array([found.weights[name] for found in priced]),
    )
    observed = np.array([mode.counts.get(name, np.zeros(len(outcomes))) for mode in modes])
    is_fixed, size = np.isinf(weight)[:, None] | (mean == 0) | (mean == 1), np.minimum(weight, 1e9)[:, None]
    # Most parts have the prior's very numbers, and the quantiles are slow.
    pairs, where = np.unique(np.where(is_fixed, 1 + 1j, mean * size + 1j * (1 - mean) * size), return_inverse=True)
    lower, upper = (
        np.where(is_fixed, mean, betaincinv(pairs.real, pairs.imag, level)[where]).ravel() for level in (0.025, 0.975)
    )
    labels = risks.select(_LABEL).with_columns(
        observations=observed.sum(axis=1), basis=pl.Series([_basis(value, settings) for value in weight])
    )
    return _repeated(labels, len(outcomes)).with_columns(
        branch=pl.lit(name),
        outcome=pl.Series(outcomes * len(modes)),
        observed=observed.ravel(),
        probability=mean.ravel(),
        probability_lower=lower,
        probability_upper=upper,
    )


ANALYSIS = Analysis("risk", compute, (OperationalRisk, RiskScenarios, RiskBranches))
