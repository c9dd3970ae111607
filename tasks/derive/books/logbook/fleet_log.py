"""A logbook in little memory, and the share of it that is one fleet's."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from analytics.odd_blocks import Block
from schemas.books import Check
from tasks.derive.books.entries import Entry
from tasks.derive.books.grid import Grid
from tasks.facts.events import LISTED_CHECK_DAYS
from tasks.facts.tails import by_airframe
from tasks.warehouse.database import Connection, fetch_batches

_LONGEST_NUMBER = 15
_USUAL_CHAPTERS_A_DAY = 3


def _code(value: str) -> str:
    return f"CASE WHEN {value} IS NOT NULL THEN (hash({value}) >> 33)::INT END"


# Texts are known by their hashes. An entry's `number` is the digits that end it, and its `series` what comes before.
_LOG = f"""
    SELECT hash(record_key) AS id, tail, date, ata, reported_by, delay_minutes::FLOAT AS delay_minutes,
        interruption IS NOT NULL OR delay_minutes IS NOT NULL AS says_interruption,
        coalesce(interruption, 'none') <> 'none' OR coalesce(delay_minutes, 0) > 0 AS is_disruption,
        coalesce(interruption = 'delay', false) AS is_delay,
        {_code("upper(rtrim(discrepancy, ' .!'))")} AS words, {_code("flight")} AS flight,
        {_code("time_of_day")} AS time_of_day, {_code("ata_section")} AS ata_section,
        {_code("prefix")} AS series, (strlen(entry_id) - strlen(prefix))::INT AS digits,
        CASE WHEN digits BETWEEN 1 AND {_LONGEST_NUMBER} THEN right(entry_id, digits)::BIGINT END AS number,
        (ata IS NOT NULL)::INT * 4 + (reported_by IS NOT NULL)::INT + (part_number IS NOT NULL)::INT
            + coalesce(deferred, false)::INT + coalesce(engine_shutdown, false)::INT * 16 + is_disruption::INT * 8
            + says_interruption::INT + (delay_minutes IS NOT NULL)::INT + (corrective_action IS NOT NULL)::INT
            + coalesce(strlen(discrepancy), 0)::FLOAT / 1e4 + coalesce(strlen(corrective_action), 0)::FLOAT / 1e4 AS fullness,
        coalesce(flight_phase = 'maintenance', false) OR is_in_a_check IS NOT NULL AS is_in_a_check
    FROM (SELECT *, rtrim(entry_id, '0123456789') AS prefix FROM {by_airframe("core.logbook")} WHERE date <= $1)
    LEFT JOIN ({LISTED_CHECK_DAYS}) USING (tail, date)
"""


def load_log(db: Connection, as_of: date) -> pl.DataFrame:
    """Every entry as supplied. `id` is the hash of its record_key."""
    as_categories = pl.col("tail", "ata", "reported_by").cast(pl.Categorical)
    log = pl.concat((batch.with_columns(as_categories) for batch in fetch_batches(db, _LOG, as_of)), rechunk=True)
    return log.with_columns(is_in_a_check=pl.col("is_in_a_check") | _is_on_a_busy_day(log))


def _is_on_a_busy_day(log: pl.DataFrame) -> pl.Series:
    """A check that is not listed shows in findings on many systems at once, which repeating does not add to."""
    if log.is_empty():
        return log["is_in_a_check"]
    tail, day, ata = (
        log[name].to_physical().fill_null(0).cast(pl.Int64).to_numpy() for name in ("tail", "date", "ata")
    )
    keys = (tail * 2**22 + day) * 2**20 + ata % 2**20
    order = np.argsort(keys)
    keys = keys[order]
    of_day = (np.diff(keys >> 20, prepend=keys[0] >> 20) > 0).cumsum()
    chapters = np.bincount(of_day, np.diff(keys, prepend=keys[0] - 1) > 0)
    is_busy = np.empty(log.height, dtype=bool)
    is_busy[order] = (chapters > max(_USUAL_CHAPTERS_A_DAY, 2 * float(np.median(chapters))))[of_day]
    return pl.Series(is_busy)


@dataclass(frozen=True)
class FleetLog:
    """`grid` holds a fleet's entries."""

    operator: str
    model: str
    grid: Grid
    feed: str = "logbook"

    def entry(
        self, check: Check, expected: float, observed: float, explanation: str, block: Block | None = None, **more: Any
    ) -> Entry:
        """About the block's months, or else all."""
        if block is not None:
            more = dict(zip(("first_day", "last_day"), self.grid.days(block), strict=True)) | more
        figures = round(float(expected), 3), round(float(observed), 3)
        return Entry(check, self.feed, *figures, explanation, operator=self.operator, model=self.model, **more)
