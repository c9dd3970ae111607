"""Finds the fleet plan of each stay that no tail's flying ages, and lays that plan out day by day."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from analytics.arrays import Floats, Ints
from schemas.feeds.fleet_plan import BASE_SCENARIOS
from schemas.pools import PlannedFlying
from schemas.table import conform, empty
from tasks.facts.odometers import CLOCKS, LAG_DAYS, Odometers
from tasks.facts.tails import by_airframe
from tasks.facts.task_gaps import DAYS_PER_MONTH
from tasks.warehouse.database import Connection, fetch

# No unit on wing went on longer ago.
_DAYS_BACK = 60 * 365
_DAYS_AHEAD = 400
_BASE_ROWS = """
    SELECT * FROM core.fleet_plan
    WHERE scenario IS NULL OR list_contains(?, lower(regexp_replace(scenario, '[^[:alpha:]]', '', 'g')))
    ORDER BY starts_on NULLS FIRST, record_key
"""
ROSTER = (
    f"SELECT tail, min(operator) AS operator, min(model) AS model FROM {by_airframe('core.aircraft')} GROUP BY tail"
)


@dataclass(frozen=True)
class Plan:
    """A fleet's average aircraft on each day up to `last_day`. `paces` has the hours and the cycles of each day.

    `starts_on` is the day on which the plan says that the fleet came. Before it, the aircraft flew as they did then.
    `ahead` is the plan from that last day on, unless the fleet has left.
    """

    name: str
    operator: str | None
    model: str | None
    starts_on: date | None
    last_day: date
    aircraft: Floats
    paces: dict[str, Floats]
    ahead: "Plan | None" = None

    def place_of(self, days: pl.Series) -> Ints:
        """Each day's index in the arrays, or that of the nearest."""
        back = (self.last_day - days).dt.total_days().to_numpy()
        return np.asarray(np.clip(len(self.aircraft) - 1 - back, 0, len(self.aircraft) - 1))

    def day_at(self, place: int) -> date:
        return self.last_day - timedelta(days=len(self.aircraft) - 1 - place)

    def scaled(self, share: float, days: slice = slice(None)) -> "Plan":
        """A share that holds on the last day goes on holding, until the plan gives another pace."""
        factor, ahead = np.ones(len(self.aircraft)), self.ahead
        factor[days] = share
        if ahead and factor[-1] != 1:
            paces = np.nan_to_num(list(ahead.paces.values()))
            changes = np.flatnonzero(np.diff(paces).any(axis=0)) + 1
            ahead = ahead.scaled(share, slice(changes[0] if len(changes) and days.start else None))
        return replace(self, paces={clock: pace * factor for clock, pace in self.paces.items()}, ahead=ahead)

    def until(self, last_day: date, *, goes_on: bool) -> "Plan":
        end = len(self.aircraft) - (self.last_day - last_day).days

        def cut(days: slice) -> "Plan":
            paces = {clock: pace[days] for clock, pace in self.paces.items()}
            return replace(self, aircraft=self.aircraft[days], paces=paces)

        return replace(cut(slice(end)), last_day=last_day, ahead=cut(slice(end - 1, None)) if goes_on else None)


