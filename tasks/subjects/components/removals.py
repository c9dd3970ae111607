"""What comes off wing next: each unit's risk, each part's removals and spares, and a backtest of the forecast."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from functools import partial

import numpy as np
import polars as pl

from analytics.forecast.blend import with_factor
from schemas.feeds.aircraft import Aircraft
from schemas.results.components import RemovalForecasts, UnitRisk
from schemas.results.life_groups import GroupForecasts
from schemas.results.operators import OperatorForecasts
from schemas.results.scores import ForecastScores
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.fact_tables import STAYS
from tasks.analysis.result_rows import in_seven_digits
from tasks.facts.calendar_ages import load_dated_stays
from tasks.facts.inputs import Inputs
from tasks.facts.stay_history import (
    StayHistory,
    marked_where_entry_is_assumed,
    parts_with_units_missing,
    with_pooled_numbers,
)
from tasks.facts.successions import handovers, in_a_campaign
from tasks.modelling.life_data import LIFE_COLUMNS, first_parts, fit_in_batches, in_batches, is_heavy
from tasks.modelling.periods import on_the_calendar
from tasks.modelling.tracked_forecasts import BACKTEST_DAYS, Outlook, TrackedForecasts, forecast_days, tracked_forecasts
from tasks.modelling.verdicts import first_that_holds
from tasks.runtime.pool import cluster
from tasks.subjects.components.deliveries import marked_where_aircraft_join
from tasks.subjects.components.group_forecasts import group_forecasts
from tasks.subjects.components.life_bases import BASIS_COLUMNS, choose_bases, todays_bases
from tasks.subjects.components.missing_positions import with_missing_positions
from tasks.subjects.components.model_choice import choose_models
from tasks.subjects.components.operator_forecasts import operator_forecasts
from tasks.subjects.components.outlooks import HORIZONS, Day, Job, outlooks_of
from tasks.subjects.components.positions_to_come import as_planned, with_handovers
from tasks.subjects.components.practice import scheduled_lives
from tasks.subjects.components.scheduled_removals import IS_SCHEDULED
from tasks.subjects.components.spares import spares_for

_OF_A_UNIT = ("part_number", "own_part_number", "serial_number", "tail", "position", "origin")
# Each backtest copies the stays, and these would be a third of it.
_UNUSED = ("record_key", "ata", "confirmed", "list_fault")


def compute(inputs: Inputs) -> Results:
    history, incomplete = load_dated_stays(inputs), parts_with_units_missing(inputs)
    if history.now.is_empty():
        return {}
    history = replace(history, stays=history.stays.drop(_UNUSED))
    jobs, heavy = list(_jobs(history, incomplete, inputs)), is_heavy(history.now.height)
    # A batch's days share some work, which is worth doing again only where there are workers to spare.
    pieces = [replace(job, days=[day]) for job in jobs for day in job.days] if cluster.get() else jobs
    of_batches = [
        one
        for of_job in inputs.in_parallel("Forecasting removals", outlooks_of, pieces, is_heavy=heavy)
        for one in of_job
    ]
    today = history.last_day
    by_day = {day: [one.outlook for one in of_batches if one.outlook.day == day] for day in forecast_days(today)}

    parts, units, scores, lives = [], [], pl.DataFrame(), pl.DataFrame()
    turnarounds = pl.DataFrame()
    if by_day[today]:
        outlooks = [Outlook.joined(own) for own in by_day.values() if own]
        weigh = partial(tracked_forecasts, baseline="mtbur")
        (tracked,) = inputs.in_parallel("Weighing backtests", weigh, [outlooks], is_heavy=heavy)
        successors = jobs[0].days[-1].handovers.select("part_number", "successor", handed_over_share="handed_over")
        subjects = outlooks[-1].subjects.join(successors, on="part_number", how="left", maintain_order="left")
        parts = list(_part_rows(subjects, tracked, inputs.settings.components.service_level))
        turnarounds = tracked.rows[-1].select(
            part_number="subject",
            expected_removals="expected",
            expected_removals_lower="lower",
            expected_removals_upper="upper",
        )
        units = [_unit_rows(pl.concat([one.units for one in of_batches], how="diagonal_relaxed"), tracked)]
        scores, lives = tracked.scores, pl.concat([one.lives for one in of_batches], how="diagonal_relaxed")
    part_rows = _completed(parts, history.now.select("part_number").unique(), today, inputs)
    part_rows = marked_where_aircraft_join(part_rows, inputs)
    on_wing = pl.concat(job.days[-1].units.select(_OF_A_UNIT) for job in jobs)
    unit_rows = _completed(units, on_wing, today, inputs).drop_nulls("own_part_number")
    unit_rows = in_seven_digits(
        unit_rows.with_columns(part_number="own_part_number").drop("own_part_number", "origin"),
        "^(removal_probability|usage).*$",
    )
    return {
        RemovalForecasts: with_pooled_numbers(part_rows, inputs).sort("part_number", "horizon_days"),
        UnitRisk: unit_rows.sort("part_number", "serial_number", "tail", "position", "horizon_days"),
        GroupForecasts: group_forecasts(lives, part_rows),
        OperatorForecasts: operator_forecasts([one.operators for one in of_batches], part_rows, turnarounds, scores),
        ForecastScores: scores,
    }


def _days(history: StayHistory, counted: pl.DataFrame, firsts: pl.Series, inputs: Inputs) -> list[list[Day]]:
    """Each day, in the batches that begin with the parts `firsts`.

    A backtest's life models are fitted on the end of the month before, so that they do not move from night to night.
    """
    days, samples = [], []
    for day in forecast_days(history.last_day):
        is_backtest = day < history.last_day
        known = history.at(day) if is_backtest else history.now
        lives, on_wing = with_missing_positions(history, known, counted, day)
        if is_backtest:
            on_wing = history.watched_throughout(on_wing, day, day + timedelta(days=BACKTEST_DAYS))
        if is_backtest and on_wing["is_removed"].all():  # nothing to forecast, and so nothing to score
            continue
        if is_backtest:
            fitted_on = day.replace(day=1) - timedelta(days=1)
            lives, _ = with_missing_positions(history, history.by_flying_until(fitted_on), counted, fitted_on)
        is_counted = pl.col("part_number").is_in(counted["part_number"].implode())
        samples.append(lives.select(*BASIS_COLUMNS, is_at_constant_rate=is_counted))
        units = history.on_wing(on_wing, day).select(
            *(*_OF_A_UNIT, "operator", "model", "fleet_plan", "^(pace_|plan_|is_guess_)?(hours|cycles|days)$"),
            joins_in=pl.lit(None, pl.Float64),
        )
        if not is_backtest:
            units = as_planned(units, inputs.frame("FROM core.planned_flying ORDER BY ALL"), day)
        handed = handovers(known, day)
        units = with_handovers(units, handed)
        counts: tuple[pl.DataFrame | None, pl.DataFrame | None] = (None, None)
        counts = _removals_around(history.now, units, day) if is_backtest else counts
        # A campaign that swaps one number for another is no schedule.
        on_schedule = IS_SCHEDULED & ~(in_a_campaign() & pl.col("part_number").is_in(handed["part_number"].implode()))
        scheduled = scheduled_lives(history, known, day, on_schedule if handed.height else IS_SCHEDULED)
        days.append((day, in_batches(scheduled, firsts), in_batches(units, firsts), counts, handed))
    bases = [*choose_bases(inputs, samples[:-1]), todays_bases(inputs)]
    choices = [partial(choose_models, bases=own, settings=inputs.settings) for own in bases]
    chosen = fit_in_batches(inputs, "Choosing life models", list(zip(choices, samples, strict=True)), firsts)
    return [
        [Day(day, *batch, *counts, handed, own) for batch in zip(models, scheduled, units, strict=True)]
        for (day, scheduled, units, counts, handed), models, own in zip(days, chosen, bases, strict=True)
    ]


def _removals_around(stays: pl.DataFrame, units: pl.DataFrame, day: date) -> tuple[pl.DataFrame, pl.DataFrame]:
    """By part, and by part and operator."""
    quarter = timedelta(days=BACKTEST_DAYS)
    removals = stays.filter("is_failure", pl.col("removed_on").is_between(day - quarter, day + quarter, "right"))
    # A forecast is for the aircraft that carried the part then; later arrivals are no error of the model.
    carriers = units.select("part_number", "tail").unique().with_columns(was_forecast=True)
    removals = removals.join(carriers, on=["part_number", "tail"], how="left", nulls_equal=True)
    actual = ((pl.col("removed_on") > day) & pl.col("was_forecast")).sum().cast(pl.Int64)
    last_quarter = (pl.col("removed_on") <= day).sum().cast(pl.Float64)
    return (
        removals.group_by("part_number").agg(actual=actual, last_quarter_predicted=last_quarter),
        removals.group_by("part_number", "operator").agg(actual=actual),
    )


def _jobs(history: StayHistory, incomplete: pl.DataFrame, inputs: Inputs) -> Iterator[Job]:
    firsts = first_parts(history.now)
    counted = incomplete.filter("is_counted").join(history.now, on="part_number", how="semi")
    days = _days(history, counted, firsts, inputs)
    dated, calendar = on_the_calendar(history.for_rates(), history.odometers, history.last_day)
    dated = dated.select(
        *LIFE_COLUMNS,
        *("origin", "operator", "model", "^.*_on$", "flown_until", "tail_row"),
        "^(reading|scale|steady)_(hours|cycles|days)$",
    )
    for own_dated, *own_days in zip(in_batches(dated, firsts), *days, strict=True):
        yield Job(own_days, own_dated, calendar, inputs.settings, incomplete)


def _part_rows(parts: pl.DataFrame, tracked: TrackedForecasts, service_level: float) -> Iterator[pl.DataFrame]:
    scheduled = parts["scheduled"].to_numpy()
    demand = tracked.blends[-1].counts.plus(scheduled[:, -1], parts["scheduled_variance"].to_numpy())
    parts = parts.with_columns(spares=demand.quantile(service_level), service_level=service_level)
    if parts["successor"].count():
        shares_a_stock = pl.col("successor").is_not_null() | pl.col("part_number").is_in(parts["successor"].implode())
        spares = spares_for(parts.with_columns(mean=demand.expected, variance=demand.total_variance))
        parts = parts.with_columns(spares=pl.when(shares_a_stock).then(spares).otherwise("spares"))
    is_ok, has_bounds = pl.col("status") == "ok", pl.col("status").is_in(["ok", "no_removals"])
    for index, days in enumerate(HORIZONS):
        rows = parts.hstack(tracked.rows[index].drop("subject")).with_columns(scheduled_removals=scheduled[:, index])
        rows = rows.rename({"lower": "expected_removals_lower", "upper": "expected_removals_upper"})
        rows = rows.with_columns(
            (pl.col("expected_removals_lower") * pl.col("slowest")).floor(),
            (pl.col("expected_removals_upper") * pl.col("fastest")).ceil(),
        )
        bounded = pl.col("^expected_removals_.*$", "spares", "service_level", "turnaround_days", "scheduled_removals")
        yield rows.with_columns(
            pl.when(has_bounds).then(bounded),
            pl.when(is_ok).then(pl.col("^life_model_.*$", "season_factor", "interval_widening")),
            expected_removals=pl.when(is_ok).then("expected"),
            horizon_days=days,
            status=_status(),
        ).drop(
            "subject",
            "expected",
            "scheduled",
            "scheduled_variance",
            "unit_time",
            "has_ages",
            "has_pace",
            "has_failed",
            "slowest",
            "fastest",
        )


def _status() -> pl.Expr:
    doubt = first_that_holds(
        pace_assumed=pl.col("fastest") > pl.col("slowest"), failed_backtests=pl.col("has_failed"), ok=True
    )
    return pl.when(status="ok").then(doubt).otherwise("status")


def _unit_rows(units: pl.DataFrame, tracked: TrackedForecasts) -> pl.DataFrame:
    """Each unit's hazard moves with its part's forecast."""
    factors = pl.concat(
        rows.select("has_failed", part_number="subject", horizon_days=days).with_columns(
            factor=blend.hazard_factor, factor_variance=blend.factor_variance
        )
        for days, rows, blend in zip(HORIZONS, tracked.rows, tracked.blends, strict=False)
    )
    units = units.join(factors, on=["part_number", "horizon_days"], maintain_order="left")
    hazard_columns = ("hazard", "hazard_lower", "hazard_upper", "factor", "factor_variance")
    hazards = with_factor(*(units[name].to_numpy() for name in hazard_columns))
    chances = {
        f"removal_probability{end}": -np.expm1(-hazard)
        for end, hazard in zip(("", "_lower", "_upper"), hazards, strict=True)
    }
    units = units.with_columns(**chances, status=_status())
    return units.drop(*hazard_columns, "has_failed", "slowest", "fastest")


def _completed(forecasts: list[pl.DataFrame], wanted: pl.DataFrame, day: date, inputs: Inputs) -> pl.DataFrame:
    """Parts with no time at risk on either clock still get their rows."""
    for rows in forecasts:
        wanted = wanted.join(rows, on="part_number", how="anti")
    horizons = pl.DataFrame({"horizon_days": HORIZONS}, {"horizon_days": pl.Int32})
    blank = wanted.join(horizons, how="cross").with_columns(status=pl.lit("no_ages"), clock=pl.lit("hours"))
    rows = pl.concat([*forecasts, blank], how="diagonal_relaxed").with_columns(forecast_from=day)
    return marked_where_entry_is_assumed(rows, inputs)


ANALYSIS = Analysis(
    "removals",
    compute,
    (UnitRisk, RemovalForecasts, GroupForecasts, OperatorForecasts, ForecastScores),
    ("components",),
    reads=(*STAYS, Aircraft),
)
