"""What each failure mode costs, with bounds, and how much of that rests on assumption."""

from dataclasses import dataclass, fields

import numpy as np
import polars as pl

from analytics.arrays import Floats
from analytics.event_tree import COST_ITEMS, CostDraws, around_one, draw_costs, scenario_probabilities
from analytics.recorded_losses import DELAY, draw_mean_cost
from schemas.sections.risk import Costs, Risk
from tasks.modelling.seeding import generator_for
from tasks.subjects.risk.failure_modes import FailureMode
from tasks.subjects.risk.trees import Tree, tree_of

_DRAWS = 2000
_DESCRIBING = [field.name for field in fields(FailureMode) if field.name not in ("own", "wider")]


@dataclass(frozen=True)
class Priced:
    """`yearly_draws` are of the fleet's loss in a year, and are kept for systems only."""

    mode: FailureMode
    tree: Tree
    row: dict[str, object]
    yearly_draws: Floats | None = None


class Pricer:
    """Prices failure modes. One draw of the prices serves them all, since a price that is wrong is wrong for each."""

    def __init__(self, settings: Risk) -> None:
        self._settings = settings
        self._prices = around_one(settings.uncertainty_factor, generator_for("costs"), (_DRAWS, len(COST_ITEMS)))
        self._drawn: dict[bytes, CostDraws] = {}

    def price(self, mode: FailureMode) -> Priced:
        settings = self._settings
        costs, is_indicative = settings.costs_of(mode.model)
        tree, hours = tree_of(mode, settings, costs), mode.hours_per_year or settings.hours_per_year
        per_failure = float(scenario_probabilities(tree.branches) @ tree.costs_of_scenarios)
        row = {name: getattr(mode, name) for name in _DESCRIBING}
        row |= {"hours_per_year": hours, "currency": settings.currency, "costs_are_indicative": is_indicative}
        row |= {"branch_basis": tree.basis["procedure"], "cost_per_failure": per_failure}
        row |= {"is_delays_only": tree.is_delays_only, "assumed_share": _assumed_share(mode, tree, per_failure)}
        row["recorded_loss_last_year"] = _recorded_loss(mode, costs)

        generator = generator_for("risk", mode.failure_mode, mode.operator, mode.model)
        own = settings.modes.get(mode.failure_mode)
        if own and own.rate:
            rate, rates = own.rate, own.rate * around_one(settings.uncertainty_factor, generator, _DRAWS)
        elif mode.exposure_hours and mode.failures is not None:
            rate = mode.failures / mode.exposure_hours or np.nan
            rates = generator.gamma(mode.failures + 0.5, size=_DRAWS) / mode.exposure_hours
        else:
            return Priced(mode, tree, row | {"status": "no_exposure", "failure_rate": np.nan})
        drawn = self._cost_draws(mode, tree, costs, generator)
        spread = drawn.spread_with(rates)
        row |= {"status": "ok" if rate > 0 else "no_removals", "failure_rate": rate}
        row |= {"failures_per_aircraft_year": rate * mode.quantity * hours}
        row |= {f"variance_from_{name}": share for name, share in spread.shares.items()}
        row["uncertainty_driver"] = max(spread.shares, key=spread.shares.__getitem__)
        hourly = rate * per_failure
        ends = {"": hourly, "_lower": np.fmin(spread.lower, hourly), "_upper": np.fmax(spread.upper, hourly)}
        per_year = mode.quantity * hours
        factors = {"flight_hour": 1.0, "aircraft_year": per_year, "fleet_year": per_year * mode.aircraft}
        for name, factor in factors.items():
            row |= {f"cost_per_{name}{end}": float(factor * value) for end, value in ends.items()}
        yearly_draws = factors["fleet_year"] * rates * drawn.draws if mode.kind == "system" else None
        return Priced(mode, tree, row, yearly_draws)

    def _cost_draws(self, mode: FailureMode, tree: Tree, costs: Costs, generator: np.random.Generator) -> CostDraws:
        # Most parts have no logbook entries of their own, and so the same tree.
        key = np.concatenate([*tree.smoothed.values(), list(tree.weights.values()), tree.item_costs]).tobytes()
        if key not in self._drawn:
            seeded = generator_for("branches", key)
            self._drawn[key] = draw_costs(tree.smoothed, tree.weights, tree.item_costs, self._prices, seeded)
        if not mode.wider or not mode.wider[-1].evidence.entries[DELAY]:
            return self._drawn[key]
        ground = _ground_cost_draws(mode, tree, costs, self._settings.prior_weight, generator)
        return self._drawn[key].with_recorded(
            tree.ground_cost, ground, self._prices[:, COST_ITEMS.index("ground_delay")]
        )


def _ground_cost_draws(
    mode: FailureMode, tree: Tree, costs: Costs, prior_weight: float, generator: np.random.Generator
) -> Floats:
    """What delays and cancellations may truly cost per failure. One cancellation weighs as much as many delays."""
    everyone = mode.wider[-1]
    ground_loss = everyone.ground_loss(costs.cancellation)
    usual_cost = everyone.squared_ground_loss / ground_loss if ground_loss else costs.gate_delay[-1][1]
    # A cost that is borrowed is as sure as the weight that was given to it.
    entries = max(mode.own.evidence.entries[DELAY], prior_weight)
    mean_square = max(mode.own.squared_ground_loss / entries, tree.ground_cost * usual_cost)
    spread = max(mean_square - tree.ground_cost**2, 0)
    return draw_mean_cost(tree.ground_cost, spread, entries, usual_cost, generator, _DRAWS)


def _assumed_share(mode: FailureMode, tree: Tree, per_failure: float) -> float:
    if mode.rate_source == "settings":
        return 1.0
    return round(max(1 - tree.certain_cost / per_failure, 0), 9) if per_failure else 0.0


def _recorded_loss(mode: FailureMode, costs: Costs) -> float | None:
    """None where the records would not have shown any."""
    if not (mode.own.evidence.entries[DELAY] or mode.own.loss):
        return None
    return mode.own.loss_last_year + costs.repair * mode.own.entries_last_year


def risk_rows(priced: list[Priced]) -> pl.DataFrame:
    """A row per mode, in the same order."""
    risks = pl.DataFrame([mode.row for mode in priced], infer_schema_length=None).fill_nan(None)
    loss = pl.col("cost_per_fleet_year") if "cost_per_fleet_year" in risks else pl.lit(None, pl.Float64)
    return risks.with_columns(rank=loss.rank("min", descending=True))
