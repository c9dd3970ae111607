"""The roster, with a row for each spell where it lists a tail again: after it has left, or in a later edition."""

import polars as pl

from schemas.audit import SET_ASIDE
from tasks.derive.sdr.serials import known_serial
from tasks.warehouse.database import Connection, fetch
from tasks.warehouse.lineage import records_where

_COLUMNS = (
    "record_key, tail, operator, model, serial_number, delivered_on, joined_on, retired_on, hours_at_join, "
    "cycles_at_join, listed_on"
)
# core.aircraft has one row for a tail. The ledger has the others, and that one as it was before they completed it.
_ACCOUNTS = f"""
    WITH standing AS (
        SELECT version, is_current FROM {records_where("feed = 'aircraft'")} WHERE standing IN ('current', 'joined', 'disputed')
    ), set_aside AS (
        SELECT DISTINCT {_COLUMNS}, is_current FROM {SET_ASIDE["aircraft"].__table__} JOIN standing USING (version)
        WHERE is_deleted IS NOT true
    )
    SELECT *, coalesce(joined_on, delivered_on) AS begins FROM (
        SELECT {_COLUMNS}, true AS is_current FROM core.aircraft ANTI JOIN (FROM set_aside WHERE is_current) USING (tail)
        UNION ALL FROM set_aside
    )
"""
_ONE_AFTER_ANOTHER = """
    FROM accounts a WHERE EXISTS (
        FROM accounts b WHERE b.tail = a.tail AND b.begins IS DISTINCT FROM a.begins
            AND (a.begins >= b.retired_on OR b.begins >= a.retired_on)
    )
    QUALIFY row_number() OVER (PARTITION BY tail, begins ORDER BY is_current DESC, retired_on, operator, model) = 1
"""
_BY_EDITION = "PARTITION BY tail ORDER BY listed_on, operator, serial_number"
# An operator that the later edition has no more may only have been renamed.
_CHANGED_EDITIONS = f"""
    SELECT * REPLACE (
        joins_on AS joined_on,
        coalesce(lead(joins_on) OVER by_edition - 1, (SELECT retired_on FROM core.aircraft a WHERE a.tail = e.tail)) AS retired_on
    ) FROM (
        SELECT *, if(listed_before IS NULL OR joined_on > listed_before, joined_on, listed_on) AS joins_on FROM (
            SELECT *, lag(listed_on) OVER by_edition AS listed_before, lag(operator) OVER by_edition AS seller,
                serial_number <> lag(serial_number) OVER by_edition
                    AND delivered_on <> lag(delivered_on) OVER by_edition AS is_another
            FROM accounts ANTI JOIN dated USING (tail) WHERE listed_on IS NOT NULL WINDOW by_edition AS ({_BY_EDITION})
        ) WHERE listed_before IS NULL OR is_another
            OR (seller <> operator AND (seller, listed_on) IN (SELECT (operator, listed_on) FROM accounts))
    ) e WINDOW by_edition AS ({_BY_EDITION}) QUALIFY count(*) OVER (PARTITION BY tail) > 1
"""
SPELLS = f"""(
    WITH accounts AS MATERIALIZED ({_ACCOUNTS}), dated AS ({_ONE_AFTER_ANOTHER}),
    spells AS (SELECT {_COLUMNS} FROM dated UNION ALL SELECT {_COLUMNS} FROM ({_CHANGED_EDITIONS}))
    FROM spells UNION ALL SELECT {_COLUMNS} FROM core.aircraft ANTI JOIN spells USING (tail)
)"""


def roster_spells(db: Connection) -> pl.DataFrame:
    """In order of tail and time, with the plain `serial`, and the day on which each spell `begins`."""
    spells = fetch(db, f"FROM {SPELLS}").with_columns(
        serial=known_serial("serial_number"), begins=pl.coalesce("joined_on", "delivered_on")
    )
    return spells.sort("tail", "begins", "retired_on")
