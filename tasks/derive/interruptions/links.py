"""Joins each row of the interruptions feed to its defect: by entry number, or else by tail, day and chapter."""

from datetime import date

import polars as pl

from schemas.feeds.logbook import SHORT_ENTRY_NUMBER
from tasks.facts.logbook import ENTRIES
from tasks.facts.tails import by_airframe
from tasks.warehouse.database import Connection, fetch, literal, registered

# A defect may be carried this long, and delay a flight at any time. It may also be written up a few days late.
_CARRIED_DAYS, _LATE_DAYS = 366, 3


def _plain(number: str) -> str:
    """Systems differ in letter case, punctuation and leading zeros."""
    return f"ltrim(translate(upper({number}), ' -/.,\u00a0', ''), '0')"


_BY_NUMBER = f"""
    SELECT i.record_key, coalesce(repeat_of, l.record_key) AS defect_key, l.date AS defect_on
    FROM listed i JOIN {by_airframe("core.logbook")} l ON l.tail = i.tail AND {_plain("l.entry_id")} = {_plain("i.entry_id")}
    LEFT JOIN core.repeated_entries r ON r.record_key = l.record_key
    WHERE l.date <= $1 AND if(
        regexp_matches(i.entry_id, {literal(SHORT_ENTRY_NUMBER)}),
        abs(i.date - l.date) <= 1, i.date - l.date BETWEEN -{_LATE_DAYS} AND {_CARRIED_DAYS}
    )
    QUALIFY row_number() OVER (
        PARTITION BY i.record_key ORDER BY l.ata IS DISTINCT FROM i.ata, abs(i.date - l.date), l.record_key
    ) = 1
"""
# The defect of last night's last leg delays the first of the morning, and one system may keep local time and one UTC.
_BY_DAY = f"""
    SELECT i.record_key, l.record_key AS defect_key, l.date AS defect_on
    FROM (SELECT *, date + unnest([0, -1, 1]) AS day FROM listed WHERE chargeable IS NOT false) i
    JOIN {ENTRIES} l ON l.tail = i.tail AND l.date = i.day AND l.ata = i.ata
    WHERE l.date <= $1
    QUALIFY row_number() OVER (
        PARTITION BY i.record_key
        ORDER BY abs(i.date - l.date), l.date, l.flight = i.flight DESC NULLS LAST,
            l.delay_minutes = i.delay_minutes DESC NULLS LAST, coalesce(l.interruption, 'none') = 'none',
            jaro_similarity(upper(l.discrepancy[:200]), upper(i.description[:200])) DESC NULLS LAST, l.record_key
    ) = 1
"""


def with_defects(db: Connection, listed: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """Adds `defect_key` and the day `defect_on`, which are NULL where the logbook has no such defect."""
    links = pl.DataFrame(schema={"record_key": pl.String, "defect_key": pl.String, "defect_on": pl.Date})
    for query, by in ((_BY_NUMBER, "entry_id"), (_BY_DAY, "ata")):
        if (unlinked := listed.drop_nulls(by).join(links, on="record_key", how="anti")).height:
            with registered(db, "listed", unlinked):
                links = pl.concat([links, fetch(db, query, as_of)])
    return listed.join(links, on="record_key", how="left", maintain_order="left")
