"""Follows each unit from stay to stay: why it came off, and whether it had been repaired when it went on."""

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.feeds.rulings import NO_FAULT_FOUND
from schemas.frames.stays import ClassifiedStays, PairedStays
from schemas.table import checked
from tasks.derive.units.stay_pairing import in_order_of_stays, next_is_same
from tasks.facts.shop_findings import CLOSEST_FIRST, MAY_BE_ITS_REMOVAL
from tasks.warehouse.database import Connection, fetch, registered

UNIT = ["series", "unit"]
# On stays in order of unit and date: whether the unit came from its last with no repair between.
WAS_MOVED = next_is_same(UNIT).shift().fill_null(False) & pl.col("left_by").shift().is_not_null()
# No shop turns a failed unit round as fast as this.
_DAYS_OF_A_REFIT = 2
# Time since new that exceeds a unit's age by no more than this was spent on a bench or a ferry flight.
_SAME_HOURS, _SAME_SHARE = 50, 0.01
_MOVED_WHILE_SERVICEABLE = (
    r"(?i)^\W*(?:(?:unit|part|component|removed|rmvd)\W+)?(?:(?:for|due to|due|as)\W+)?"
    r"(?:rob(?:bed|bery|bing)?|cann|cannibali[sz]\w*|swap(?:ped)?|donor|convenience|access|serviceable)\b"
    r"(?:\W*$|\W+(?:to|for|onto|with|between|from|by|removal|n?\d)|\W+(?:to\W+)?(?:service|support|troubleshoot))"
)
IS_SAID_SERVICEABLE = pl.coalesce(
    "was_serviceable", pl.col("removal_reason").str.contains(_MOVED_WHILE_SERVICEABLE), False
)


def with_moves(db: Connection, paired: DataFrame[PairedStays], shortest_repair_days: int) -> DataFrame[ClassifiedStays]:
    """Tells failures and suspensions from the removals that no repair followed."""
    stays = in_order_of_stays(_with_shop_findings(db, paired), UNIT)
    same_unit = next_is_same(UNIT)

    def next_has_other(name: str) -> pl.Expr:
        return (same_unit & (pl.col(name) != pl.col(name).shift(-1))).fill_null(False)

    days_off = pl.when(same_unit).then((pl.col("installed_on").shift(-1) - pl.col("removed_on")).dt.total_days())
    is_unscheduled = pl.col("removal_type").eq_missing("unscheduled")
    too_soon = (
        pl.when(is_unscheduled).then(min(_DAYS_OF_A_REFIT + 1, shortest_repair_days)).otherwise(shortest_repair_days)
    )
    starts_afresh = (pl.col("entry_hours").shift(-1) == 0).fill_null(False)
    is_refitted_at_once = ((days_off >= 0) & (days_off < too_soon) & ~starts_afresh).fill_null(False)
    moved_elsewhere = next_has_other("tail") | next_has_other("position")

    def left_by(confirmed: pl.Expr, is_refitted: pl.Expr) -> pl.Expr:
        is_sound = pl.coalesce(~confirmed, pl.col("removal_reason").str.contains(NO_FAULT_FOUND), False)
        return (
            pl.when(~pl.col("is_removed") | confirmed.fill_null(False))
            .then(None)
            .when(is_refitted & next_has_other("part_number"))
            .then(pl.lit("renumbering"))
            .when(IS_SAID_SERVICEABLE | (is_refitted & moved_elsewhere & ~is_sound))
            .then(pl.lit("swap"))
            # A unit that was due is overhauled although nothing is wrong with it.
            .when(is_sound & pl.col("removal_type").ne_missing("scheduled"))
            .then(pl.lit("no_fault_found"))
        )

    def if_later(day: pl.Expr) -> pl.Expr:
        return pl.when(day > pl.col("removed_on")).then(day)

    ruled_on = if_later(pl.col("sent_on"))
    refitted_on = if_later(pl.when(is_refitted_at_once).then(pl.col("installed_on").shift(-1)))
    lacks_removal_from = pl.when(problem="removal_missing").then("next_begins")
    stays = stays.with_columns(
        left_by=left_by(pl.col("confirmed"), is_refitted_at_once),
        known_on=pl.max_horizontal(ruled_on, refitted_on, lacks_removal_from),
    )
    was_ruled, was_refitted = (day.ne_missing(pl.col("known_on")) for day in (ruled_on, refitted_on))
    before = left_by(pl.when(was_ruled).then("confirmed"), is_refitted_at_once & was_refitted)
    was_moved = pl.col("left_by").is_in(["swap", "renumbering"]).fill_null(False)
    stays = stays.with_columns(
        left_by_before=pl.when(pl.col("known_on").is_not_null()).then(before),
        is_failure=pl.col("is_removed") & pl.col("removal_type").ne_missing("scheduled") & ~was_moved,
    )
    return checked(stays.drop("sent_on"), ClassifiedStays)


