"""Sets what a night says of lives beside the simulator's truth: second modes, repairs, advice and engines' conditions."""

import numpy as np
import polars as pl

from analytics.arrays import Floats
from benchmarks.validation.scoring import TrialNight, chance_of_a_visit, ok_figure, prefix_of
from onwing.simulation import truth
from onwing.simulation.airline import Airline
from onwing.simulation.features import Feature
from onwing.simulation.shop_visits import engine_life_factor

SECOND_MODE = "Said to have a second mode"
COST_OF_ADVICE = "Cost per hour of the advice, against the best"
CHANCE_IN_A_GROUP = "Chance of a visit in 12 months, in a group"
_AGES = np.arange(0, 150_000, 5.0)


def second_modes(outcome: TrialNight) -> pl.DataFrame:
    claims = outcome.published("""
        SELECT part_number, bool_or(is_selected AND distribution IN ('weibull_competing', 'weibull_mixture')) AS said
        FROM results.life_fits GROUP BY part_number ORDER BY part_number
    """)
    with_two = [
        part.part_number for part in outcome.scenario.world.parts if part.weak_share or part.random_life < np.inf
    ]
    is_so = pl.col("subgroup").is_in(with_two)
    return claims.with_columns(
        quantity=pl.lit(SECOND_MODE),
        is_so=is_so,
        subgroup=pl.when(is_so).then("subgroup").otherwise(pl.lit("single Weibulls")),
    )


def repairs(outcome: TrialNight) -> pl.DataFrame:
    are_worn = Feature.WORN_REPAIRS in outcome.scenario.features
    effects = outcome.published(f"""
        SELECT part_number, {ok_figure("life_ratio")}, verdict <> 'not_shown' AS said FROM results.repair_effects
    """).with_columns(subgroup=pl.lit("all parts"))
    ratios = effects.drop("said").with_columns(
        quantity=pl.lit("Life of a repaired unit"), truth=truth.REPAIRED_LIFE if are_worn else 1.0
    )
    verdicts = effects.select(
        "seed", "subgroup", "said", quantity=pl.lit("Said to differ when repaired"), is_so=are_worn
    )
    return pl.concat([ratios, verdicts], how="diagonal")


def _cost_rates(part: truth.SimulatedPart) -> Floats:
    """Of replacing at each of _AGES but the first. The last is as good as running to failure."""
    sound = np.exp(-((_AGES / part.scale) ** part.shape))
    surviving = (1 - part.weak_share) * sound + part.weak_share * np.exp(-_AGES / part.weak_life)
    surviving *= np.exp(-_AGES / part.random_life)
    service = np.cumsum((surviving[1:] + surviving[:-1]) / 2 * np.diff(_AGES))
    return np.asarray((part.planned_cost * surviving[1:] + part.failure_cost * (1 - surviving[1:])) / service)


def advice(outcome: TrialNight) -> pl.DataFrame:
    """Advice on cycles is scored as if it were withheld: these parts wear by the hour."""
    decisions = outcome.published("""
        SELECT part_number, status = 'ok' AND clock = 'hours' AS is_given, coalesce(replacement_age, 1e9) AS age
        FROM results.replacement_ages
    """)
    rows = []
    for part in outcome.scenario.world.parts:
        own, rates = decisions.filter(subgroup=part.part_number), _cost_rates(part)
        cost = pl.Series(np.interp(own["age"].to_numpy(), _AGES[1:], rates))
        rows.append(own.with_columns(truth=rates.min(), estimate=pl.when("is_given").then(cost)))
    return pl.concat(rows).with_columns(quantity=pl.lit(COST_OF_ADVICE))


def _conditions(airline: Airline) -> pl.DataFrame:
    runs = airline.feeds["shop_visits"].join(
        airline.feeds["aircraft"].select("tail", "region", "delivered_on"), on="tail"
    )
    run = pl.when(pl.col("run_started_on") > pl.col("delivered_on")).then(pl.lit("mature")).otherwise(pl.lit("first"))
    return runs.filter(pl.col("removed_on").is_null()).select("engine_serial", "region", run=run)


def engine_chances(outcome: TrialNight) -> pl.DataFrame:
    (engine,) = outcome.scenario.world.engines
    risks = outcome.published(f"""
        SELECT engine_serial, hours, 12 * hours_per_month AS ahead, {ok_figure("shop_visit_probability")}
        FROM results.engine_risk WHERE horizon_months = 12
    """).with_columns(pl.col("engine_serial").str.slice(len(prefix_of(0))))
    risks = risks.join(outcome.true(_conditions), on=["seed", "engine_serial"]).sort("region", "run")
    scale = engine.hours_scale * pl.Series(engine_life_factor(risks["region"], risks["run"]))
    chances = risks.with_columns(truth=chance_of_a_visit(engine.hours_shape, scale), quantity=pl.lit(CHANCE_IN_A_GROUP))
    return pl.concat(chances.with_columns(subgroup=group) for group in ("region", pl.col("run") + " run"))
