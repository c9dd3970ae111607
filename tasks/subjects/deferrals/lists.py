"""What the register's files show beyond their rows: when each was made, and which items have left a list of open ones."""

import polars as pl

from schemas.audit import DroppedRows, Files, Runs, Sightings
from tasks.facts.inputs import Inputs
from tasks.warehouse.lineage import KEY_WITHOUT_SUFFIX, PLAIN_KEY_SQL

LEDGER = (Files, Runs, Sightings, DroppedRows)

# Where its name gives no day, a file is of the night that first read it.
_EXPORTS = """
    SELECT file_id, chain_id, source, position, mode, is_correction, greatest(latest_date, coalesce(
        exported_at::DATE, arg_min(coalesce(r.as_of, $1), file_id) OVER (PARTITION BY file, sha256)
    )) AS day
    FROM audit.files f LEFT JOIN audit.runs r USING (run_id) WHERE feed = 'deferrals' AND f.status = 'loaded'
"""
# A source restates its open items if it has listed one twice, unchanged. Otherwise its files may be deltas.
_LISTINGS = f"""
    WITH exports AS MATERIALIZED ({_EXPORTS}), seen AS MATERIALIZED (
        SELECT {PLAIN_KEY_SQL} AS key, version, is_open, file_id, coalesce(left_at, 9e18::BIGINT) AS left_at
        FROM audit.sightings LEFT JOIN audit.departures USING (sighting_id) WHERE feed = 'deferrals'
    ), stretches AS (
        SELECT s.file_id, left_at, e.source, min(e.position) AS first_position, max(e.position) AS last_position
        FROM (SELECT DISTINCT file_id, left_at FROM seen) s JOIN audit.files own ON own.file_id = s.file_id
        JOIN exports e ON e.chain_id = own.chain_id AND e.file_id >= s.file_id AND e.file_id < left_at GROUP BY ALL
    ), versions AS MATERIALIZED (
        SELECT key, source, is_open, min(first_position) < max(last_position) AS is_repeated, max(last_position) AS position
        FROM seen JOIN stretches USING (file_id, left_at) GROUP BY key, source, is_open, version
    ), sources AS (
        FROM (SELECT source, bool_and(is_open) AS has_none_closed, bool_or(is_repeated) AS repeats FROM versions GROUP BY ALL)
        JOIN (SELECT source, min(day) AS first_day, max(day) AS last_day, max(mode) AS mode FROM exports GROUP BY ALL)
            USING (source)
    ), listed AS (
        SELECT key, has_none_closed, first_day, last_day,
            CASE WHEN has_none_closed AND coalesce(mode = 'snapshot', repeats) THEN next.day END AS left_on
        FROM (SELECT key, source, max(position) AS position FROM versions GROUP BY ALL) v JOIN sources USING (source)
        ASOF LEFT JOIN (SELECT source, position, max(day) AS day FROM exports GROUP BY ALL) next
            ON next.source = v.source AND next.position > v.position
    )
    SELECT record_key, bool_and(has_none_closed) AS is_listed_only, min(first_day) AS first_listed_on,
        max(last_day) AS exported_on, max(left_on) AS left_on
    FROM core.deferrals JOIN listed ON key = {KEY_WITHOUT_SUFFIX} GROUP BY ALL
"""


def listings(inputs: Inputs) -> pl.DataFrame:
    """By `record_key`: the days of its sources' first and last files, and whether none of those sources has a closed item.

    `left_on` is the day of the first list of open items that no longer has it.
    """
    return inputs.frame(_LISTINGS)
