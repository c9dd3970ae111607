"""Puts the simulated airline together, soils its records a little, and writes them as a project."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from analytics.arrays import Floats
from onwing.json_values import json_ready
from onwing.scaffold import DATA, create_project, require_unused
from onwing.simulation import defects, flying, programme, shop_visits, task_results, truth, units
from onwing.simulation.features import Feature
from onwing.simulation.incomplete import Cuts, as_really_kept
from onwing.simulation.truth import Scenario
from tasks.runtime.project import Project


@dataclass(frozen=True)
class Airline:
    """The feeds, and the truth behind them. Removals are on record from the day `first_watched` of the fleet."""

    feeds: dict[str, pl.DataFrame]
    parameters: dict[str, object]
    fleet: flying.SimulatedFleet
    stays: pl.DataFrame
    first_watched: int
    hourly_rates: Floats
    true_programme: pl.DataFrame | None

    @property
    def true_stays(self) -> pl.DataFrame:
        """Every stay's true ages, including those that the components feed leaves out."""
        return self.stays.select("part_number", "serial_number", "installed_on", "hours", "cycles")

    def true_parts(self, years: int | None = None) -> pl.DataFrame:
        """Each part's law, its `positions` now, and its `mtbur` while on record or in the last years."""
        first_day = self.fleet.days - round(365.25 * years) if years else self.first_watched
        names = self.stays["part_number"].unique(maintain_order=True).to_list()
        if Feature.RENUMBERING not in self.fleet.scenario.features:
            return self._parts_between(first_day, self.fleet.days)
        changed_on = _halfway(self.fleet) + 1
        before = self._parts_between(first_day, changed_on).filter(part_number=names[0]).with_columns(positions=0)
        after = self._parts_between(changed_on, self.fleet.days).filter(part_number=names[0])
        others = self._parts_between(first_day, self.fleet.days).filter(pl.col("part_number") != names[0])
        return pl.concat([before, after.with_columns(pl.col("part_number") + "-2"), others], how="vertical_relaxed")

    def _parts_between(self, first_day: int, stop: int) -> pl.DataFrame:
        stays, end = self.stays, self.stays["end"].to_numpy()
        ages = {
            name: units.age_on(self.fleet.hours, stays, np.minimum(end, day - 1), "hours")
            for name, day in (("young", first_day), ("old", stop))
        }
        young, old = ((pl.col(age) / pl.col("scale")) ** pl.col("shape") for age in ages)
        is_on_wing = pl.col("removed_on").is_null() & (pl.col("end") == self.fleet.days - 1)
        return (
            stays.with_columns(**ages)
            .group_by("part_number", "shape", "scale", "no_fault_found", maintain_order=True)
            .agg(mtbur=(pl.col("old") - pl.col("young")).sum() / (old - young).sum(), positions=is_on_wing.sum())
        )

    def true_report_rates(self) -> pl.DataFrame:
        """By month, for a fleet whose rates are steady."""
        fleet, first = self.fleet, self.fleet.first_recorded
        flown = np.diff(fleet.hours, axis=1)[:, first - 1 :]
        days = pl.DataFrame({"hours": flown.sum(axis=0), "entries": self.hourly_rates @ flown})
        return days.group_by(month=fleet.date(np.arange(first, fleet.days)).dt.month_start()).agg(
            reports_per_1000_hours=1000 * pl.col("entries").sum() / pl.col("hours").sum()
        )


def _halfway(fleet: flying.SimulatedFleet) -> int:
    """The day on which late records begin: between 40% and 60% of the way, by the seed."""
    share = np.random.default_rng([fleet.scenario.seed, 1]).uniform(0.4, 0.6)
    return fleet.first_recorded + round(share * (fleet.days - fleet.first_recorded))


def _cuts(fleet: flying.SimulatedFleet, stays: pl.DataFrame) -> Cuts:
    days_short = np.random.default_rng([fleet.scenario.seed, 2]).integers(60, 150)
    halfway, near_the_end = fleet.date(np.array([_halfway(fleet), fleet.days - days_short]))
    return Cuts(halfway, near_the_end, pl.Series(fleet.tails[fleet.model == 0]), stays)


