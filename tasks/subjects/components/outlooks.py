"""What the life models fitted on one day say of some parts: of their past periods, their removals, and each unit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from analytics.arrays import Floats, Segments, as_float32
from analytics.forecast.blend import LifeForecast
from analytics.forecast.season import PERIOD_DAYS
from analytics.life.renewals import Removals, UnitsOnWing, hazard_gained, simulate_removals
from schemas.settings import Settings
from tasks.facts.exposure import known_sum
from tasks.facts.flying_ahead import paces_ahead, usage_within
from tasks.facts.paces import PLAUSIBLE_HOURS_A_DAY
from tasks.facts.row_keys import places_in
from tasks.modelling.periods import PERIODS, Calendar, DatedStays
from tasks.modelling.seeding import generator_for
from tasks.modelling.tracked_forecasts import BACKTEST_DAYS, Outlook
from tasks.modelling.verdicts import first_that_holds
from tasks.subjects.components.life_groups import GROUP, other_life, with_lives
from tasks.subjects.components.part_models import PartModels
from tasks.subjects.components.positions_to_come import share_on_wing
from tasks.subjects.components.practice import practice_of
from tasks.subjects.components.repairs import with_life_factors

HORIZONS = (30, 90, 365)
_CELL = ["part_number", "operator"]
# Laws drawn for each part, and futures flown under each law.
_DRAWS, _BACKTEST_DRAWS = (200, 4), (100, 2)


@dataclass(frozen=True)
class Day:
    """What was known on one day: the life `models` and their `bases`, the stays that show a schedule, and the `units` on wing.

    For a backtest, `counts` has each part's `actual` removals after it and its `last_quarter_predicted`, and
    `actual_by_operator` the first by operator. `handovers` are the successions known then.
    """

    day: date
    models: list[PartModels]
    scheduled: pl.DataFrame
    units: pl.DataFrame
    counts: pl.DataFrame | None
    actual_by_operator: pl.DataFrame | None
    handovers: pl.DataFrame
    bases: pl.DataFrame

    def with_lives(self, stays: pl.DataFrame) -> pl.DataFrame:
        """A group that the models have not seen gets the life to expect of one."""
        stays = with_lives(stays, self.bases)
        if not self.bases["grouped_by"].count():
            return stays
        is_known = pl.col("life").is_in(pl.concat(own.parts["life"] for own in self.models).implode())
        return stays.with_columns(life=pl.when(is_known).then("life").otherwise(other_life()))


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
    """Today's spans are the HORIZONS and then the turnaround.

    Today only: `units` has a row per unit and horizon, and `lives` one per life, with its counts by span.
    `operators` has those counts by part and operator; for a backtest, with its `cutoff` and the `actual` removals.
    """

    outlook: Outlook
    units: pl.DataFrame
    lives: pl.DataFrame
    operators: pl.DataFrame


@dataclass(frozen=True)
class _Flown:
    """Some `lives` with their removals in each span, the same for their `operators`, and today their units' `hazards`."""

    lives: pl.DataFrame
    operators: pl.DataFrame
    hazards: list[pl.DataFrame]


def outlooks_of(job: Job) -> list[PartOutlooks]:
    names = job.dated["part_number"].unique().sort()
    clocks = {models.clock for day in job.days for models in day.models}
    dated = {clock: _dated_on(clock, names, job) for clock in clocks}
    return [_outlook(day, names, dated, job) for day in job.days if day.models]


def _dated_on(clock: str, names: pl.Series, job: Job) -> DatedStays:
    """Of the parts that go by this clock on any of the days. `names` are the subjects."""
    parts = pl.concat(own.parts["part_number"] for day in job.days for own in day.models if own.clock == clock)
    stays = job.dated.filter(pl.col("part_number").is_in(parts.implode()))
    return DatedStays.of(stays, places_in(names, stays["part_number"]), len(names), job.calendar, clock)


def _past(day: Day, own: pl.Series, names: pl.Series, dated: dict[str, DatedStays]) -> list[Floats]:
    """The failures, exposure and expected failures (parts, periods) of the `own` parts. `names` are the subjects of `dated`."""
    part, by_part = places_in(own, names), [np.zeros((len(own), PERIODS)) for _ in range(3)]
    for clock, stays in dated.items():
        lives = day.with_lives(stays.stays.select("part_number", "operator", "model", "origin"))
        for models in (models for models in day.models if models.clock == clock):
            has_law = names.is_in(models.parts["part_number"].filter(models.law.is_known).implode()).to_numpy()
            by_part[0][part[has_law]], by_part[1][part[has_law]] = stays.failures[has_law], stays.exposure[has_law]
            by_part[2][part[has_law]] += _expected(models, lives, stays)[has_law]
    return by_part


