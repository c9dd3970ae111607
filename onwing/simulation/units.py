"""Simulated components: the parts, their units' stays, and the shop's findings."""

import numpy as np
import polars as pl

from analytics.arrays import Floats, Ints
from onwing.simulation import truth
from onwing.simulation.features import Feature
from onwing.simulation.flying import SimulatedFleet, day_reaching
from onwing.simulation.renewals import gained_in, renew
from onwing.simulation.rotables import moving_stays
from onwing.simulation.truth import Scenario, SimulatedPart

_FINDINGS = (
    ("No output", "Worn bearing", "Replace bearing"),
    ("No output", "Open winding", "Rewind motor"),
    ("Intermittent", "Cracked solder joint", "Replace board"),
    ("Intermittent", "Worn bearing", "Replace bearing"),
    ("Leaks", "Hardened seal", "Replace seals"),
)
_SHOP_DAYS = 30


def draw_parts(scenario: Scenario, random: np.random.Generator) -> list[SimulatedPart]:
    chapters, named = list(truth.DEFECT_RATES), scenario.world.parts
    return [*named] + [
        SimulatedPart(
            f"SIM-{index:05}", "Minor part", chapters[index % len(chapters)], 1, round(shape, 2), round(scale, -2)
        )
        for index in range(len(named), scenario.parts)
        for shape, scale in [(random.lognormal(0.3, 0.45), random.lognormal(9.6, 0.5))]
    ]


def _staying_put(
    fleet: SimulatedFleet, parts: list[SimulatedPart], fitted: list[Ints], random: np.random.Generator
) -> pl.DataFrame:
    """Units that go on new, stay in one position, and are never seen again."""
    tail, part = np.concatenate(fitted), np.repeat(np.arange(len(parts)), [len(slots) for slots in fitted])
    shape, scale, limit, weak_share, weak_life, random_life = (
        np.array([getattr(true_part, name) for true_part in parts])[part]
        for name in ("shape", "scale", "hard_time", "weak_share", "weak_life", "random_life")
    )

    def ends(slot: Ints, start: Ints) -> tuple[Ints, Ints]:
        on, life = tail[slot], scale[slot] * random.weibull(shape[slot])
        if weak_share.any() or np.isfinite(random_life).any():
            life = np.where(random.random(len(slot)) < weak_share[slot], random.exponential(weak_life[slot]), life)
            life = np.minimum(life, random.exponential(random_life[slot]))
        if Feature.WORN_REPAIRS in fleet.scenario.features:
            life = life * np.where(start > fleet.delivered[on], truth.REPAIRED_LIFE, 1)
        fails = day_reaching(fleet.wear, on, fleet.wear[on, start] + life)
        return fails, day_reaching(fleet.hours, on, fleet.hours[on, start] + limit[slot])

    stays = renew(fleet, tail, ends).filter(pl.col("end") >= fleet.first_recorded).sort("slot", "start")
    kind = pl.when("failed").then(pl.lit("unscheduled")).otherwise(pl.lit("scheduled"))
    return stays.with_columns(
        part=part[stays["slot"].to_numpy()],
        serial=pl.int_range(1, pl.len() + 1),
        removal_type=pl.when("is_removed").then(kind),
    )


def _moving(
    fleet: SimulatedFleet, parts: list[SimulatedPart], fitted: list[Ints], random: np.random.Generator
) -> pl.DataFrame:
    stays = pl.concat(
        moving_stays(fleet, part, tails, random).with_columns(part=index)
        for index, (part, tails) in enumerate(zip(parts, fitted, strict=True))
    )
    return stays.filter(pl.col("end") >= fleet.first_recorded).sort("part", "slot", "start")


