"""Turns the components feed into stays on wing, each with its ages and the age from which it was watched."""

from datetime import date
from functools import partial

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.books import Check
from schemas.derived import Positions, RemovalGaps, StayRecords, UnitAliases, UnitCoverage
from schemas.feeds.components import Components
from schemas.frames.stays import AgedStays, BalancedStays, ClassifiedStays, PooledStays, WatchedStays
from schemas.pools import PlannedFlying
from schemas.settings import Settings
from schemas.table import checked, columns_of
from tasks.derive.books.stays.counted import on_removals_counted, on_units_on_wing
from tasks.derive.books.stays.filled_positions import filled_positions
from tasks.derive.books.stays.pool_positions import on_pool_positions
from tasks.derive.books.stays.repairs import repaired_stays
from tasks.derive.books.stays.since_new import with_ages_since_repair
from tasks.derive.books.stays.stand_ins import as_stays
from tasks.derive.books.stays.steady_types import on_removal_types
from tasks.derive.books.stays.tallies import checked_in_turn
from tasks.derive.doubts import Doubts
from tasks.derive.pools.planned_stays import PlannedStays, planned_stays
from tasks.derive.pools.plans import ROSTER, with_installations_estimated
from tasks.derive.units.positions import find_positions
from tasks.derive.units.records_begin import Pace, begin_remarks, with_begin_of_transactions, with_late_entry
from tasks.derive.units.stay_ages import with_ages
from tasks.derive.units.stay_pairing import paired_stays
from tasks.derive.units.stay_records import stay_records
from tasks.derive.units.stay_warnings import on_refits, warnings_on
from tasks.derive.units.unit_aliases import unit_aliases
from tasks.derive.units.unit_histories import with_moves, with_origins
from tasks.derive.units.unit_names import with_unit_names
from tasks.facts.catalogues.part_list import PartList
from tasks.facts.odometers import Odometers
from tasks.facts.operators import PERIODS, with_fleet_of_the_day
from tasks.facts.tails import FLEET
from tasks.warehouse.database import Connection, append, fetch
from tasks.warehouse.lineage import GOING_ON


def write_stays(
    db: Connection, odometers: Odometers, records_end: date | None, part_list: PartList, as_of: date
) -> Doubts:
    """Writes core.components, and the other tables of core that follow from the components feed."""
    settings = part_list.settings
    pairing = paired_stays(with_unit_names(db, stay_records(db, as_of), settings.parts))
    classified = with_moves(db, pairing.stays, settings.components.shortest_repair_days)
    end = records_end or as_of
    balanced = repaired_stays(_pooled(classified, part_list), odometers, end, settings)
    planned = planned_stays(db, balanced.stays, odometers, end, settings.quality)
    aged = with_ages(checked(planned.stays, BalancedStays), planned.odometers, records_end)
    since_repair = partial(with_ages_since_repair, stated_entries=balanced.stays["entry_hours"].is_not_null())
    renewed = checked_in_turn(aged, [(Check.STAY_TIME, since_repair)], "components", settings.quality)
    stays = _watched(db, checked(renewed.stays, AgedStays), planned, settings)
    stays = with_begin_of_transactions(stays, odometers, records_end)
    arrivals = fetch(db, "FROM core.arrivals WHERE feed = 'components'")
    filled = filled_positions(stays, planned.odometers, arrivals, end, settings)
    warnings = warnings_on(stays).with_columns(pl.col("record_key").str.strip_suffix(GOING_ON))
    if filled.stand_ins.height:
        both: list[pl.DataFrame] = [stays, with_ages(as_stays(filled.stand_ins, stays), odometers, records_end)]
        stays = checked(pl.concat(both, how="diagonal"), WatchedStays)
    positions = find_positions(stays, filled.gaps, filled.most_held, odometers, settings)

    rows = with_origins(with_installations_estimated(stays, planned.plans))
    rows = rows.join(positions.list_faults, on="part_number", how="left", maintain_order="left")
    entries = [
        *balanced.entries,
        *planned.entries,
        *renewed.entries,
        *filled.entries,
        *on_pool_positions(rows, planned.plans, end),
        *on_removals_counted(rows, end),
        *on_removal_types(rows, end),
    ]
    entries += on_units_on_wing(rows, positions.coverage, positions.positions["part_number"], entries)
    rows = _with_fleets(db, rows, planned.flying).with_columns(part_number="own_part_number")
    append(db, Components, rows.select(*columns_of(Components)).sort("record_key"))
    append(db, PlannedFlying, planned.flying)
    append(db, StayRecords, pairing.made_from)
    append(db, UnitAliases, unit_aliases(db, stays))
    append(db, Positions, positions.positions)
    append(db, UnitCoverage, positions.coverage)
    append(db, RemovalGaps, filled.gaps)

    remarks = [
        *begin_remarks(stays, "part_number", "components", "part", "components"),
        *on_refits(stays),
        *positions.remarks,
    ]
    return Doubts([warnings], remarks, entries)


def _with_fleets(db: Connection, stays: pl.DataFrame, planned: pl.DataFrame) -> pl.DataFrame:
    """Fills `operator` and `model`: from its tail's fleet on the stay's last day, or else its plan, or else the roster."""
    keys = stays.select("tail", "fleet_plan", "aged_on")
    of_the_day = with_fleet_of_the_day(keys, fetch(db, PERIODS), "aged_on")
    plans = planned.select("fleet_plan", *FLEET).unique()
    sources = [
        of_the_day.with_columns(pl.col("operator").replace("unknown", None)),
        keys.join(plans, on="fleet_plan", how="left", maintain_order="left"),
        keys.join(fetch(db, ROSTER), on="tail", how="left", maintain_order="left"),
    ]
    return stays.with_columns(pl.coalesce(name, *(source[name] for source in sources)) for name in FLEET)


def _pooled(stays: DataFrame[ClassifiedStays], part_list: PartList) -> DataFrame[PooledStays]:
    """Puts each stay under its pool's number, with the `records_begin` that the settings give for it."""
    settings, number = part_list.settings, pl.col("part_number")
    pool = number.replace_strict(part_list.pools, default=None, return_dtype=pl.String)
    pooled = stays.with_columns(pool=pool, own_part_number=number, part_number=pl.coalesce(pool, number))
    own = {name: part.records_begin for name, part in settings.parts.items() if part.records_begin}
    begin = number.replace_strict(own, default=pl.lit(settings.components.records_begin, pl.Date), return_dtype=pl.Date)
    return checked(
        pooled.with_columns(records_begin=begin, fleet_plan=pl.lit(None, pl.String), is_age_borrowed=False), PooledStays
    )


def _watched(
    db: Connection, stays: DataFrame[AgedStays], planned: PlannedStays, settings: Settings
) -> DataFrame[WatchedStays]:
    usable, unusable = (stays.filter(pl.col("problem").is_null() == wanted) for wanted in (True, False))
    pace = Pace(planned.odometers, settings.engines.hours_per_year / 365.25)
    groupings: list[tuple[str, ...]] = [(), ("model",)] if stays["model"].n_unique() > 1 else [()]
    # The members of a pool join it at different times, and not all for the same parts.
    groupings += [("operator",), ("operator", "subject")] if stays["operator"].n_unique() > 1 else []
    starts = {plan.name: plan.starts_on for plan in planned.plans}
    usable = with_late_entry(db, usable, "part_number", groupings, pace, plan_starts=starts)
    too_early = pl.when(pl.col("removed_on") < pl.col("records_begin")).then(pl.lit("before_records_begin"))
    return checked(pl.concat([usable.with_columns(problem=too_early), unusable], how="diagonal"), WatchedStays)
