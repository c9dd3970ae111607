"""What the life models fitted on one day say of some parts: of their past periods, their removals, and each unit."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from analytics.arrays import Floats, Segments, as_float32
from analytics.forecast.blend import LifeForecast
from analytics.forecast.season import PERIOD_DAYS
from analytics.life.renewals import Removals, UnitsOnWing, hazard_gained, simulate_removals
from schemas.settings import Settings
from tasks.facts.flying_ahead import paces_ahead, usage_within
from tasks.facts.paces import PLAUSIBLE_HOURS_A_DAY
from tasks.facts.row_keys import places_in
from tasks.modelling.periods import Calendar, DatedStays
from tasks.modelling.seeding import generator_for
from tasks.modelling.tracked_forecasts import BACKTEST_DAYS, Outlook
from tasks.modelling.verdicts import first_that_holds
from tasks.subjects.components.part_models import PartModels
from tasks.subjects.components.practice import practice_of
from tasks.subjects.components.repairs import with_life_factors

HORIZONS = (30, 90, 365)
# Laws drawn for each part, and futures flown under each law.
_DRAWS, _BACKTEST_DRAWS = (200, 4), (100, 2)


@dataclass(frozen=True)
class Day:
    """What was known on one day: the life `models`, the stays that show a schedule, and the `units` on wing.

    For a backtest, `counts` has each part's `actual` removals after it and its `last_quarter_predicted`.
    """

    day: date
    models: list[PartModels]
    scheduled: pl.DataFrame
    units: pl.DataFrame
    counts: pl.DataFrame | None


@dataclass(frozen=True)
class Job:
    """Some parts on several days. `dated` are their stays as of now, on the calendar.

    `incomplete` are the parts with units missing from their lists, and whether each `is_counted` by position.
    """

    days: list[Day]
    dated: pl.DataFrame
    calendar: Calendar
    settings: Settings
    incomplete: pl.DataFrame

    def parts_with_units_missing(self, *, is_counted: bool) -> list[str]:
        return self.incomplete.filter(is_counted=is_counted)["part_number"].to_list()


@dataclass(frozen=True)
class PartOutlooks:
    """Today's spans are the HORIZONS and then the turnaround. `units` has a row per unit and horizon, today only."""

    outlook: Outlook
    units: pl.DataFrame


def outlooks_of(job: Job) -> list[PartOutlooks]:
    names, outlooks = job.dated["part_number"].unique().sort(), []
    dated: dict[str, DatedStays] = {}
    for day in job.days:
        for models in day.models:
            if models.clock not in dated:
                dated[models.clock] = _dated_on(models.clock, names, job)
            outlooks.append(_outlook(models, day, _past(models, names, dated[models.clock]), job))
    return outlooks


def _dated_on(clock: str, names: pl.Series, job: Job) -> DatedStays:
    """Of the parts that go by this clock on any of the days. `names` are the subjects."""
    parts = pl.concat(own.parts["part_number"] for day in job.days for own in day.models if own.clock == clock)
    stays = job.dated.filter(pl.col("part_number").is_in(parts.implode()))
    return DatedStays.of(stays, places_in(names, stays["part_number"]), len(names), job.calendar, clock)


def _past(models: PartModels, names: pl.Series, dated: DatedStays) -> list[Floats]:
    """The failures, exposure and expected failures (parts, periods). `names` are the subjects of `dated`."""
    own = models.parts["part_number"]
    part = places_in(own, names)
    factors = with_life_factors(dated.stays.select("part_number", "origin"), models.repair_effects)["life_factor"]
    law = models.law.in_single_precision()
    has_law = (part >= 0) & law.is_known[part]
    law_of_stay, factor = law[part[dated.subject]], as_float32(factors.to_numpy())
    expected = dated.gained(
        lambda stay, ages: law_of_stay[stay].cumulative_hazard(as_float32(ages) / factor[stay]), has_law
    )
    by_part = [np.zeros((len(own), expected.shape[1])) for _ in range(3)]
    for filled, values in zip(by_part, (dated.failures, dated.exposure, expected), strict=True):
        filled[part[has_law]] = values[has_law]
    return by_part


def _outlook(models: PartModels, day: Day, past: list[Floats], job: Job) -> PartOutlooks:
    names, units = models.parts["part_number"], _installed_units(models, day, job)
    part, paces = units["part"].cast(pl.Int64).to_numpy(), paces_ahead(units, models.clock)
    parts = _with_statuses(models, units.with_columns(is_parked=paces[:, 0] == 0), job)
    if day.counts is None:
        rules = job.settings.components
        turnaround = [job.settings.part(name).turnaround_days or rules.turnaround_days for name in names]
        days, (draws, repeats) = np.array([[*HORIZONS, own] for own in turnaround], dtype=float).T, _DRAWS
    else:
        days, (draws, repeats) = np.full((1, len(names)), float(BACKTEST_DAYS)), _BACKTEST_DRAWS

    usage = usage_within(paces, days[:, part])
    positions = UnitsOnWing(part, units["assumed_age"].to_numpy(), usage, units["life_factor"].to_numpy())
    practice = practice_of(models, day.scheduled, job.settings)
    # Not by name: all parts' backtests weigh in each forecast, so renaming one would move the others.
    generators = [generator_for("removals", failures) for failures in models.parts["failures"]]
    removals = simulate_removals(models.draw(draws), positions, practice, repeats, generators)
    exposure = PERIOD_DAYS * Segments.of(part, len(names)).sum(np.nan_to_num(paces))
    life = LifeForecast(0 * days, days, removals.unscheduled, removals.chance_variance, removals.fit_variance, exposure)

    if day.counts is not None:
        subjects = _for_a_backtest(parts, day, life.exposure_in(0).sum(axis=1))
        return PartOutlooks(Outlook(day.day, subjects, past[0], past[1], past[2], life), pl.DataFrame())
    subjects = _with_scheduled(parts, removals).with_columns(subject="part_number", turnaround_days=days[-1])
    units = units.hstack(parts.select(*models.label, "failures", "status")[part])
    risks = pl.concat(_unit_hazards(models, units, positions, practice.hard_time))
    return PartOutlooks(Outlook(day.day, subjects, past[0], past[1], past[2], life), risks)


