"""Simulated logbook entries and SDRs."""

import numpy as np
import polars as pl

from analytics.arrays import Floats, Ints
from onwing.simulation import truth
from onwing.simulation.features import Feature
from onwing.simulation.flying import SimulatedFleet, day_reaching
from onwing.simulation.write_ups import FAULTS, draw_faults, write_up
from schemas.codes import ATA_CHAPTERS
from schemas.feeds.sdr import SDR


def draw_frailty(fleet: SimulatedFleet, random: np.random.Generator) -> Floats:
    frailty = random.gamma(1 / truth.FRAILTY_VARIANCE, truth.FRAILTY_VARIANCE, len(fleet.tails))
    frailty[3 :: truth.FRAIL_EVERY] = truth.FRAIL_FACTOR
    return frailty


def _events(fleet: SimulatedFleet, expected: Floats, random: np.random.Generator) -> tuple[Ints, Ints]:
    """Tails and days of a Poisson process with this running mean (tail, day), over the recorded years."""
    before = expected[:, fleet.first_recorded - 1]
    tail = np.repeat(np.arange(len(before)), random.poisson(expected[:, -1] - before))
    target = expected[tail, -1] - random.random(len(tail)) * (expected[tail, -1] - before[tail])
    return tail, day_reaching(expected, tail, target)


def _expected_landings(fleet: SimulatedFleet, frailty: Floats) -> Floats:
    shape, scale, restores = (
        fleet.of_model(name).astype(float) for name in ("landing_shape", "landing_scale", "check_restores")
    )
    taken_back = np.zeros_like(fleet.hours)
    for tail, day in zip(fleet.check_tail, fleet.check_start, strict=True):
        taken_back[tail, day:] += restores[tail] * (fleet.hours[tail, day] - taken_back[tail, day])
    evening = fleet.hours - taken_back
    morning = np.maximum(evening - np.diff(fleet.hours, axis=1, prepend=0), 0)
    daily = (evening / scale[:, None]) ** shape[:, None] - (morning / scale[:, None]) ** shape[:, None]
    return np.asarray(frailty[:, None] * daily.cumsum(axis=1))


def _chapters(count: int, random: np.random.Generator) -> pl.Series:
    rates = np.array(list(truth.DEFECT_RATES.values()))
    return pl.Series(list(truth.DEFECT_RATES)).gather(random.choice(len(rates), count, p=rates / rates.sum()))


def draw_defect_factors(fleet: SimulatedFleet, random: np.random.Generator) -> Floats:
    """Each tail's rate of ordinary defects, as a multiple of DEFECT_RATES."""
    if Feature.REAL_RATES not in fleet.scenario.features:
        return np.ones(len(fleet.tails))
    variance = truth.DEFECT_FRAILTY_VARIANCE
    return truth.REAL_RATE_FACTOR * random.gamma(1 / variance, variance, len(fleet.tails))


