"""Puts the stays that no tail's flying ages on their fleet plans, as the books have checked those."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from schemas.books import Check
from schemas.settings import Quality
from tasks.derive.books.entries import Entry
from tasks.derive.books.stays.planned_pace import with_paces_checked
from tasks.derive.books.stays.tallies import checked_in_turn
from tasks.derive.pools.borrowed_ages import with_ages_borrowed
from tasks.derive.pools.plans import Plan, planned_flying, with_plans_found
from tasks.facts.fleet_plans import with_plans
from tasks.facts.odometers import Odometers
from tasks.warehouse.database import Connection


@dataclass(frozen=True)
class PlannedStays:
    """`flying` has the rows of core.planned_flying, and `odometers` are the tails' and the plans'."""

    stays: pl.DataFrame
    plans: list[Plan]
    flying: pl.DataFrame
    odometers: Odometers
    entries: list[Entry]


def planned_stays(
    db: Connection, stays: pl.DataFrame, odometers: Odometers, end: date, quality: Quality
) -> PlannedStays:
    stays, plans = with_plans_found(db, stays, odometers, end)
    steps = [(Check.EVENTS_COUNTED, with_ages_borrowed)] if plans else []
    aged, of_paces = checked_in_turn(stays, steps, "components", quality), list[Entry]()
    if quality.checks("fleet_plan", Check.FLYING):
        plans, of_paces = with_paces_checked(plans, aged.stays, end)
    flying = planned_flying(plans)
    # A model would make the books look for these stays' positions on its tails.
    odometers = with_plans(odometers, flying.with_columns(model=pl.lit(None, pl.String)), end)
    return PlannedStays(aged.stays, plans, flying, odometers, [*aged.entries, *of_paces])