def _expected(models: PartModels, lives: pl.DataFrame, dated: DatedStays) -> Floats:
    """By subject and period, of the stays whose life is among these models'. `lives` has a row per stay."""
    life, law = places_in(models.parts["life"], lives["life"]), models.law.in_single_precision()
    law_of_stay, factor = (
        law[life],
        as_float32(with_life_factors(lives, models.repair_effects)["life_factor"].to_numpy()),
    )
    return dated.gained(
        lambda stay, ages: law_of_stay[stay].cumulative_hazard(as_float32(ages) / factor[stay]),
        among=(life >= 0) & law.is_known[life],
    )


def _outlook(day: Day, names: pl.Series, dated: dict[str, DatedStays], job: Job) -> PartOutlooks:
    units, scheduled = day.with_lives(day.units), day.with_lives(day.scheduled)
    flown = [_flown(models, units, scheduled, day, job) for models in day.models]
    lives = pl.concat(own.lives for own in flown).sort("part_number", "life")
    of_parts = Segments(lives["part_number"].rle().struct.field("len").cast(pl.Int64).to_numpy())

    def total(name: str) -> Floats:
        return of_parts.sum(lives[name].to_numpy())

    parts, days = _with_statuses(lives, job), lives["days"].to_numpy()[of_parts.starts].T
    mean, of_chance, of_fit = (total(name).T for name in ("unscheduled", "chance_variance", "fit_variance"))
    life = LifeForecast(0 * days, days, mean, of_chance, of_fit, total("exposure"))
    failures, exposure, expected = _past(day, parts["part_number"], names, dated)
    operators = _summed_by_operator(pl.concat(own.operators for own in flown))
    if day.actual_by_operator is not None:
        subjects = _for_a_backtest(parts, day, life.exposure_in(0).sum(axis=1))
        operators = operators.join(day.actual_by_operator, on=_CELL, how="left")
        operators = operators.with_columns(pl.col("actual").fill_null(0), cutoff=day.day)
        outlook = Outlook(day.day, subjects, failures, exposure, expected, life)
        return PartOutlooks(outlook, pl.DataFrame(), pl.DataFrame(), operators)
    subjects = parts.with_columns(
        pl.Series("scheduled", total("scheduled")),
        scheduled_variance=total("scheduled_variance")[:, -1],
        subject="part_number",
        turnaround_days=days[-1],
    )
    risks = pl.concat(of_a_horizon for own in flown for of_a_horizon in own.hazards)
    risks = risks.join(parts.select("part_number", "status"), on="part_number", maintain_order="left").with_columns(
        status=pl.when(pl.col("age").is_null()).then(pl.lit("no_ages")).otherwise("status")
    )
    return PartOutlooks(Outlook(day.day, subjects, failures, exposure, expected, life), risks, lives, operators)


def _flown(models: PartModels, units: pl.DataFrame, scheduled: pl.DataFrame, day: Day, job: Job) -> _Flown:
    names, units = models.parts["part_number"], _installed_units(models, units, job)
    part, paces = units["part"].cast(pl.Int64).to_numpy(), paces_ahead(units, models.clock)
    paces = paces * share_on_wing(units) if units["joins_in"].count() else paces
    if day.counts is None:
        rules = job.settings.components
        turnaround = [job.settings.part(name).turnaround_days or rules.turnaround_days for name in names]
        days, (draws, repeats) = np.array([[*HORIZONS, own] for own in turnaround], dtype=float).T, _DRAWS
    else:
        days, (draws, repeats) = np.full((1, len(names)), float(BACKTEST_DAYS)), _BACKTEST_DRAWS

    usage = usage_within(paces, days[:, part])
    positions = UnitsOnWing(part, units["assumed_age"].to_numpy(), usage, units["life_factor"].to_numpy())
    shares = names.replace_strict(day.handovers["part_number"], day.handovers["handed_over"], default=0.0)
    practice = replace(practice_of(models, scheduled, job.settings), handed_over=shares.cast(pl.Float64).to_numpy())
    # Not by name: all parts' backtests weigh in each forecast, so renaming one would move the others.
    generators = [generator_for("removals", failures) for failures in models.parts["failures"]]
    removals = simulate_removals(models.draw(draws), positions, practice, repeats, generators)
    by_life = {name: by_span for name, by_span in vars(removals).items() if name != "by_unit"} | {"days": days}
    lives = _with_units(models, units.with_columns(is_parked=paces[:, 0] == 0)).with_columns(
        *[pl.Series(name, by_span.T) for name, by_span in by_life.items()],
        pl.Series("exposure", PERIOD_DAYS * Segments.of(part, len(names)).sum(np.nan_to_num(paces))),
    )
    operators = _by_operator(units, removals)
    if day.counts is not None:
        return _Flown(lives, operators, [])
    units = units.hstack(lives.select(*models.label, "failures")[part])
    return _Flown(lives, operators, list(_unit_hazards(models, units, positions, practice.hard_time)))