def with_plans_found(
    db: Connection, stays: pl.DataFrame, odometers: Odometers, end: date
) -> tuple[pl.DataFrame, list[Plan]]:
    """Fills in `fleet_plan`, and gives the plans that it names. A stay on a tail takes the roster's operator and model."""
    rows = fetch(db, _BASE_ROWS, list(BASE_SCENARIOS))
    if rows.is_empty():
        return stays, []
    fleets = stays.join(fetch(db, ROSTER), on="tail", how="left", maintain_order="left").select(
        *("model", "removed_on"),
        operator=pl.coalesce("operator", "operator_right"),
        is_wanted=~pl.col("tail").is_in(odometers.fleet["tail"].implode()).fill_null(False),
    )
    plans, names = [], []
    wanted = fleets.filter("is_wanted").group_by("operator", "model").agg(pl.col("removed_on").max())
    for operator, model, last_removal in wanted.sort("operator", "model").rows():
        own = _rows_for(_rows_for(rows, "operator", operator), "model", model)
        if (own["starts_on"] <= end).fill_null(True).any():
            last_day = _last_day(own, last_removal, end)
            plan = _laid_out(own, operator, model, end, _leaves_on(own, rows, end))
            plans.append(plan.until(last_day, goes_on=last_day == end))
            names.append((operator, model, True, plans[-1].name))
    schema = {"operator": pl.String, "model": pl.String, "is_wanted": pl.Boolean, "fleet_plan": pl.String}
    named = pl.DataFrame(names, schema, orient="row")
    named = fleets.join(named, on=named.columns[:-1], how="left", nulls_equal=True, maintain_order="left")
    stays = stays.with_columns(named["fleet_plan"])
    # A plan in hours says nothing of when a unit with an age in cycles went on.
    has_age = {clock: pl.coalesce(clock, f"{clock}_since_installation").is_not_null() for clock in CLOCKS}
    is_on_its_clock = pl.any_horizontal(
        has_age[clock]
        & pl.col("fleet_plan").is_in([plan.name for plan in plans if np.isfinite(plan.paces[clock]).all()])
        for clock in CLOCKS
    )
    return stays.with_columns(pl.when(is_on_its_clock | ~pl.any_horizontal(has_age.values())).then("fleet_plan")), plans


def _rows_for(rows: pl.DataFrame, name: str, value: str | None) -> pl.DataFrame:
    """Those that name it; or else those that name none. A stay that names none may be any fleet's."""
    if value is None:
        return rows
    own = rows.filter(pl.col(name).str.to_uppercase() == value.upper())
    return own if own.height else rows.filter(pl.col(name).is_null())


def _last_day(rows: pl.DataFrame, last_removal: date | None, end: date) -> date:
    """A fleet has left if its plan ended and its removals did too. Otherwise the plan is only out of date."""
    ends_on, lag = rows["ends_on"].max(), timedelta(days=LAG_DAYS)
    if rows["ends_on"].has_nulls() or not isinstance(ends_on, date) or ends_on >= end - lag:
        return end
    last_day = max(ends_on, last_removal or ends_on)
    return last_day if last_day <= ends_on + lag else end


def _leaves_on(own: pl.DataFrame, rows: pl.DataFrame, end: date) -> date | None:
    """A fleet's last day, if that is to come. Where all the plan's periods end together, it only looks no further."""
    ends_on = own["ends_on"].max()
    if own["ends_on"].has_nulls() or not isinstance(ends_on, date) or ends_on <= end + timedelta(days=LAG_DAYS):
        return None
    others_go_on = (rows["ends_on"] > ends_on).fill_null(True).any()
    return ends_on if others_go_on or not own["starts_on"].count() else None


def _laid_out(rows: pl.DataFrame, operator: str | None, model: str | None, end: date, leaves_on: date | None) -> Plan:
    last_day = end + timedelta(days=_DAYS_AHEAD)
    days = pl.date_range(end - timedelta(days=_DAYS_BACK), last_day, eager=True).to_numpy()
    rows = rows.with_columns(
        pl.col("aircraft").fill_null(1), pl.col("^.*_per_month$").fill_null(np.nan) / DAYS_PER_MONTH
    )
    fleets = np.array([_by_day(own, days) for own in rows.partition_by("operator", "model")])
    aircraft, paces = fleets[:, 0], {}
    for place, clock in enumerate(CLOCKS, 1):
        flown = np.where(aircraft > 0, aircraft * fleets[:, place], 0).sum(axis=0)
        average = pl.Series(flown) / pl.Series(aircraft.sum(axis=0)).replace(0, None)
        # On a day that no row covers, the aircraft fly as they last did.
        is_covered = np.isfinite(fleets[:, 1:]).any(axis=(0, 1))
        average = average.fill_nan(None).scatter(np.flatnonzero(is_covered & (aircraft.sum(axis=0) == 0)), 0.0)
        paces[clock] = average.forward_fill().backward_fill().fill_null(np.nan).to_numpy()
    counts = (
        pl.Series(aircraft.sum(axis=0))
        .replace(0, None)
        .forward_fill()
        .backward_fill()
        .fill_null(0)
        .to_numpy(writable=True)
    )
    if leaves_on:
        counts[days > np.datetime64(leaves_on)] = 0
    only = {name: rows[name][0] if rows[name].n_unique() == 1 else None for name in ("operator", "model")}
    starts_on = None if rows["starts_on"].has_nulls() else rows["starts_on"][0]
    name = " ".join(filter(None, ("plan of", f"operator {operator}" if operator else "all operators", model)))
    return Plan(name, operator or only["operator"], model or only["model"], starts_on, last_day, counts, paces)