def simulate_airline(scenario: Scenario) -> Airline:
    # A stream each, so that changing one process leaves the others' draws alone.
    in_flying, in_defects, in_parts, in_engines, in_tasks, in_programme = np.random.default_rng(scenario.seed).spawn(6)
    fleet = flying.fly(scenario, in_flying)
    frailty = defects.draw_frailty(fleet, in_defects)
    landings = defects.draw_landings(fleet, frailty, in_defects)
    factors = defects.draw_defect_factors(fleet, in_defects)
    parts = units.draw_parts(scenario, in_parts)
    stays = units.draw_stays(fleet, parts, in_parts)
    feeds = {
        "aircraft": flying.aircraft_feed(fleet),
        "utilization": flying.utilization_feed(fleet),
        "heavy_checks": flying.heavy_checks_feed(fleet),
        "logbook": defects.logbook_feed(fleet, landings, factors, in_defects),
        "sdr": defects.sdr_feed(fleet, landings, in_defects),
        "components": units.components_feed(stays),
        "shop_findings": units.shop_findings_feed(fleet, stays, in_parts),
        "shop_visits": shop_visits.shop_visits_feed(fleet, in_engines),
        "task_results": task_results.task_results_feed(fleet, in_tasks),
    }
    if (costed := units.parts_feed(parts)).height:
        feeds["parts"] = costed
    constants = {name.lower(): value for name, value in vars(truth).items() if name.isupper()}
    parameters = constants | {
        "note": "Simulated data. No real aircraft, part or operator is described.",
        "scenario": scenario,
        "parts": parts,
        "frailty": dict(zip(fleet.tails.tolist(), frailty.round(4).tolist(), strict=True)),
    }
    true_programme = None
    if scenario.has_programme_feeds:
        feeds["logbook"] = _with_programme(feeds, scenario, in_programme)
        true_programme = programme.true_months(feeds["logbook"], feeds["utilization"], feeds["aircraft"])
        feeds["targets"] = programme.targets_feed(true_programme)
    feeds = as_really_kept(feeds, scenario.features, _cuts(fleet, stays))
    if scenario.has_programme_feeds and "logbook" in feeds:
        feeds |= programme.in_files_of_their_own(feeds["logbook"])
    if not scenario.features:
        feeds = _soiled(feeds)
    starts_late = {Feature.LATE_REMOVALS, Feature.TRANSACTIONS_ONLY} & set(scenario.features)
    hourly_rates = factors * sum(truth.DEFECT_RATES.values()) / 1000 + frailty / fleet.of_model("landing_scale").astype(
        float
    )
    first_watched = _halfway(fleet) if starts_late else fleet.first_recorded
    return Airline(feeds, parameters, fleet, stays, first_watched, hourly_rates, true_programme)


def _with_programme(feeds: dict[str, pl.DataFrame], scenario: Scenario, random: np.random.Generator) -> pl.DataFrame:
    logbook, etops_tails = feeds["logbook"], feeds["aircraft"].filter(model=truth.ETOPS_MODEL)["tail"]
    if scenario.world.is_eventful:
        logbook = programme.with_a_recent_shutdown(logbook, feeds["utilization"], etops_tails)
    return programme.with_programme(logbook, etops_tails, scenario.last_day, random)


def _soiled(feeds: dict[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """The tidy airline's share of dirt. It is added beside true records and never replaces one, so the truth stays recoverable."""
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
    write_feeds(project, airline.feeds)
    plain = json.loads(json.dumps(airline.parameters, default=lambda value: getattr(value, "__dict__", str(value))))
    (project.root / "truth.json").write_text(json.dumps(json_ready(plain), indent=2), "utf-8")
    for name, rows in {"component-ages": airline.true_stays, "programme": airline.true_programme}.items():
        if rows is not None:
            with (project.root / f"true-{name}.csv").open("wb") as stream:
                rows.write_csv(stream)
    return project


def write_feeds(project: Project, feeds: Mapping[str, pl.DataFrame]) -> None:
    for name, frame in feeds.items():
        with (project.inbox / f"{name}.csv").open("wb") as stream:
            frame.write_csv(stream)
