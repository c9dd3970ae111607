"""What comes off wing next: each unit's risk, each part's removals and spares, and a backtest of the forecast."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from analytics.arrays import Floats, Ints
from analytics.life.decisions import Positions, Removals, removal_chance, simulate_removals
from schemas.results.components import RemovalForecasts, UnitRisk
from schemas.results.scores import ForecastScores
from schemas.settings import Settings
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.life_data import LIFE_COLUMNS, in_batches
from tasks.analysis.result_rows import Rows
from tasks.analysis.scores import poisson_deviance, with_errors
from tasks.analysis.seeding import generator_for
from tasks.derive.inputs import Inputs
from tasks.derive.stay_history import load_stays, marked_where_entry_is_assumed, parts_with_units_missing
from tasks.subjects.components.missing_positions import with_missing_positions
from tasks.subjects.components.part_models import PartModels, choose_models

HORIZONS = (30, 90, 365)
# Laws drawn for each part, and futures flown under each law.
_DRAWS, _BACKTEST_DRAWS = (200, 4), (100, 2)
_BACKTEST_DAYS, _BACKTESTS = 90, 4


@dataclass(frozen=True)
class _Job:
    """Some parts on one day. A backtest has the `actual` removals that followed.

    `incomplete` are the parts with units missing from their lists, and whether each `is_counted` by position.
    """

    day: date
    stays: pl.DataFrame
    units: pl.DataFrame
    settings: Settings
    incomplete: pl.DataFrame
    actual: pl.DataFrame | None = None

    def parts_with_units_missing(self, *, is_counted: bool) -> list[str]:
        return self.incomplete.filter(is_counted=is_counted)["part_number"].to_list()

    def models(self) -> Iterator[PartModels]:
        return choose_models(self.stays, self.settings, self.parts_with_units_missing(is_counted=True))


def compute(inputs: Inputs) -> Results:
    history, rows = load_stays(inputs), Rows(*ANALYSIS.tables)
    incomplete = parts_with_units_missing(inputs)
    for back in range(_BACKTESTS + 1):
        day = history.last_day - timedelta(days=_BACKTEST_DAYS * back)
        known = history.at(day) if back else history.now
        known, on_wing = with_missing_positions(history, known, incomplete.filter("is_counted"), day)
        units = history.on_wing(on_wing, day).select(
            "part_number", "serial_number", "tail", "position", "^(pace_)?(hours|cycles)$"
        )
        if back and units.is_empty():  # nothing to forecast, and so nothing to score
            continue
        # A forecast is for the aircraft that carried the part then; later arrivals are no error of the model.
        actual = (
            history.now.filter(
                "is_failure", pl.col("removed_on").is_between(day, day + timedelta(_BACKTEST_DAYS), "right")
            )
            .join(units, on=["part_number", "tail"], how="semi", nulls_equal=True)
            .group_by("part_number")
            .agg(actual=pl.len())
        )
        jobs = []
        for stays in in_batches(known.select(LIFE_COLUMNS)):
            units_of_batch = units.join(stays, on="part_number", how="semi", maintain_order="left")
            jobs.append(_Job(day, stays, units_of_batch, inputs.settings, incomplete, actual if back else None))
        for found in inputs.in_parallel("Forecasting removals", _backtest if back else _forecast, jobs):
            rows.extend(found)
    frames = rows.frames()
    return frames | {
        table: marked_where_entry_is_assumed(frames[table], inputs) for table in frames.keys() - {ForecastScores}
    }


@dataclass(frozen=True)
class _InstalledUnits:
    """The units on wing of some parts.

    `parts` adds `units_on_wing`, `status` and `pace` to the models'. `units` has a row per entry of `positions`.
    """

    parts: pl.DataFrame
    units: pl.DataFrame
    positions: Positions


def _installed_units(models: PartModels, job: _Job) -> _InstalledUnits:
    names = models.parts["part_number"]
    units = job.units.join(
        models.parts.select("part_number").with_row_index("part"), on="part_number", maintain_order="left"
    )
    units = units.with_columns(age=models.clock, usage_per_day=f"pace_{models.clock}").sort("part", maintain_order=True)
    # A unit of unknown age still holds a position: it takes the age of a neighbour.
    is_counted = pl.col("part_number").is_in(job.parts_with_units_missing(is_counted=True))
    neighbours_age = pl.col("age").forward_fill().backward_fill().over("part")
    age = units.select(pl.coalesce(neighbours_age, pl.when(is_counted).then(0.0))).to_series()
    counts = units.group_by("part_number").agg(
        units_on_wing=pl.len(),
        positions_missing=pl.col("serial_number").null_count(),
        has_ages=(pl.col("age").count() > 0) | is_counted.any(),
        pace=pl.when(pl.col("usage_per_day").null_count() == 0).then(pl.col("usage_per_day").sum()),
    )
    status = (
        pl.when(
            ~pl.col("has_ages").fill_null(False)
            | pl.col("part_number").is_in(job.parts_with_units_missing(is_counted=False))
        )
        .then(pl.lit("needs_survivors"))
        .when(pl.col("pace").is_null())
        .then(pl.lit("no_exposure"))
        .when(pl.col("failures") == 0)
        .then(pl.lit("no_removals"))
        .otherwise(pl.lit("ok"))
    )
    parts = models.parts.join(counts, on="part_number", how="left", maintain_order="left").with_columns(
        pl.col("units_on_wing").fill_null(0),
        status=status,
        **{name: pl.lit(value) for name, value in models.label.items()},
    )
    part: Ints = units["part"].cast(pl.Int64).to_numpy()
    hard_time = np.array([job.settings.part(name).hard_time_hours or np.inf for name in names])
    return _InstalledUnits(
        parts, units, Positions(part, age.to_numpy(), units["usage_per_day"].to_numpy(), hard_time[part])
    )


def _simulate(models: PartModels, installed: _InstalledUnits, days: Floats, draws: tuple[int, int]) -> Removals:
    generator = generator_for("removals", models.parts["part_number"][0])
    return simulate_removals(models.draw(generator, draws[0]), installed.positions, days, draws[1], generator)


def _quantile(counts: Floats, level: float) -> Floats:
    return np.asarray(np.quantile(counts, level, axis=-1, method="inverted_cdf"))


def _forecast(job: _Job) -> Results:
    parts, units, rules = [], [], job.settings.components
    for models in job.models():
        installed = _installed_units(models, job)
        turnaround = [
            job.settings.part(name).turnaround_days or rules.turnaround_days for name in models.parts["part_number"]
        ]
        found = _simulate(
            models, installed, np.array([[*HORIZONS, days] for days in turnaround], dtype=float).T, _DRAWS
        )
        spares = _quantile(found.unscheduled[-1] + found.scheduled[-1], rules.service_level)
        for index, days in enumerate(HORIZONS):
            figures = {"spares": spares, "turnaround_days": np.array(turnaround)}
            figures["expected_removals_lower"], figures["expected_removals_upper"] = (
                _quantile(found.unscheduled[index], level) for level in (0.05, 0.95)
            )
            has_bounds = pl.col("status").is_in(["ok", "no_removals"])
            parts.append(
                installed.parts.with_columns(
                    **{name: pl.when(has_bounds).then(pl.Series(values)) for name, values in figures.items()},
                    expected_removals=pl.when(status="ok").then(pl.Series(found.expected[index])),
                    service_level=pl.when(has_bounds).then(rules.service_level),
                    horizon_days=days,
                )
            )
            units.append(_unit_risks(models, installed, days))
    # Parts with no time at risk on either clock still get their rows.
    horizons = pl.DataFrame({"horizon_days": HORIZONS}, {"horizon_days": pl.Int32})
    modelled = [name for frame in parts[:: len(HORIZONS)] for name in frame["part_number"]]
    for rows, blank in ((parts, job.stays.select("part_number").unique()), (units, job.units)):
        unmodelled = blank.filter(~pl.col("part_number").is_in(modelled)).join(horizons, how="cross")
        rows.append(unmodelled.with_columns(status=pl.lit("no_ages"), clock=pl.lit("hours")))
    part_rows, unit_rows = (
        pl.concat(rows, how="diagonal_relaxed").with_columns(forecast_from=job.day) for rows in (parts, units)
    )
    return {
        RemovalForecasts: part_rows.sort("part_number", "horizon_days"),
        UnitRisk: unit_rows.drop_nulls("serial_number").sort("part_number", "serial_number", "horizon_days"),
    }


def _unit_risks(models: PartModels, installed: _InstalledUnits, days: int) -> pl.DataFrame:
    at, age = installed.positions, installed.units["age"].to_numpy()
    more = np.minimum(days * at.pace, np.maximum(at.hard_time - age, 0))
    value, around = (
        removal_chance(models.law[at.part], age, more),
        removal_chance(models.edge[at.part], age[:, None], more[:, None]),
    )
    return installed.units.hstack(installed.parts.select(*models.label, "failures", "status")[at.part]).with_columns(
        horizon_days=days,
        removal_probability=value,
        removal_probability_lower=np.fmin(around.min(axis=1), value),
        removal_probability_upper=np.fmax(around.max(axis=1), value),
        status=pl.when(pl.col("age").is_null()).then(pl.lit("no_ages")).otherwise("status"),
    )


def _backtest(job: _Job) -> Results:
    return {ForecastScores: pl.concat([pl.DataFrame(), *_scored(job)], how="diagonal")}


def _scored(job: _Job) -> Iterator[pl.DataFrame]:
    assert job.actual is not None
    for models in job.models():
        installed = _installed_units(models, job)
        found = _simulate(models, installed, np.full((1, models.parts.height), float(_BACKTEST_DAYS)), _BACKTEST_DRAWS)
        rows = installed.parts.join(job.actual, on="part_number", how="left", maintain_order="left").with_columns(
            pl.col("actual").fill_null(0),
            subject="part_number",
            model=pl.concat_str("distribution", "method", "clock", separator="_"),
            cutoff=job.day,
            horizon_days=_BACKTEST_DAYS,
            predicted=found.expected[0],
            predicted_lower=_quantile(found.unscheduled[0], 0.05),
            predicted_upper=_quantile(found.unscheduled[0], 0.95),
            baseline=pl.lit("mtbur"),
            baseline_predicted=pl.col("pace") * _BACKTEST_DAYS * pl.col("failures") / pl.col("exposure"),
        )
        yield with_errors(rows.filter(status="ok")).with_columns(
            score_name=pl.lit("poisson_deviance"),
            score=poisson_deviance("predicted"),
            baseline_score=poisson_deviance("baseline_predicted"),
        )


ANALYSIS = Analysis("removals", compute, (UnitRisk, RemovalForecasts, ForecastScores), ("components",))
