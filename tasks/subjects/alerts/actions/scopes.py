"""The events and the flying, by month, of what a corrective action was meant to mend."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from analytics.action_effects import AFTER
from tasks.facts.catalogues.model_names import fit_of_model
from tasks.facts.events import settled_until, watched_series
from tasks.facts.exposure import cut_to, monthly_flying, within
from tasks.facts.inputs import Inputs
from tasks.facts.tails import FLEET, by_airframe
from tasks.facts.windows import flying_windows
from tasks.modelling.departures import PER_DEPARTURE, with_departures
from tasks.warehouse.database import Row

_REMOVALS = f"""
    SELECT tail, removed_on AS date, part_number, serial_number, pool FROM {by_airframe("core.components")}
    WHERE is_failure AND removed_on <= $1
"""


@dataclass(frozen=True)
class Series:
    """`events` and `flying` are by `month`, `tail` and fleet, until the last day that has settled."""

    events: pl.DataFrame
    flying: pl.DataFrame


def monthly_events(action: Row, series: Series) -> pl.DataFrame:
    """`month`, `events` and `flight_hours` in an action's scope.

    Where events come with departures, the hours are those that the departures would take in the legs flown since the action.
    """
    models = [model for model in series.flying["model"].unique() if _is_meant(action, model)]
    of_aircraft = [
        pl.col("model").is_in(models),
        *(pl.col(name) == action[name] for name in ("operator", "tail") if action[name]),
    ]
    of_thing = [
        pl.col(name) == action[name] for name in ("ata", "serial_number") if action[name] and name in series.events
    ]
    if action["part_number"] and "pool" in series.events:
        of_thing.append(pl.any_horizontal(pl.col("part_number", "pool") == action["part_number"]))
    events = series.events.filter(*of_aircraft, *of_thing).group_by("month").len("events")
    flying = series.flying.filter(of_aircraft)
    if action["series"] in PER_DEPARTURE:
        flying = _in_later_legs(with_departures(flying), action["action_date"])
    months = flying.group_by("month").agg(pl.col("flight_hours").sum().round(6))
    return months.join(events, on="month", how="left").fill_null(0)


def _in_later_legs(flying: pl.DataFrame, acted: date) -> pl.DataFrame:
    month = pl.col("month")
    is_later = month.is_between(
        pl.min_horizontal(pl.lit(acted).dt.month_end(), month.max()), pl.lit(acted).dt.offset_by(f"{AFTER}mo")
    )
    hours, departures = (
        pl.col(name).filter(is_later & pl.col("departures").is_not_null()).sum()
        for name in ("flight_hours", "departures")
    )
    return flying.with_columns(
        flight_hours=pl.coalesce((pl.col("departures") * hours / departures).fill_nan(None), "flight_hours")
    )


def load_series(inputs: Inputs, name: str) -> Series:
    events, windows, until = _watched(inputs, name)
    windows = windows.with_columns(last_day=pl.min_horizontal("last_day", until)).filter(
        pl.col("first_day") <= pl.col("last_day")
    )
    placed = within(events, windows, keep=FLEET).with_columns(month=pl.col("date").dt.month_start())
    return Series(placed, monthly_flying(inputs.odometers, windows))


def _watched(inputs: Inputs, name: str) -> tuple[pl.DataFrame, pl.DataFrame, pl.Expr]:
    if name == "removals":
        flown = flying_windows(inputs)
        spans = flown.select(FLEET).unique().join(inputs.coverage.filter(feed="components").drop("feed"), how="cross")
        return inputs.frame(_REMOVALS), cut_to(flown, spans), pl.lit(inputs.as_of)
    settled: dict[str, date] = {feed: settled_until(inputs, feed) for feed in ("logbook", "interruptions", "sdr")}
    return *watched_series(inputs, name), pl.col("records").replace_strict(settled, return_dtype=pl.Date)


def _is_meant(action: Row, model: str) -> bool:
    """An alert's fleet is exactly that one. A model that someone typed may be the start of several."""
    return bool(
        model == action["model"]
        if action["operator"] and action["model"]
        else fit_of_model(action["model"], model) is not None
    )
