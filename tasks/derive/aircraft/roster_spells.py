"""The roster, with a row for each spell where it lists a tail again after it has left."""

import polars as pl

from schemas.audit import SET_ASIDE
from tasks.derive.sdr.serials import known_serial
from tasks.warehouse.database import Connection, fetch
from tasks.warehouse.lineage import records_where

_COLUMNS = "record_key, tail, operator, model, serial_number, delivered_on, joined_on, retired_on, hours_at_join, cycles_at_join"
# core.aircraft has one row for a tail. The ledger has the others, and that one as it was before they completed it.
SPELLS = f"""(
    WITH standing AS (
        SELECT version, is_current FROM {records_where("feed = 'aircraft'")} WHERE standing IN ('current', 'joined', 'disputed')
    ), accounts AS (
        SELECT DISTINCT {_COLUMNS}, is_current FROM {SET_ASIDE["aircraft"].__table__} JOIN standing USING (version)
        WHERE is_deleted IS NOT true
    ), own AS (
        SELECT {_COLUMNS}, true AS is_current FROM core.aircraft ANTI JOIN (FROM accounts WHERE is_current) USING (tail)
        UNION ALL FROM accounts
    ), dated AS (
        SELECT *, coalesce(joined_on, delivered_on) AS begins FROM own
    ), spells AS (
        SELECT a.* FROM dated a WHERE EXISTS (
            FROM dated b WHERE b.tail = a.tail AND b.begins IS DISTINCT FROM a.begins
                AND (a.begins >= b.retired_on OR b.begins >= a.retired_on)
        )
        QUALIFY row_number() OVER (PARTITION BY tail, begins ORDER BY is_current DESC, retired_on, operator, model) = 1
    )
    SELECT {_COLUMNS} FROM spells UNION ALL SELECT {_COLUMNS} FROM core.aircraft ANTI JOIN spells USING (tail)
)"""


def roster_spells(db: Connection) -> pl.DataFrame:
    """In order of tail and time, with the plain `serial`, and the day on which each spell `begins`."""
    spells = fetch(db, f"FROM {SPELLS}").with_columns(
        serial=known_serial("serial_number"), begins=pl.coalesce("joined_on", "delivered_on")
    )
    return spells.sort("tail", "begins", "retired_on")
