"""Puts the simulated airline together, soils its records a little, and writes them as a project."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import polars as pl

from onwing.json_values import json_ready
from onwing.scaffold import DATA, create_project, require_unused
from onwing.simulation import defects, flying, truth, units
from onwing.simulation.truth import Scenario
from tasks.project import Project


@dataclass(frozen=True)
class Airline:
    """`true_stays` has every stay's true ages, including those that the components feed leaves out."""

    feeds: dict[str, pl.DataFrame]
    parameters: dict[str, object]
    true_stays: pl.DataFrame


def simulate_airline(scenario: Scenario) -> Airline:
    # A stream each, so that changing one process leaves the others' draws alone.
    in_flying, in_defects, in_parts, in_engines, in_tasks = np.random.default_rng(scenario.seed).spawn(5)
    fleet = flying.fly(scenario, in_flying)
    frailty = defects.draw_frailty(fleet, in_defects)
    landings = defects.draw_landings(fleet, frailty, in_defects)
    parts = units.draw_parts(scenario.parts, in_parts)
    stays = units.draw_stays(fleet, parts, in_parts)
    feeds = {
        "aircraft": flying.aircraft_feed(fleet),
        "utilization": flying.utilization_feed(fleet),
        "heavy_checks": flying.heavy_checks_feed(fleet),
        "logbook": defects.logbook_feed(fleet, landings, in_defects),
        "sdr": defects.sdr_feed(fleet, landings, in_defects),
        "components": units.components_feed(stays),
        "shop_findings": units.shop_findings_feed(fleet, stays, in_parts),
        "shop_visits": units.shop_visits_feed(fleet, in_engines),
        "task_results": units.task_results_feed(fleet, in_tasks),
    }
    constants = {name.lower(): value for name, value in vars(truth).items() if name.isupper()}
    parameters = constants | {
        "note": "Simulated data. No real aircraft, part or operator is described.",
        "scenario": scenario,
        "parts": parts,
        "frailty": dict(zip(fleet.tails.tolist(), frailty.round(4).tolist(), strict=True)),
    }
    names = ["part_number", "serial_number", "installed_on", "hours", "cycles"]
    return Airline(_soiled(feeds), parameters, stays.select(names))


def _soiled(feeds: dict[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """Dirt is added beside true records and never replaces one, so the truth stays recoverable."""
    flown, stays, reports = feeds["utilization"], feeds["components"], feeds["sdr"]
    impossible = flown.slice(flown.height // 2, 1).with_columns(flight_hours=87.0)
    backwards = (
        stays.drop_nulls("removed_on")
        .head(1)
        .with_columns(serial_number=pl.lit("TYPO-1"), installed_on="removed_on", removed_on="installed_on")
    )
    shorthand = pl.col("removal_type").replace({"unscheduled": "U", "scheduled": "Sched"})
    stays = stays.with_columns(
        removal_type=pl.when(pl.int_range(pl.len()) % 7 == 0).then(shorthand).otherwise("removal_type")
    )
    slip = pl.when(pl.int_range(pl.len()) == pl.len() // 2).then(10).otherwise(1)
    return feeds | {
        "utilization": pl.concat([flown, flown.tail(2), impossible]),
        "components": pl.concat([stays, backwards]),
        "logbook": pl.concat([feeds["logbook"], feeds["logbook"].tail(3)]),
        "sdr": reports.with_columns(pl.col("airframe_hours") * slip),
    }


def write_airline(folder: Path, scenario: Scenario, title: str = "Simulated airline") -> Project:
    require_unused(folder)
    airline = simulate_airline(scenario)
    project = create_project(folder, f'title = "{title}"\n\n' + (DATA / "simulated.toml").read_text("utf-8"))
    for name, frame in airline.feeds.items():
        with (project.inbox / f"{name}.csv").open("wb") as stream:
            frame.write_csv(stream)
    plain = json.loads(
        json.dumps(
            airline.parameters,
            default=lambda value: asdict(value) if hasattr(value, "__dataclass_fields__") else str(value),
        )
    )
    (project.root / "truth.json").write_text(json.dumps(json_ready(plain), indent=2), "utf-8")
    with (project.root / "true-component-ages.csv").open("wb") as stream:
        airline.true_stays.write_csv(stream)
    return project
