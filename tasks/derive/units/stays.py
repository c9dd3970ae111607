"""Turns the components feed into stays on wing, each with its ages and the age from which it was watched."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from schemas.settings import Settings
from tasks.derive.aircraft.airframes import with_joining_days
from tasks.derive.units.positions import find_positions
from tasks.derive.units.records_begin import (
    Pace,
    begin_remarks,
    with_begin_of_transactions,
    with_late_entry,
    with_usual_paces,
)
from tasks.derive.units.same_stays import GOING_ON, joined_records
from tasks.derive.units.stay_pairing import BEGINS, in_order_of_stays, next_is_same, paired_stays
from tasks.derive.units.stay_warnings import on_early_ends, on_refits, warnings_on
from tasks.derive.units.unit_histories import with_moves, with_origins, with_unit_ages
from tasks.facts.catalogues.part_list import PartList
from tasks.facts.exposure import DAY
from tasks.facts.odometers import CLOCKS, LAG_DAYS, Odometers
from tasks.facts.record_warnings import Remark
from tasks.facts.removals import CLOSEST_FIRST, MAY_BE_ITS_REMOVAL
from tasks.warehouse.database import Connection, fetch, registered, scalar

_LATEST_REMOVALS = 20
_AGES = [*CLOCKS, "entry_hours", "entry_cycles", "hours_since_installation", "cycles_since_installation"]


@dataclass(frozen=True)
class Stays:
    """The rows of core.components, core.positions and core.unit_coverage."""

    stays: pl.DataFrame
    positions: pl.DataFrame
    coverage: pl.DataFrame
    warnings: pl.DataFrame
    remarks: list[Remark]


def derive_stays(db: Connection, odometers: Odometers, records_end: date | None, part_list: PartList) -> Stays:
    settings = part_list.settings
    joined = joined_records(db, settings.parts)
    stays = _with_overlaps(paired_stays(joined.records.with_columns(pl.col(_AGES).cast(pl.Float64))))
    stays = with_moves(_with_rulings(db, stays), settings.components.shortest_repair_days)
    # Interchangeable numbers share their positions, so from here on each goes by its pool's.
    pool = pl.col("part_number").replace_strict(part_list.pools, default=None, return_dtype=pl.String)
    stays = stays.with_columns(pool=pool, own_number="part_number", part_number=pl.coalesce(pool, "part_number"))
    stays = _with_ages(_with_flying(_with_set_begin(stays, settings), odometers, records_end))
    stays = _watched(with_joining_days(db, stays), odometers, settings)
    stays = with_begin_of_transactions(stays, odometers, records_end)
    positions = find_positions(stays, odometers, settings)
    stays = with_origins(positions.stays)
    warnings = pl.concat([joined.warnings, warnings_on(stays)]).with_columns(
        pl.col("record_key").str.strip_suffix(GOING_ON)
    )
    remarks = [
        *begin_remarks(stays, "components", "part", "components"),
        *on_refits(stays),
        *on_early_ends(stays),
        *positions.remarks,
    ]
    stays = stays.with_columns(part_number="own_number").sort("record_key")
    return Stays(stays, positions.positions, positions.coverage, warnings, remarks)


def _with_overlaps(stays: pl.DataFrame) -> pl.DataFrame:
    unit = ["part_number", "serial_number"]
    stays = in_order_of_stays(stays, unit)
    same_unit = next_is_same(unit)
    return stays.with_columns(
        next_begins=pl.when(same_unit).then(BEGINS.shift(-1)),
        next_tail=pl.when(same_unit).then(pl.col("tail").shift(-1)),
    ).with_columns(
        problem=pl.when(~pl.col("is_removed") & pl.col("next_begins").is_not_null()).then(pl.lit("removal_missing"))
    )


def _with_rulings(db: Connection, stays: pl.DataFrame) -> pl.DataFrame:
    """Adds whether the shop `confirmed` a failure."""
    if not scalar(db, "SELECT count(*) FROM core.shop_findings"):
        return stays.with_columns(confirmed=pl.lit(None, pl.Boolean))
    with registered(db, "stays", stays.select("record_key", "part_number", "serial_number", "removed_on")):
        matched = f"""
            SELECT c.record_key, f.confirmed FROM core.shop_findings f JOIN stays c ON {MAY_BE_ITS_REMOVAL}
            QUALIFY rank() OVER (PARTITION BY f.record_key ORDER BY {CLOSEST_FIRST}) = 1
        """
        rulings = fetch(db, f"SELECT record_key, bool_or(confirmed) AS confirmed FROM ({matched}) GROUP BY ALL")
    return stays.join(rulings, on="record_key", how="left", maintain_order="left")


def _with_set_begin(stays: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    own = {name: part.records_begin for name, part in settings.parts.items() if part.records_begin}
    for_all = pl.lit(settings.components.records_begin, pl.Date)
    return stays.with_columns(
        records_begin=pl.col("part_number").replace_strict(own, default=for_all, return_dtype=pl.Date)
    )


def _with_flying(stays: pl.DataFrame, odometers: Odometers, records_end: date | None) -> pl.DataFrame:
    """Adds the day to which each stay is aged, and its tail's flying: in the `whole_` stay, and that which was `seen_`."""
    fleet = odometers.fleet.select("tail", "model", "first_day", "last_day", "is_retired")
    stays = stays.join(fleet, on="tail", how="left", maintain_order="left")
    stays = stays.with_columns(records_end=_end_of_a_fleets_records(records_end))
    still_on = pl.max_horizontal(
        pl.min_horizontal("records_end", pl.when("is_retired").then("last_day")), "installed_on"
    )
    watch_begins = pl.coalesce("records_begin", "first_day")
    stays = stays.with_columns(
        aged_on=pl.when("is_removed").then("removed_on").otherwise(still_on),
        observed_from=pl.when(pl.col("installed_on").is_not_null()).then(
            pl.max_horizontal("installed_on", watch_begins - DAY)
        ),
    ).with_columns(
        # Where flying is not known that far, an open stay is censored where it is.
        aged_on=pl.when(~pl.col("is_removed") & pl.coalesce("hours", "hours_since_installation").is_null())
        .then(pl.max_horizontal(pl.min_horizontal("aged_on", "last_day"), "installed_on"))
        .otherwise("aged_on")
    )
    whole = odometers.between(stays["tail"], stays["installed_on"], stays["aged_on"], beyond_days=LAG_DAYS)
    is_observed = pl.col("observed_from").is_not_null()
    seen_from = stays.select(pl.when(is_observed).then(pl.min_horizontal("observed_from", "aged_on"))).to_series()
    seen = odometers.between(stays["tail"], seen_from, stays["aged_on"], beyond_days=LAG_DAYS)
    return stays.hstack(whole.select(pl.all().name.prefix("whole_"))).hstack(seen.select(pl.all().name.prefix("seen_")))