def draw_stays(fleet: SimulatedFleet, parts: list[SimulatedPart], random: np.random.Generator) -> pl.DataFrame:
    """Every stay that reaches into the recorded years, with its true ages, and those that its unit `_brought` along."""
    tails, scenario = len(fleet.tails), fleet.scenario
    fitted = [
        np.repeat(np.arange(tails), part.per_aircraft)
        if index < len(scenario.world.parts)
        else random.choice(tails, min(tails, truth.MINOR_PART_TAILS), replace=False)
        for index, part in enumerate(parts)
    ]
    units_move = {Feature.SWAPS, Feature.SLOW_SHOP} & set(scenario.features)
    stays = (_moving if units_move else _staying_put)(fleet, parts, fitted, random).with_columns(
        serial_number=pl.col("serial").cast(pl.String).str.zfill(7),
        position=pl.col("slot") - pl.col("slot").min().over("part", "index") + 1,
    )
    unknown = pl.DataFrame(schema={"hours_brought": pl.Float64, "cycles_brought": pl.Float64, "is_sound": pl.Boolean})
    stays = pl.concat([stays, _rogue(fleet, parts) if scenario.world.is_eventful else unknown], how="diagonal_relaxed")
    stays = stays.with_columns(pl.col("hours_brought", "cycles_brought").fill_null(0))
    index, end = stays["index"].to_numpy(), stays["end"].to_numpy()
    entry, was_on_before = fleet.observed_after[index], pl.col("start") < fleet.first_recorded - 1
    catalogue = pl.DataFrame([vars(true_part) for true_part in parts], infer_schema_length=None)
    return stays.hstack(catalogue.drop("per_aircraft")[stays["part"]]).with_columns(
        tail=pl.Series(fleet.tails).gather(index),
        installed_on=fleet.date(stays["start"].to_numpy()),
        removed_on=pl.when(pl.col("removal_type").is_not_null()).then(fleet.date(end)),
        hours=age_on(fleet.hours, stays, end, "hours"),
        cycles=age_on(fleet.cycles, stays, end, "cycles").astype(int),
        entry_hours=pl.when(was_on_before).then(age_on(fleet.hours, stays, entry, "hours")).otherwise(0),
        entry_cycles=pl.when(was_on_before).then(age_on(fleet.cycles, stays, entry, "cycles").astype(int)).otherwise(0),
    )


def age_on(running: Floats, stays: pl.DataFrame, day: Ints, clock: str) -> Floats:
    """Each unit's age at the end of a day of its stay; before the stay, the age that it brought."""
    return np.asarray((stays[f"{clock}_brought"].to_numpy() + gained_in(running, stays, day)).round(1))


def _rogue(fleet: SimulatedFleet, parts: list[SimulatedPart]) -> pl.DataFrame:
    """One unit that passes every bench test and fails again within weeks, in a standby position."""
    start = fleet.days - np.array([330, 250, 170, 90])
    flying = np.flatnonzero((fleet.delivered < start[0]) & (fleet.last_day == fleet.days - 1))
    stays = pl.DataFrame(
        {"index": flying[np.arange(4) % len(flying)], "start": start, "end": start + np.array([21, 12, 30, 17])}
    )
    gained = {
        clock: gained_in(running, stays, stays["end"].to_numpy())
        for clock, running in (("hours", fleet.hours), ("cycles", fleet.cycles))
    }
    return stays.with_columns(
        **{f"{clock}_brought": np.cumsum(time) - time for clock, time in gained.items()},
        part=[true_part.part_number for true_part in parts].index(truth.ROGUE_PART),
        serial_number=pl.lit(truth.ROGUE_SERIAL),
        position=3,
        removal_type=pl.lit("unscheduled"),
        is_sound=True,
    )


def components_feed(stays: pl.DataFrame) -> pl.DataFrame:
    """As in many real exports, every third serial comes without its ages, which must then be derived."""
    has_ages = pl.int_range(pl.len()) % 3 != 0
    return stays.select(
        pl.col("part_number", "serial_number", "description", "ata", "tail", "position"),
        pl.col("installed_on", "removed_on", "removal_type"),
        pl.when(has_ages).then(pl.col("hours", "cycles")),
        pl.col("entry_hours", "entry_cycles").replace(0, None),
    )


def shop_findings_feed(fleet: SimulatedFleet, stays: pl.DataFrame, random: np.random.Generator) -> pl.DataFrame:
    removals = stays.filter(pl.col("removal_type") == "unscheduled")
    drawn = random.choice(len(_FINDINGS), removals.height, p=[0.3, 0.15, 0.2, 0.15, 0.2])
    findings = pl.DataFrame(list(_FINDINGS), schema=["symptom", "finding", "action"], orient="row")[drawn]
    is_sound = pl.coalesce("is_sound", pl.lit(random.random(removals.height)) < pl.col("no_fault_found"))
    in_a_slow_shop = pl.when(is_sound).then(truth.BENCH_TEST_DAYS).otherwise(truth.REPAIR_DAYS)
    is_done = pl.col("end") < fleet.days - (
        in_a_slow_shop if Feature.SLOW_SHOP in fleet.scenario.features else _SHOP_DAYS
    )
    return removals.hstack(findings).select(
        "part_number",
        "serial_number",
        "removed_on",
        "symptom",
        finding=pl.when(is_done & is_sound).then(pl.lit("No fault found")).when(is_done).then("finding"),
        action=pl.when(is_done & is_sound).then(pl.lit("Test and return")).when(is_done).then("action"),
        confirmed=pl.when(is_done & is_sound).then(pl.lit("no")).when(is_done).then(pl.lit("yes")),
    )


def parts_feed(parts: list[SimulatedPart]) -> pl.DataFrame:
    costed = [(part.part_number, part.planned_cost, part.failure_cost) for part in parts if part.failure_cost]
    return pl.DataFrame(costed, {"part_number": pl.String, "planned_cost": float, "failure_cost": float}, orient="row")
