"""Finds the keys that need ranking. Most need none: one reading brought them, and nothing speaks against them."""

from collections.abc import Sequence

import polars as pl

from schemas.feeds.feed import Feed
from tasks.ledger.identity.links import kin_of
from tasks.warehouse.database import Connection, fetch, registered, scalar
from tasks.warehouse.lineage import PLAIN_KEY, STANDINGS_IN_FORCE

# The readings that list several findings for one removal. From then on, their source's other words may add a finding.
_WITH_SEVERAL = """
CREATE OR REPLACE TEMP TABLE with_several AS
SELECT source, position FROM audit.files WHERE $feed = 'shop_findings' AND status = 'loaded' AND file_id IN (
    SELECT file_id FROM audit.sightings WHERE feed = 'shop_findings' GROUP BY file_id, base_key HAVING min(label) < max(label)
)
"""
# Each loaded reading, with what the merge rule needs of it. An export is as late as its name or its records say, and of
# two that are as late, the later is the one that came later.
_READINGS = """
CREATE OR REPLACE TEMP TABLE readings AS
WITH arrivals AS (
    SELECT file_id, min(night) OVER (PARTITION BY file, sha256) AS arrival
    FROM (SELECT *, min(file_id) OVER (PARTITION BY run_id) AS night FROM audit.files)
), dated AS (
    SELECT *, row_number() OVER (
        ORDER BY greatest(exported_at, latest_date::TIMESTAMP) NULLS FIRST, arrival, file, part NULLS FIRST, file_id
    ) AS export_rank
    FROM audit.files JOIN arrivals USING (file_id) WHERE status = 'loaded' AND feed = $feed
)
SELECT file_id AS holder, chain_id, source, position, is_correction, columns, latest_date,
    export_rank, max(export_rank) OVER (PARTITION BY source) AS source_end,
    revision = max(revision) OVER (PARTITION BY file) AS is_latest_revision,
    coalesce(position >= (SELECT min(position) FROM with_several w WHERE w.source = dated.source), false) AS may_add
FROM dated
"""
# Sightings that came and were dropped together are held by the same readings. The latest of each source speaks for them.
_STRETCHES = """
CREATE OR REPLACE TEMP TABLE stretches AS
SELECT t.file_id, t.left_at, f.chain_id, f.status AS first_status, r.* EXCLUDE (chain_id)
FROM (SELECT DISTINCT file_id, left_at FROM touched) t JOIN audit.files f USING (file_id)
LEFT JOIN readings r ON r.chain_id = f.chain_id AND r.holder >= t.file_id AND r.holder < coalesce(t.left_at, 9e18::BIGINT)
QUALIFY row_number() OVER (PARTITION BY t.file_id, t.left_at, r.source ORDER BY r.position DESC, holder DESC) = 1
"""
_WITH_STRETCH = "touched s JOIN stretches t ON t.file_id = s.file_id AND t.left_at IS NOT DISTINCT FROM s.left_at"

