"""Simulated engine runs."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from analytics.arrays import Floats, Ints
from onwing.simulation import truth
from onwing.simulation.features import Feature
from onwing.simulation.flying import SimulatedFleet, day_reaching
from onwing.simulation.renewals import gained_in, renew


def engine_life_factor(regions: Iterable[str], runs: Iterable[str]) -> Floats:
    factors = zip(regions, runs, strict=True)
    return np.array([truth.ENGINE_LIFE_BY_REGION[region] * truth.ENGINE_LIFE_BY_RUN[run] for region, run in factors])


def shop_visits_feed(fleet: SimulatedFleet, random: np.random.Generator) -> pl.DataFrame:
    """Every run since delivery, so that none is chosen for having lasted."""
    tail = np.repeat(np.arange(len(fleet.tails)), 2)
    known = pl.DataFrame([vars(engine) for engine in fleet.scenario.world.engines])
    engines = pl.DataFrame({"model": fleet.of_model("engine_model")[tail]}).join(
        known, on="model", maintain_order="left"
    )

    def ends(slot: Ints, start: Ints) -> tuple[Ints, Ints]:
        engine, on = {name: values.to_numpy() for name, values in engines[slot].to_dict().items()}, tail[slot]
        # A Gumbel pair is two exponentials that share a total and split it (Lee 1979).
        split, phi = random.random(len(slot)), engine["gumbel_phi"]
        total = random.gamma(1 + (random.random(len(slot)) < 1 / phi))
        hours = engine["hours_scale"] * (total * split ** (1 / phi)) ** (1 / engine["hours_shape"])
        cycles = engine["cycles_scale"] * (total * (1 - split) ** (1 / phi)) ** (1 / engine["cycles_shape"])
        if Feature.ENGINE_CONDITIONS in fleet.scenario.features:
            factor = engine_life_factor(fleet.regions(on), np.where(start > fleet.delivered[on], "mature", "first"))
            hours, cycles = factor * hours, factor * cycles
        by_hours = day_reaching(fleet.wear, on, fleet.wear[on, start] + hours)
        by_cycles, due = (
            day_reaching(fleet.cycles, on, fleet.cycles[on, start] + life)
            for life in (cycles, engine["planned_at_cycles"])
        )
        return np.minimum(by_hours, by_cycles), due

    runs = renew(fleet, tail, ends).sort("slot", "start")
    end, removed = runs["end"].to_numpy(), pl.col("is_removed")
    return runs.hstack(engines.select("model", "family")[runs["slot"]]).select(
        engine_serial=pl.format("E{}", 700_000 + pl.col("slot")),
        model="model",
        family="family",
        tail=pl.Series(fleet.tails).gather(runs["index"]),
        run_started_on=fleet.date(runs["start"].to_numpy()),
        removed_on=pl.when(removed).then(fleet.date(end)),
        planned=pl.when(removed & pl.col("failed")).then(pl.lit("no")).when(removed).then(pl.lit("yes")),
        hours=gained_in(fleet.hours, runs, end),
        cycles=gained_in(fleet.cycles, runs, end).astype(int),
    )