def _end_of_a_fleets_records(end_of_all: date | None) -> pl.Expr:
    """The end of all the records, unless one model's removals, once frequent, stop long before it."""
    end, latest = pl.lit(end_of_all, pl.Date), pl.col("removed_on").drop_nulls().top_k(_LATEST_REMOVALS)
    last_record = pl.max_horizontal(pl.col("installed_on").max(), latest.max())
    # A silence as long as the latest twenty removals took comes by chance once in a million times.
    # But parts that wear out come off in waves, so it must also be far longer than any silence before.
    longest_silence = pl.col("removed_on").drop_nulls().sort().diff().max()
    is_remarkable = (end - last_record) > pl.max_horizontal(
        latest.max() - latest.min(), 2 * longest_silence, LAG_DAYS * DAY
    )
    has_stopped = is_remarkable & (latest.n_unique() > _LATEST_REMOVALS / 2) & (latest.len() == _LATEST_REMOVALS)
    of_model = pl.when(has_stopped).then(last_record).over("model")
    return pl.coalesce(pl.when(pl.col("model").is_not_null()).then(of_model), end)


def _with_ages(stays: pl.DataFrame) -> pl.DataFrame:
    given = pl.coalesce("hours", "hours_since_installation")
    stays = with_unit_ages(stays.with_columns(given_hours=given, given_entry="entry_hours"))
    guessed = pl.when(pl.col("given_entry").is_null()).then("whole_estimated_hours").otherwise("seen_estimated_hours")
    source = (
        pl.when(pl.col("hours").is_null() & pl.col("cycles").is_null())
        .then(pl.lit("unknown"))
        .when(pl.col("hours").round(6).eq_missing(pl.col("given_hours").round(6)))
        .then(pl.lit("recorded"))
        .when(guessed > 0)
        .then(pl.lit("estimated"))
        .otherwise(pl.lit("derived"))
    )
    return stays.with_columns(age_source=source)


def _watched(stays: pl.DataFrame, odometers: Odometers, settings: Settings) -> pl.DataFrame:
    usable, unusable = (stays.filter(pl.col("problem").is_null() == wanted) for wanted in (True, False))
    pace = Pace(odometers, settings.engines.hours_per_year / 365.25)
    groupings = [(), *([("model",)] if stays["model"].n_unique() > 1 else []), ("subject",)]
    usable = with_late_entry(with_usual_paces(usable.with_columns(subject="part_number"), odometers), groupings, pace)
    too_early = pl.when(pl.col("removed_on") < pl.col("records_begin")).then(pl.lit("before_records_begin"))
    return pl.concat([usable.with_columns(problem=too_early), unusable], how="diagonal")