# A span that has moved on may have cut its first day in two, so that day is not counted in it. Unless the settings say
# that it is a snapshot, it may be cut by the day of keying in instead, and so loses up to a fortnight.
_SNAPSHOT_SPANS = """(
    SELECT source, position, min(file_id) AS file_id, max(latest_date) AS last_day, min(earliest_date) AS first_open_day,
        min(first_date) + CASE
            WHEN any_value(mode) IS NULL AND min(first_date) > first(min(first_date)) OVER in_order
                THEN least(14, 1 + (max(latest_date) - min(first_date)) // 4)
            WHEN min(first_date) > lag(min(first_date)) OVER in_order THEN 1 ELSE 0
        END::INT AS first_day
    FROM audit.files WHERE status = 'loaded' AND feed = $feed AND snapshot = 'whole'
    GROUP BY source, position WINDOW in_order AS (PARTITION BY source ORDER BY position)
)"""
_MISSING = f"""
CREATE OR REPLACE TEMP TABLE missing AS
WITH spans AS MATERIALIZED {_SNAPSHOT_SPANS}, passed AS MATERIALIZED (
    SELECT sighting_id, base_key, source, position, record_date, is_open FROM {_WITH_STRETCH}
    WHERE position < (SELECT max(position) FROM spans WHERE spans.source = t.source)
), covered AS (
    SELECT p.*, arg_min(spans.file_id, spans.position) AS missing_from
    FROM (SELECT DISTINCT source, position, record_date, is_open FROM passed) p
    JOIN spans ON spans.source = p.source AND spans.position > p.position
    WHERE record_date IS NULL OR record_date BETWEEN if(is_open, first_open_day, first_day) AND last_day
    GROUP BY ALL
)
SELECT sighting_id, p.source, base_key, missing_from FROM passed p JOIN covered c
    ON c.source = p.source AND c.position = p.position AND c.is_open = p.is_open
    AND c.record_date IS NOT DISTINCT FROM p.record_date
"""
_CONTESTED = f"""
WITH shared AS MATERIALIZED (
    SELECT base_key, count(*) AS sightings, min(file_id) = max(file_id) AS is_one_reading FROM unjudged
    GROUP BY base_key HAVING sightings > 1
), in_force AS MATERIALIZED {STANDINGS_IN_FORCE}, contested AS (
    SELECT base_key FROM shared WHERE NOT is_one_reading
    UNION ALL
    SELECT base_key FROM unjudged SEMI JOIN (FROM shared WHERE is_one_reading) USING (base_key)
    GROUP BY base_key, label HAVING count(*) > 1 OR label IS NULL
    UNION ALL SELECT base_key FROM touched SEMI JOIN in_force USING (sighting_id)
    UNION ALL SELECT base_key FROM {_WITH_STRETCH} WHERE holder IS NULL
    UNION ALL SELECT base_key FROM missing
    UNION ALL SELECT base_key FROM unjudged WHERE isinf(progress)
    UNION ALL SELECT base_key FROM kin
)
SELECT s.sighting_id, s.base_key, s.label, s.version, s.progress, s.record_date, s.is_open, s.line, t.*, m.missing_from,
    m.missing_from IS NOT NULL AS is_withdrawn,
    coalesce(b.standing, 'current') AS standing_before, b.key_suffix AS key_suffix_before,
    b.missing_from AS missing_from_before, b.outranked_by AS outranked_by_before
FROM {_WITH_STRETCH} LEFT JOIN missing m ON m.sighting_id = s.sighting_id AND m.source = t.source
LEFT JOIN in_force b ON b.sighting_id = s.sighting_id
WHERE s.base_key IN (SELECT base_key FROM contested)
"""


def contested_sightings(
    db: Connection, feed: Feed, changed_files: Sequence[int], judged_up_to: int, newly_linked: pl.Series
) -> pl.DataFrame:
    """Every sighting of each contested key that the chains of these readings mention, with its standing so far.

    Linked keys come together, in one `group`; so do the base keys that are `newly_linked`.
    A sighting has a row for each source that holds it. Those that the readings up to `judged_up_to` brought were
    compared on an earlier night, so that sharing a key only with each other is no reason to rank them again.
    """
    in_chains = f"""file_id IN (
        SELECT file_id FROM audit.files WHERE chain_id IN (
            SELECT chain_id FROM audit.files WHERE file_id IN ({", ".join(map(str, changed_files))})
        )
    )"""
    of_feed = f"feed = '{feed.name}'"
    kin, aliases = kin_of(db, feed)
    mentioned = f"SELECT base_key FROM audit.sightings WHERE {of_feed} AND {in_chains}"
    with registered(db, "all_kin", kin.with_columns(is_new=pl.col("base_key").is_in(newly_linked.implode()))):
        db.execute(f"""
            CREATE OR REPLACE TEMP TABLE kin AS SELECT base_key FROM all_kin
            WHERE kin IN (SELECT kin FROM all_kin WHERE is_new OR base_key IN ({mentioned}))
        """)
    is_touched = "true"
    if scalar(db, f"SELECT count(chain_id) FROM audit.files WHERE {of_feed} AND NOT {in_chains}"):
        is_touched = f"base_key IN ({mentioned} UNION ALL FROM kin)"
    db.execute(f"""
        CREATE OR REPLACE TEMP VIEW touched AS
        FROM audit.sightings LEFT JOIN audit.departures USING (sighting_id) WHERE {of_feed} AND {is_touched}
    """)
    is_unjudged = "true"
    if scalar(db, f"SELECT count(chain_id) FROM audit.files WHERE {of_feed} AND file_id <= {judged_up_to}"):
        is_unjudged = f"base_key IN (SELECT base_key FROM audit.sightings WHERE {of_feed} AND file_id > {judged_up_to})"
    db.execute(f"CREATE OR REPLACE TEMP VIEW unjudged AS FROM touched WHERE {is_unjudged}")
    db.execute(_WITH_SEVERAL, {"feed": feed.name})
    db.execute(_READINGS, {"feed": feed.name})
    db.execute(_STRETCHES)
    db.execute(_MISSING, {"feed": feed.name})
    sightings = fetch(db, _CONTESTED).with_columns(key=PLAIN_KEY)
    sightings = sightings.join(kin, on="base_key", how="left").join(aliases, on="key", how="left")
    return sightings.with_columns(
        group=pl.coalesce("kin", "base_key").rank("dense"), alias=pl.coalesce("alias", "key")
    ).drop("kin")