def _ordinary(fleet: SimulatedFleet, factors: Floats, random: np.random.Generator) -> pl.DataFrame:
    hours = fleet.hours * factors[:, None]
    tail, day = _events(fleet, hours * sum(truth.DEFECT_RATES.values()) / 1000, random)
    since_step = np.maximum(hours - hours[:, [-truth.STEP_DAYS - 1]], 0) * fleet.scenario.world.is_eventful
    extra_rate = (fleet.scenario.step_factor - 1) * truth.DEFECT_RATES[truth.STEP_ATA] / 1000
    more_tail, more_day = _events(fleet, since_step * extra_rate, random)
    ata = pl.concat([_chapters(len(tail), random), pl.Series([truth.STEP_ATA] * len(more_tail), dtype=pl.String)])
    count = len(ata)
    phase = pl.Series(list(truth.PHASE_SHARES)).gather(random.choice(5, count, p=list(truth.PHASE_SHARES.values())))
    deferred = random.random(count) < truth.DEFERRED_SHARE
    abnormal = ~deferred & (random.random(count) < phase.replace_strict(truth.ABNORMAL_SHARE, default=0.0).to_numpy())
    uniform_draw = np.where(deferred, 1.0, random.random(count))
    interruption = np.select(
        [
            abnormal & (phase == "takeoff").to_numpy(),
            abnormal,
            uniform_draw < truth.CANCELLED_SHARE,
            uniform_draw < truth.CANCELLED_SHARE + truth.DELAYED_SHARE,
        ],
        ["aborted_takeoff", "go_around", "cancellation", "delay"],
        "none",
    )
    minutes = np.where(interruption == "delay", np.ceil(random.lognormal(3.4, 0.8, count)), np.nan)
    return pl.DataFrame(
        {
            "index": np.concatenate([tail, more_tail]),
            "day": np.concatenate([day, more_day]),
            "ata": ata,
            "reported_by": np.where(
                (phase == "before_takeoff").to_numpy() & (random.random(count) < 0.6), "maintenance", "pilot"
            ),
            "flight_phase": phase,
            "deferred": deferred,
            "restriction": ~abnormal & (random.random(count) < truth.RESTRICTED_SHARE),
            "interruption": interruption,
            "delay_minutes": pl.Series(minutes, nan_to_null=True).cast(pl.Int64),
            "engine_shutdown": np.zeros(count, dtype=bool),
        }
    )


def draw_landings(fleet: SimulatedFleet, frailty: Floats, random: np.random.Generator) -> pl.DataFrame:
    tail, day = _events(fleet, _expected_landings(fleet, frailty), random)
    in_climb = pl.lit(random.random(len(tail)) < 0.6)
    chapters = random.choice(["21", "27", "29", "32", "36", "72"], len(tail), p=[0.3, 0.2, 0.12, 0.18, 0.1, 0.1])
    return pl.DataFrame({"index": tail, "day": day, "ata": chapters}).with_columns(
        reported_by=pl.lit("pilot"),
        flight_phase=pl.when(in_climb).then(pl.lit("climb")).otherwise(pl.lit("cruise")),
        deferred=False,
        restriction=False,
        interruption=pl.when(in_climb).then(pl.lit("turn_back")).otherwise(pl.lit("diversion")),
        engine_shutdown=(pl.col("ata") == "72") & pl.lit(random.random(len(tail)) < 0.3),
    )


def _check_findings(fleet: SimulatedFleet, random: np.random.Generator) -> pl.DataFrame:
    check = np.repeat(
        np.arange(len(fleet.c_check_tail)), random.poisson(truth.C_CHECK_FINDINGS, len(fleet.c_check_tail))
    )
    day = fleet.c_check_start[check] + random.integers(0, truth.C_CHECK_DAYS, len(check))
    findings = pl.DataFrame({"index": fleet.c_check_tail[check], "day": day, "ata": _chapters(len(check), random)})
    return findings.with_columns(reported_by=pl.lit("maintenance"), interruption=pl.lit("none"))


def logbook_feed(
    fleet: SimulatedFleet, landings: pl.DataFrame, factors: Floats, random: np.random.Generator
) -> pl.DataFrame:
    kinds = [_ordinary(fleet, factors, random), landings, _check_findings(fleet, random)]
    entries = pl.concat(kinds, how="diagonal").sort("day", "index", maintain_order=True)
    if Feature.REPORTING_GROWTH in fleet.scenario.features:
        years_ago = (fleet.days - entries["day"].to_numpy()) / 365.25
        entries = entries.filter(random.random(entries.height) < (1 + truth.REPORTING_GROWTH) ** -years_ago)
    words = entries.select(
        discrepancy=pl.format("Simulated defect: {}", pl.col("ata").replace(ATA_CHAPTERS).str.to_lowercase())
    )
    if fleet.scenario.world.is_eventful:
        entries, words = _with_a_chronic_fault(fleet, entries)
    return entries.select(
        pl.Series("tail", fleet.tails).gather(entries["index"]),
        fleet.date(entries["day"].to_numpy()).alias("date"),
        pl.format("L{}", pl.int_range(1, pl.len() + 1)).alias("entry_id"),
        pl.exclude("index", "day", "deferred", "restriction", "engine_shutdown"),
        pl.col("deferred", "restriction", "engine_shutdown").replace_strict({True: "yes", False: "no"}),
    ).hstack(words)