def _by_operator(units: pl.DataFrame, removals: Removals) -> pl.DataFrame:
    """By life and operator. An error in the fit moves all of a life's operators together."""
    keys = units.select("part", *_CELL, is_on_wing=pl.col("joins_in").is_null())
    cells = keys.group_by("part", *_CELL, maintain_order=True).agg(units_on_wing=pl.col("is_on_wing").sum())
    cell = keys.join(cells.with_row_index(), on=["part", *_CELL], nulls_equal=True, maintain_order="left")["index"]
    unscheduled, scheduled = (
        np.array([np.bincount(cell.to_numpy(), own, cells.height) for own in by_unit], dtype=float)
        for by_unit in removals.by_unit
    )
    life = cells["part"].to_numpy()
    share = np.divide(unscheduled, removals.unscheduled[:, life], out=0 * unscheduled, where=unscheduled > 0)
    figures = {
        "unscheduled": unscheduled,
        "chance_variance": share * removals.chance_variance[:, life],
        "fit_variance": share**2 * removals.fit_variance[:, life],
        "scheduled": scheduled,
    }
    return cells.drop("part").with_columns(pl.Series(name, by_span.T) for name, by_span in figures.items())


def _summed_by_operator(cells: pl.DataFrame) -> pl.DataFrame:
    cells = cells.sort(_CELL)
    of_cells = Segments(cells.group_by(_CELL, maintain_order=True).len()["len"].cast(pl.Int64).to_numpy())
    sums = (pl.Series(name, of_cells.sum(cells[name].to_numpy())) for name in cells.drop(_CELL).columns)
    return cells.select(_CELL)[of_cells.starts].with_columns(sums)


def _installed_units(models: PartModels, units: pl.DataFrame, job: Job) -> pl.DataFrame:
    """Sorted by `part`, the place of their life. A unit of unknown age still holds a position, at a neighbour's `assumed_age`."""
    units = units.filter(pl.col("part_number").is_in(models.parts["part_number"].implode()))
    is_counted = pl.col("part_number").is_in(job.parts_with_units_missing(is_counted=True))
    neighbours_age = [
        pl.col(models.clock).forward_fill().backward_fill().over(among) for among in ("life", "part_number")
    ]
    # What a guessed pace must be multiplied by to reach each end of the plausible ones.
    guess = pl.when(pl.col(f"is_guess_{models.clock}"), pl.col("pace_hours") > 0).then("pace_hours")
    units = with_life_factors(units, models.repair_effects).with_columns(
        slowest=pl.min_horizontal(PLAUSIBLE_HOURS_A_DAY[0] / guess, 1.0),
        fastest=pl.max_horizontal(PLAUSIBLE_HOURS_A_DAY[1] / guess, 1.0),
        age=models.clock,
        assumed_age=pl.coalesce(*neighbours_age, pl.when(is_counted).then(0.0)),
    )
    places = models.parts.select("life").with_row_index("part")
    return units.join(places, on="life", maintain_order="left").sort("part", maintain_order=True)


def _with_units(models: PartModels, units: pl.DataFrame) -> pl.DataFrame:
    counts = (
        units.filter(pl.col("joins_in").is_null())
        .group_by("life")
        .agg(
            units_on_wing=pl.len(),
            units_parked=pl.col("is_parked").sum(),
            positions_missing=pl.col("own_part_number").null_count(),
            has_ages=pl.col("assumed_age").count() > 0,
            has_pace=pl.col(f"pace_{models.clock}").null_count() == 0,
            slowest=pl.col("slowest").min(),
            fastest=pl.col("fastest").max(),
        )
    )
    lives = models.parts.select(
        "part_number", "life", *GROUP, "failures", "unit_time", repaired_life_ratio="life_ratio"
    )
    return lives.join(counts, on="life", how="left", maintain_order="left").with_columns(
        **{name: pl.lit(value) for name, value in models.label.items()}
    )


def _with_statuses(lives: pl.DataFrame, job: Job) -> pl.DataFrame:
    """A row per part, in order. Its law is named after that of its group with the most failures."""
    parts = lives.group_by("part_number", maintain_order=True).agg(
        pl.col("failures", "unit_time", "units_on_wing").sum(),
        *[known_sum(name).alias(name) for name in ("units_parked", "positions_missing")],
        pl.col("repaired_life_ratio", "clock", "distribution", "method").get(pl.col("failures").arg_max()),
        pl.col("has_ages").any(),
        pl.col("has_pace").all(),
        pl.col("slowest").min(),
        pl.col("fastest").max(),
    )
    is_short = pl.col("part_number").is_in(job.parts_with_units_missing(is_counted=False))
    status = first_that_holds(
        needs_survivors=~pl.col("has_ages") | is_short,
        no_exposure=~pl.col("has_pace"),
        no_removals=pl.col("failures") == 0,
        ok=True,
    )
    return parts.with_columns(status=status)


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
        yield kept.with_columns(**hazards, horizon_days=days, usage_per_day=usage / days)
