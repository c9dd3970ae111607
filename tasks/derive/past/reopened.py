"""The components and shop_visits feeds as they stood on the as-of date: later removals undone, and ages wound back."""

from datetime import date

import polars as pl

from schemas.feeds.components import AGES_AT_THE_END, COMPONENTS
from schemas.feeds.feed import Feed, plain_serial
from schemas.feeds.shop_visits import SHOP_VISITS
from tasks.derive.books.entries import Entry
from tasks.derive.past.list_days import Hindsight, with_days_aged
from tasks.derive.past.winding import on_lists_not_wound, on_removals_alone, wound_back
from tasks.derive.pools.planned_stays import planned_stays
from tasks.derive.units.export_days import days_of_exports
from tasks.derive.units.stay_pairing import paired_stays
from tasks.derive.units.stay_records import stay_records
from tasks.derive.units.unit_names import with_unit_names
from tasks.facts.odometers import CLOCKS, Odometers
from tasks.facts.tails import by_airframe
from tasks.runtime.context import Night
from tasks.warehouse.database import Connection, fetch
from tasks.warehouse.lineage import GOING_ON

_OF_A_REMOVAL = (
    *("removed_on", "removed_at", "removal_type", "removal_reason", "was_serviceable"),
    *("part_number_on", "serial_number_on", "unit_status", "cycles_since_new"),
)
_AGES = (*AGES_AT_THE_END, "hours_since_new")
_RUNS = f"""
    SELECT record_key, engine_serial, model, coalesce(max(family) OVER (PARTITION BY model), model) AS family, tail,
        run_started_on AS installed_on, removed_on, is_removed, hours, cycles, cycles_remaining,
        NULL::VARCHAR AS position, NULL::VARCHAR AS fleet_plan,
        hours AS on_hours, cycles::DOUBLE AS on_cycles
    FROM {by_airframe("core.shop_visits")}
"""


def components_on(db: Connection, night: Night, hindsight: Hindsight) -> tuple[pl.DataFrame, list[Entry]]:
    """The rows of core.component_records, and the doubts about them. Later records only tell how old a unit was."""
    day, records = night.as_of, fetch(db, "FROM core.component_records ORDER BY record_key")
    pairing = paired_stays(with_unit_names(db, stay_records(db, day), night.settings.parts))
    stays = pairing.stays.with_columns(
        *[_time_in_the_stay(clock).alias(f"on_{clock}") for clock in CLOCKS], kind="series"
    )
    of_their_own = stays.select("record_key", made_from="record_key").filter(
        ~pl.col("record_key").str.ends_with(GOING_ON)
    )
    lists = _lists(db, COMPONENTS, records.filter(pl.col("transaction_type").is_null()), day)
    made = pl.concat([of_their_own, pairing.made_from]).join(
        lists, left_on="made_from", right_on="record_key", how="left", maintain_order="left"
    )
    of_stays = made.drop_nulls("is_listed").sort("exported_on").unique("record_key", keep="last").drop("made_from")
    stays = with_days_aged(_listed(stays, of_stays), "components", day, hindsight)
    stays, odometers = _on_their_plans(db, stays, hindsight.odometers, night)
    later = wound_back(stays, day, odometers)

    # An undated list's row goes with its stay, unless it was there by the day. A stay keeps one row to hold its ages.
    rows = made.join(later.select("record_key"), on="record_key", how="semi", maintain_order="left").join(
        records.select("installed_on", "removed_on", made_from="record_key"), on="made_from", maintain_order="left"
    )
    was_there = (pl.col("exported_on") <= day).fill_null(False)
    rows = rows.filter(~was_there.any().over("record_key"), (pl.col("removed_on") > day).fill_null(True))
    holders = rows.unique("record_key", keep="first", maintain_order=True).select("record_key", "made_from")
    of_later_stays = made.join(stays.filter(pl.col("installed_on") > day), on="record_key", how="semi")
    gone = pl.concat([rows["made_from"], of_later_stays.filter(pl.col("exported_on") > day)["made_from"]])

    was_watched = pl.all_horizontal((pl.col(f"entry_{clock}") <= pl.col(clock)).fill_null(True) for clock in CLOCKS)
    then = later.filter("was_on").with_columns(_wound(name) for name in _AGES).filter(was_watched)
    then = then.join(holders, on="record_key").select("installed_on", "has_later_list", *_AGES, record_key="made_from")
    held = records.join(then, on="record_key", suffix="_then", maintain_order="left")
    # Without a list, the units that came off later would be the only ones on wing to have an age.
    has_its_ages = pl.col("has_later_list") | (pl.col("installed_on").is_not_null() & pl.col("is_removed"))
    is_open = ~pl.col("is_removed")
    is_a_removal = pl.col("transaction_type").eq_missing("remove")
    held = held.with_columns(
        *[pl.when(has_its_ages).then(f"{name}_then").when(is_open).then(name).alias(name) for name in _AGES],
        *[pl.lit(None).alias(name) for name in _OF_A_REMOVAL],
        pl.when(~is_a_removal).then(pl.col("transaction_type", "transaction_date")),
        installed_on="installed_on_then",
        listed_on=pl.when(pl.col("installed_on_then").is_null()).then(day),
        is_removed=False,
    )
    entries = [
        *on_lists_not_wound(later, "components", "part_number"),
        *on_removals_alone(stays, day, "components", "part_number"),
    ]
    return _together(records, gone, held, "installed_on", day), entries