def _installed_units(models: PartModels, day: Day, job: Job) -> pl.DataFrame:
    """Sorted by `part`. A unit of unknown age still holds a position: its `assumed_age` is a neighbour's."""
    places = models.parts.select("part_number").with_row_index("part")
    units = day.units.join(places, on="part_number", maintain_order="left").sort("part", maintain_order=True)
    is_counted = pl.col("part_number").is_in(job.parts_with_units_missing(is_counted=True))
    neighbours_age = pl.col(models.clock).forward_fill().backward_fill().over("part")
    # What a guessed pace must be multiplied by to reach each end of the plausible ones.
    guess = pl.when(pl.col(f"is_guess_{models.clock}"), pl.col("pace_hours") > 0).then("pace_hours")
    return with_life_factors(units, models.repair_effects).with_columns(
        slowest=pl.min_horizontal(PLAUSIBLE_HOURS_A_DAY[0] / guess, 1.0),
        fastest=pl.max_horizontal(PLAUSIBLE_HOURS_A_DAY[1] / guess, 1.0),
        age=models.clock,
        assumed_age=pl.coalesce(neighbours_age, pl.when(is_counted).then(0.0)),
    )


def _with_statuses(models: PartModels, units: pl.DataFrame, job: Job) -> pl.DataFrame:
    counts = units.group_by("part_number").agg(
        units_on_wing=pl.len(),
        units_parked=pl.col("is_parked").sum(),
        positions_missing=pl.col("own_part_number").null_count(),
        has_ages=pl.col("assumed_age").count() > 0,
        has_pace=pl.col(f"pace_{models.clock}").null_count() == 0,
        slowest=pl.col("slowest").min(),
        fastest=pl.col("fastest").max(),
    )
    is_short = pl.col("part_number").is_in(job.parts_with_units_missing(is_counted=False))
    status = first_that_holds(
        needs_survivors=~pl.col("has_ages").fill_null(False) | is_short,
        no_exposure=~pl.col("has_pace"),
        no_removals=pl.col("failures") == 0,
        ok=True,
    )
    parts = models.parts.select("part_number", "failures", "unit_time", repaired_life_ratio="life_ratio")
    return parts.join(counts, on="part_number", how="left", maintain_order="left").with_columns(
        pl.col("units_on_wing").fill_null(0),
        status=status,
        **{name: pl.lit(value) for name, value in models.label.items()},
    )


def _with_scheduled(parts: pl.DataFrame, removals: Removals) -> pl.DataFrame:
    return parts.with_columns(
        pl.Series("scheduled", removals.scheduled.T), scheduled_variance=removals.scheduled_variance[-1]
    )


def _for_a_backtest(parts: pl.DataFrame, day: Day, exposure: Floats) -> pl.DataFrame:
    assert day.counts is not None
    return parts.join(day.counts, on="part_number", how="left", maintain_order="left").select(
        pl.col("actual", "last_quarter_predicted").fill_null(0),
        subject="part_number",
        model=pl.concat_str("distribution", "method", "clock", separator="_"),
        is_scored=(pl.col("status") == "ok") & pl.Series(exposure > 0),  # of a parked fleet, nothing was forecast
        baseline_predicted=pl.Series(exposure) * pl.col("failures") / pl.col("unit_time"),
    )


def _unit_hazards(
    models: PartModels, units: pl.DataFrame, at: UnitsOnWing, hard_time: Floats
) -> Iterator[pl.DataFrame]:
    """Each unit's hazard within each horizon, by the life model alone."""
    age, estimate = units["age"].to_numpy(), models.estimate.take(at.part)
    kept = units.select(
        "part_number",
        "own_part_number",
        "serial_number",
        "tail",
        "position",
        "age",
        "failures",
        *models.label,
        "slowest",
        "fastest",
    )

    def hazards_in(usage: Floats) -> dict[str, Floats]:
        more = np.minimum(usage, np.maximum(hard_time[at.part] - age, 0))
        as_new = (age / at.life_factor)[:, None], (more / at.life_factor)[:, None]
        return estimate.bounded("hazard", lambda law: hazard_gained(law, *as_new))

    for days, usage in zip(HORIZONS, at.usage, strict=False):
        hazards = hazards_in(usage)
        if (units["fastest"] > units["slowest"]).any():
            for bound, factor in (("hazard_lower", "slowest"), ("hazard_upper", "fastest")):
                hazards[bound] = hazards_in(usage * units[factor].to_numpy())[bound]
        yield kept.with_columns(
            **hazards,
            horizon_days=days,
            usage_per_day=usage / days,
            status=pl.when(pl.col("age").is_null()).then(pl.lit("no_ages")).otherwise(units["status"]),
        )
