"""The trees of all failure modes, as rows of scenarios and of branches."""

import numpy as np
import polars as pl
from scipy.special import betaincinv

from analytics.event_tree import BRANCHES, SCENARIOS, scenario_probabilities
from tasks.subjects.risk.trees import Tree

_LABEL = ["failure_mode", "operator", "model"]


def _repeated(frame: pl.DataFrame, times: int) -> pl.DataFrame:
    return frame[np.repeat(np.arange(frame.height), times)]


def scenario_rows(risks: pl.DataFrame, trees: list[Tree]) -> pl.DataFrame:
    """`risks` has a row per tree."""
    chances = scenario_probabilities({name: np.array([tree.branches[name] for tree in trees]) for name in BRANCHES})
    costs = np.array([tree.costs_of_scenarios for tree in trees])
    delays_when_deferred = pl.Series([tree.ground_cost > 0 and tree.deferred_share > 0 for tree in trees])
    is_delayed_though_deferred = pl.col("delays_when_deferred") & pl.col("is_deferrable")
    with_ground_delay = {"none": "ground_delay", "airborne_delay": "ground_delay and airborne_delay"}
    labels = risks.select(
        *_LABEL, "status", "failure_rate", "quantity", "hours_per_year", delays_when_deferred=delays_when_deferred
    )
    described = pl.DataFrame(
        [
            (
                scenario.number,
                scenario.phase,
                scenario.is_deferrable,
                scenario.is_restricted,
                " and ".join(scenario.consequences) or "none",
            )
            for scenario in SCENARIOS
        ]
        + [(len(SCENARIOS) + 1, None, None, None, "no_failure")],
        schema=["scenario", "phase", "is_deferrable", "is_restricted", "consequence"],
        orient="row",
    )
    probability, cost = (np.pad(values, ((0, 0), (0, 1))).ravel() for values in (chances, costs))
    rate, is_failure = pl.col("failure_rate") * pl.col("quantity"), pl.col("consequence") != "no_failure"
    return (
        _repeated(labels, described.height)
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
        .with_columns(
            cost_per_aircraft_year=pl.col("frequency_per_aircraft_year") * pl.col("cost"),
            consequence=pl.when(is_delayed_though_deferred)
            .then(pl.col("consequence").replace(with_ground_delay))
            .otherwise("consequence"),
        )
        .drop("failure_rate", "quantity", "hours_per_year", "delays_when_deferred")
    )


def branch_rows(risks: pl.DataFrame, trees: list[Tree]) -> pl.DataFrame:
    return pl.concat(_rows_of_branch(risks, trees, name) for name in BRANCHES).sort(_LABEL, maintain_order=True)


def _rows_of_branch(risks: pl.DataFrame, trees: list[Tree], name: str) -> pl.DataFrame:
    outcomes = BRANCHES[name]
    probability = np.array([tree.branches[name] for tree in trees]).ravel()
    mean = np.array([tree.smoothed[name] for tree in trees])
    weight = np.array([tree.weights[name] for tree in trees])
    observed = np.array([tree.observed[name] for tree in trees])
    is_fixed, size = np.isinf(weight)[:, None] | (mean == 0) | (mean == 1), np.minimum(weight, 1e9)[:, None]
    # Most parts have the prior's very numbers, and the quantiles are slow.
    pairs, where = np.unique(np.where(is_fixed, 1 + 1j, mean * size + 1j * (1 - mean) * size), return_inverse=True)
    lower, upper = (
        np.where(is_fixed, mean, betaincinv(pairs.real, pairs.imag, level)[where]).ravel() for level in (0.025, 0.975)
    )
    labels = risks.select(_LABEL).with_columns(
        observations=observed.sum(axis=1), basis=pl.Series([tree.basis[name] for tree in trees])
    )
    return _repeated(labels, len(outcomes)).with_columns(
        branch=pl.lit(name),
        outcome=pl.Series(outcomes * len(trees)),
        observed=observed.ravel(),
        probability=probability,
        probability_lower=np.minimum(lower, probability),
        probability_upper=np.maximum(upper, probability),
    )