def engine_runs_on(db: Connection, night: Night, hindsight: Hindsight) -> tuple[pl.DataFrame, list[Entry]]:
    """The rows of core.shop_visits, and the doubts about them."""
    day, records = night.as_of, fetch(db, "FROM core.shop_visits ORDER BY record_key")
    runs = fetch(db, _RUNS).with_columns(kind="family", unit=plain_serial("engine_serial"))
    runs = with_days_aged(_listed(runs, _lists(db, SHOP_VISITS, records, day)), "shop_visits", day, hindsight)
    later = wound_back(runs, day, hindsight.odometers)
    then = later.filter("was_on").select(
        "record_key",
        *[_wound(clock) for clock in CLOCKS],
        cycles_remaining=pl.col("cycles_remaining") + pl.col("cycles") - _wound("cycles"),
    )
    held = records.drop(then.columns[1:]).join(then, on="record_key", maintain_order="left")
    held = held.with_columns(
        removed_on=None, planned=None, is_removed=False, listed_on=pl.when(pl.col("run_started_on").is_null()).then(day)
    )
    entries = [
        *on_lists_not_wound(later, "shop_visits", "family"),
        *on_removals_alone(runs, day, "shop_visits", "family"),
    ]
    return _together(records, later["record_key"], held, "run_started_on", day), entries


def _on_their_plans(
    db: Connection, stays: pl.DataFrame, odometers: Odometers, night: Night
) -> tuple[pl.DataFrame, Odometers]:
    """Adds `fleet_plan`, with the plans' flying until the list's day. An age that is borrowed only places its stay."""
    end = stays.select(pl.col("aged_on").filter(pl.col("aged_on") <= date.today()).max()).item() or night.as_of
    is_failure = pl.col("is_removed") & pl.col("removal_type").ne_missing("scheduled")
    as_asked = stays.with_columns(fleet_plan=pl.lit(None, pl.String), is_age_borrowed=False, is_failure=is_failure)
    planned = planned_stays(db, as_asked, odometers, max(end, night.as_of), night.settings.quality)
    placed = planned.stays.select("fleet_plan", *[_time_in_the_stay(clock).alias(f"on_{clock}") for clock in CLOCKS])
    return stays.with_columns(placed), planned.odometers


def _time_in_the_stay(clock: str) -> pl.Expr:
    return pl.coalesce(f"{clock}_since_installation", pl.col(clock) - pl.col(f"entry_{clock}").fill_null(0))


def _wound(age: str) -> pl.Expr:
    clock = age.split("_", maxsplit=1)[0]
    return (pl.col(age) - pl.col(f"gained_{clock}").fill_null(0)).clip(0).round(0 if clock == "cycles" else 6)


def _lists(db: Connection, feed: Feed, records: pl.DataFrame, day: date) -> pl.DataFrame:
    """The records of units on wing, each with the day on which it was `exported_on` at the latest."""
    listed = records.filter(~pl.col("is_removed")).select("record_key", is_listed=True)
    days = days_of_exports(db, feed, listed, day, "utilization").rename({"day": "exported_on"})
    return listed.join(days, on="record_key", how="left").with_columns(pl.col("exported_on").fill_null(date.max))


def _listed(stays: pl.DataFrame, lists: pl.DataFrame) -> pl.DataFrame:
    stays = stays.join(lists, on="record_key", how="left", maintain_order="left")
    return stays.with_columns(is_listed=pl.col("is_listed").fill_null(False) & ~pl.col("is_removed"))


def _together(records: pl.DataFrame, gone: pl.Series, held: pl.DataFrame, start: str, day: date) -> pl.DataFrame:
    is_later = (pl.max_horizontal(start, "removed_on") > day).fill_null(False)
    kept = records.filter(~is_later, ~pl.col("record_key").is_in(gone.implode()))
    together = pl.concat([kept, held.select(records.columns).cast(records.schema)])
    return together.with_columns(pl.col("listed_on").clip(None, day)).sort("record_key")