def _with_shop_findings(db: Connection, stays: pl.DataFrame) -> pl.DataFrame:
    """Adds whether the shop `confirmed` a failure, and the day that the unit was `sent_on`, before which it cannot have."""
    with registered(db, "stays", stays.select("record_key", "part_number", "serial_number", "removed_on")):
        matched = f"""
            SELECT c.record_key, f.confirmed, f.sent_on FROM core.shop_findings f JOIN stays c ON {MAY_BE_ITS_REMOVAL}
            QUALIFY rank() OVER (PARTITION BY f.record_key ORDER BY {CLOSEST_FIRST}) = 1
        """
        ruling = "bool_or(confirmed) AS confirmed, min(sent_on) FILTER (confirmed IS NOT NULL) AS sent_on"
        confirmations = fetch(db, f"SELECT record_key, {ruling} FROM ({matched}) GROUP BY ALL")
    return stays.join(confirmations, on="record_key", how="left", maintain_order="left")


def is_a_replacement() -> pl.Expr:
    """Whether a stay began after some unit of its part had come off that aircraft."""
    return pl.col("installed_on") >= pl.col("removed_on").min().over("part_number", "tail")


def with_origins(watched: pl.DataFrame) -> pl.DataFrame:
    """Adds the `origin` and `is_borrowed` of core.components to WatchedStays."""
    stays = in_order_of_stays(watched, UNIT)
    went_to_repair = pl.col("is_removed") & pl.col("left_by").is_null()
    is_of_unknown_past = (
        pl.col("installed_on").is_null()
        | (pl.col("installed_on") < pl.col("records_begin")).fill_null(False)
        | (pl.col("entry_hours") > 0).fill_null(False)
    )
    hours_before = pl.col("hours_since_new") - pl.col("hours")
    is_new = hours_before.abs() <= _SAME_HOURS + _SAME_SHARE * pl.col("hours")
    # A column that only repeats the other says nothing, and a time since new of 0 may be one that is not kept.
    tells_repairs = (~is_new & (hours_before > 0)).any().over("part_number") & (pl.col("hours_since_new") > 0)
    tells_repairs &= ~pl.col("is_age_borrowed")
    came_later = pl.when(pl.col("tail").is_null()).then(~is_of_unknown_past).otherwise(is_a_replacement())
    at_first = (
        pl.when(tells_repairs, is_new)
        .then(pl.when(came_later).then(pl.lit("replacement")).otherwise(pl.lit("original")))
        .when(tells_repairs, hours_before > 0)
        .then(pl.lit("repaired"))
        .when(is_of_unknown_past | pl.col("tail").is_null())
        .then(None)
        .when(is_a_replacement())
        .then(pl.lit("replacement"))
        .otherwise(pl.lit("original"))
    )
    stays = stays.with_columns(origin=at_first, repairs=went_to_repair.cast(pl.Int64))
    stays = stays.with_columns(unit=pl.struct(UNIT).rle_id())
    was_repaired = pl.col("repairs").cum_sum().over("unit") > pl.col("repairs")
    is_moved = (pl.col("unit").diff() == 0) & (pl.col("left_by").shift() == "swap")
    return stays.with_columns(
        origin=pl.when(was_repaired).then(pl.lit("repaired")).otherwise(pl.col("origin").first().over("unit")),
        is_borrowed=(is_moved & (pl.col("tail") != pl.col("tail").shift())).fill_null(False),
    ).drop("unit", "repairs")