def _by_day(rows: pl.DataFrame, days: Floats) -> Floats:
    """One fleet's aircraft, hours and cycles (3, days). The rows are in order of their starts."""
    by_day = np.tile([[0.0], [np.nan], [np.nan]], len(days))
    for first, last, *figures in rows.select("starts_on", "ends_on", "aircraft", "^.*_per_month$").rows():
        is_in_force = (days >= np.datetime64(first or date.min)) & (days <= np.datetime64(last or date.max))
        by_day[:, is_in_force] = np.array(figures)[:, None]
    return by_day


def planned_flying(plans: list[Plan]) -> pl.DataFrame:
    """The rows of core.planned_flying: one for each day after which a plan changes."""
    frames: list[pl.DataFrame] = [empty(PlannedFlying)]
    for plan in plans:
        own = [np.array([one.aircraft, *one.paces.values()]) for one in (plan, plan.ahead) if one]
        figures, today = np.hstack([own[0], *(ahead[:, 1:] for ahead in own[1:])]), len(plan.aircraft) - 1
        changes = np.flatnonzero(np.diff(np.nan_to_num(figures)).any(axis=0))
        places = np.unique([0, *changes, today, figures.shape[1] - 1])
        readings = (figures[1:].cumsum(axis=1) - figures[1:, :1])[:, places].round(6)
        rows = pl.DataFrame(dict(zip(CLOCKS, readings, strict=True)), nan_to_null=True).with_columns(
            aircraft=figures[0, places],
            is_ahead=places > today,
            date=pl.Series([plan.day_at(int(place)) for place in places]),
            fleet_plan=pl.lit(plan.name),
            operator=pl.lit(plan.operator, pl.String),
            model=pl.lit(plan.model, pl.String),
        )
        frames.append(conform(rows, PlannedFlying))
    return pl.concat(frames)


def with_installations_estimated(stays: pl.DataFrame, plans: list[Plan]) -> pl.DataFrame:
    """Fills `installed_on` from each stay's time since installation, and says where it did in `is_date_estimated`."""
    stays = stays.with_columns(is_date_estimated=pl.lit(None, pl.Boolean))
    estimates = []
    undated = stays.with_row_index().filter(pl.col("installed_on").is_null(), pl.col("aged_on").is_not_null())
    for plan in plans:
        own = undated.filter(fleet_plan=plan.name)
        ends, days_on = plan.place_of(own["aged_on"]), []
        for clock, pace in plan.paces.items():
            total = np.cumsum(pace)
            went_on_at = total[ends] - own[f"{clock}_since_installation"].to_numpy()
            days = np.maximum(ends - np.searchsorted(total, went_on_at + np.nanmax(pace, initial=0) / 2) + 1, 0)
            days_on.append(pl.Series(np.where(np.isnan(went_on_at), np.nan, days), nan_to_null=True).cast(pl.Int64))
        estimates.append(own.select("index", installed_on=pl.col("aged_on") - pl.duration(days=pl.coalesce(days_on))))
    if not estimates:
        return stays
    dated = pl.concat(estimates).drop_nulls().with_columns(is_date_estimated=True)
    return stays.with_row_index().update(dated, on="index").drop("index")