def _with_a_chronic_fault(fleet: SimulatedFleet, entries: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The entries with those of one fault that keeps coming back under other chapters, and words for them all."""
    random = np.random.default_rng([fleet.scenario.seed, 3])
    fault = next(place for place, candidate in enumerate(FAULTS) if truth.CHRONIC_THING in candidate.names)
    chronic = pl.DataFrame(
        {"day": fleet.days - np.array(truth.CHRONIC_DAYS_AGO), "ata": truth.CHRONIC_CHAPTERS}
    ).with_columns(
        index=int(fleet.last_day.argmax()), reported_by=pl.lit("pilot"), interruption=pl.lit("none"), fault=fault
    )
    entries = entries.with_columns(fault=draw_faults(entries["ata"], random))
    entries = pl.concat([entries, chronic], how="diagonal_relaxed").sort("day", "index", maintain_order=True)
    return entries.drop("fault"), write_up(entries["fault"].to_numpy(), random)


def sdr_feed(fleet: SimulatedFleet, landings: pl.DataFrame, random: np.random.Generator) -> pl.DataFrame:
    """Most landings, some of them twice, and structural findings from heavy checks."""
    reported = landings.filter(pl.Series(random.random(landings.height) < truth.SDR_SHARE_OF_LANDINGS))
    reported = pl.concat([reported, reported.gather_every(6)]).select(
        "index",
        "day",
        jasc_code=pl.col("ata") + "00",
        precautionary_procedure_a=pl.lit("A"),
        stage_of_operation_code=pl.col("flight_phase").replace({"climb": "CL", "cruise": "CR"}),
        part_name=pl.col("ata").replace(
            {"21": "PACK", "27": "ACTUATOR", "29": "PUMP", "32": "SENSOR", "36": "VALVE", "72": "ENGINE"}
        ),
        part_condition=pl.lit("MALFUNCTIONED"),
    )
    check = np.repeat(np.arange(len(fleet.check_tail)), random.poisson(12, len(fleet.check_tail)))
    findings = pl.DataFrame(
        {
            "index": fleet.check_tail[check],
            "day": fleet.check_start[check] + random.integers(0, 14, len(check)),
            "part_name": random.choice(["SKIN", "FLOORBEAM", "FRAME", "STRINGER"], len(check)),
            "part_condition": random.choice(["CORRODED", "CRACKED"], len(check)),
        }
    ).with_columns(
        jasc_code=pl.lit("5320"), precautionary_procedure_a=pl.lit("K"), stage_of_operation_code=pl.lit("IN")
    )
    reports = (
        pl.concat([reported, findings], how="diagonal_relaxed")
        .filter(pl.col("day").is_between(fleet.first_recorded, fleet.days - 1))
        .sort("day", "index", maintain_order=True)
    )
    tail, day = reports["index"].to_numpy(), reports["day"].to_numpy()
    reports = reports.with_columns(
        control_number=pl.format(truth.OPERATOR + "{}", pl.int_range(100_000, 100_000 + pl.len())),
        difficulty_date=fleet.date(day),
        submitted_at=fleet.date(np.minimum(day + random.geometric(0.2, len(day)), fleet.days - 1)),
        operator=pl.lit(truth.OPERATOR),
        tail=pl.Series(fleet.tails[tail]).str.strip_prefix("N"),
        model=pl.Series(fleet.of_model("name")[tail]),
        airframe_hours=fleet.hours[tail, day].round().astype(int),
        airframe_cycles=fleet.cycles[tail, day].astype(int),
        discrepancy=pl.format("SIMULATED REPORT: {} {}.", "part_name", "part_condition"),
    )
    return reports.with_columns(
        pl.lit(None, pl.String).alias(name) for name in SDR.readings if name not in reports
    ).select(list(SDR.readings))
