"""The register's items, each with its fleet, its defect, its limits and its end."""

import polars as pl

from schemas.feeds.deferrals import REPAIR_INTERVALS
from tasks.facts.inputs import Inputs
from tasks.facts.logbook import ENTRIES
from tasks.facts.operators import in_fleet_of_the_day
from tasks.facts.tails import by_airframe
from tasks.subjects.deferrals.lists import listings

_ITEMS = by_airframe("core.deferrals")
_PLAIN_NUMBER = "ltrim(upper(regexp_replace({}.entry_id, '\\W', '', 'g')), '0')"
# An entry's number may be a page's, or be used again, so the chapter and the day choose among those that have it.
_BY_NUMBER = f"""
    SELECT i.record_key, arg_min(
        {{'defect_key': l.record_key, 'defect_ata': l.ata}},
        (l.ata IS DISTINCT FROM i.ata, abs(i.opened_on - l.date), l.deferred IS NOT true, l.record_key)
    ) AS defect
    FROM {_ITEMS} i JOIN {ENTRIES} l ON l.tail = i.tail AND {_PLAIN_NUMBER.format("l")} = {_PLAIN_NUMBER.format("i")}
    WHERE i.opened_on - l.date BETWEEN -1 AND if(length(i.entry_id) > 3, 92, 1) GROUP BY ALL
"""
# A defect of the last flight is often deferred after midnight.
_BY_DAY = f"""
    SELECT i.record_key, l.record_key AS defect_key,
        (l.deferred IS NOT true)::INT * 4 + (i.opened_on - l.date) * 2
            + (lower(l.discrepancy) IS DISTINCT FROM lower(i.description))::INT AS doubt
    FROM (SELECT *, opened_on - unnest([0, 1]) AS day FROM {_ITEMS} ANTI JOIN by_number USING (record_key)) i
    JOIN {ENTRIES} l ON l.tail = i.tail AND l.date = i.day AND l.ata = i.ata
    WHERE l.record_key NOT IN (SELECT defect.defect_key FROM by_number)
"""
_WITH_DEFECTS = f"""
    WITH by_number AS MATERIALIZED ({_BY_NUMBER}), by_day AS (
        SELECT record_key, defect_key FROM (
            FROM ({_BY_DAY}) QUALIFY row_number() OVER (PARTITION BY record_key ORDER BY doubt, defect_key) = 1
        ) QUALIFY row_number() OVER (PARTITION BY defect_key ORDER BY doubt, record_key) = 1
    )
    SELECT i.* EXCLUDE (date, is_deleted) REPLACE (coalesce(i.ata, defect.defect_ata) AS ata),
        coalesce(defect.defect_key, by_day.defect_key) AS defect_key
    FROM {in_fleet_of_the_day(f"(SELECT *, opened_on AS date FROM {_ITEMS})")} i
    LEFT JOIN by_number USING (record_key) LEFT JOIN by_day USING (record_key) ORDER BY tail, opened_on, record_key
"""


def load_items(inputs: Inputs) -> pl.DataFrame:
    """The rows of core.deferrals, with their fleets, limits, `defect_key` and `listings`, and their tail's `retired_on`."""
    items = inputs.frame(_WITH_DEFECTS).join(listings(inputs), on="record_key", how="left", maintain_order="left")
    odometers = inputs.odometers
    retired = pl.concat(
        [
            odometers.fleet.filter("is_retired").select("tail", retired_on="last_day"),
            odometers.departures.select("tail", retired_on="left_on"),
        ]
    ).unique("tail", keep="first")
    return with_limits(items.join(retired, on="tail", how="left", maintain_order="left"))


def with_limits(items: pl.DataFrame) -> pl.DataFrame:
    """Sets `due_on` to the limit before any extension, and adds `limit_on` and `is_limit_assumed`.

    An extension with no date of its own is taken to be for the category's interval once more, the most that is usual.
    """
    interval = pl.duration(
        days=pl.col("category").replace_strict(REPAIR_INTERVALS, default=None, return_dtype=pl.Int64)
    )
    by_category = pl.col("opened_on") + interval
    # Some registers give the first day on which the item may not fly.
    is_moved = (pl.col("due_on") > by_category + pl.duration(days=1)).fill_null(False)
    items = items.with_columns(extended=pl.coalesce("extended", pl.when(is_moved).then(True)))
    first_due = pl.when(is_moved & pl.col("extended")).then(by_category).otherwise(pl.coalesce("due_on", by_category))
    is_undated = (pl.col("extended") & ~is_moved & pl.col("extended_to").is_null() & interval.is_not_null()).fill_null(
        False
    )
    stated = pl.max_horizontal("due_on", "extended_to")
    limit = pl.when(is_undated).then(first_due + interval).otherwise(pl.coalesce(stated, by_category))
    return items.with_columns(
        due_on=first_due,
        limit_on=limit,
        is_limit_assumed=pl.when(limit.is_not_null()).then(is_undated | stated.is_null()),
    ).drop("extended_to")
