"""The defects of the last months as they were written up, with a sample of earlier ones to compare them with."""

from dataclasses import dataclass

import polars as pl

from analytics.text.likeness import Wordings
from tasks.facts.events import in_service_entries, not_in_the_logbook
from tasks.facts.inputs import Inputs
from tasks.facts.operators import in_fleet_of_the_day
from tasks.facts.tails import FLEET, by_airframe
from tasks.subjects.narratives.terms import LONGEST_TEXT, is_routine, with_complaint_and_fix, wordings_of, words_of

# All entries are read for a year, or for as long as it takes to reach this many, but for no less than the shortest time.
_MOST_RECENT, _SHORTEST_DAYS, _LONGEST_DAYS = 30_000, 100, 365
_EARLIER_SAMPLE, _EARLIEST_DAYS = 40_000, 430
_STRUCTURE, _DAYS_OF_A_VISIT = "('51', '53', '54', '55', '57')", 14
_MOST_WORDS = 10
_IN_THE_PERIOD = f"BETWEEN $1 - {_EARLIEST_DAYS} - {{lag}} AND $1"

# An SDR of an event that the logbook has too would count it twice. Findings on the line count, but not those of a
# hangar visit, which shows in its reports on the structure.
_ENTRIES = f"""
    WITH logged AS (
        SELECT 'logbook' AS feed, record_key, tail, date, ata, part_number, discrepancy, corrective_action
        FROM ({in_service_entries(f"date {_IN_THE_PERIOD}")})
    ), reported AS (
        SELECT s.record_key, s.control_number, e.tail, e.date, s.ata, s.part_number, s.discrepancy,
            e.is_unscheduled_landing, kind = 'maintenance' AS is_finding
        FROM {by_airframe("core.sdr_events")} e JOIN core.sdr s USING (event_id)
        WHERE (s.control_number = e.control_number OR (kind = 'maintenance' AND superseded_by IS NULL))
            AND e.tail IS NOT NULL AND e.date {_IN_THE_PERIOD}
    ), entries AS (
        FROM logged UNION ALL
        SELECT 'sdr', record_key, tail, date, ata, part_number, discrepancy, NULL FROM ({not_in_the_logbook("reported")}) r
        WHERE is_defect
            AND NOT (is_finding AND EXISTS (
                SELECT 1 FROM reported v WHERE v.tail = r.tail AND v.is_finding AND v.ata IN {_STRUCTURE}
                    AND abs(v.date - r.date) <= {_DAYS_OF_A_VISIT}
            ))
    ), bounds AS (
        SELECT greatest(max(date) - {_LONGEST_DAYS}, least(max(date) - {_SHORTEST_DAYS}, min(date))) AS since
        FROM (SELECT date FROM entries ORDER BY date DESC LIMIT {_MOST_RECENT})
    ), chosen AS (
        FROM entries, bounds WHERE date >= since
        UNION ALL (FROM entries, bounds WHERE date < since ORDER BY md5(record_key) LIMIT {_EARLIER_SAMPLE})
    )
    SELECT feed, record_key, tail, operator, model, date, ata, date >= since AS is_recent,
        nullif(nullif(part_number, 'UNKNOWN'), 'NA') AS part_number,
        discrepancy[:{LONGEST_TEXT}] AS text, corrective_action[:{LONGEST_TEXT}] AS action
    FROM {in_fleet_of_the_day("chosen")}
"""
_DAYS_SINCE_THE_LAST = """
    SELECT $1 - greatest(
        (SELECT max(date) FROM core.logbook WHERE date <= $1), (SELECT max(date) FROM core.sdr_events WHERE date <= $1)
    )
"""


@dataclass(frozen=True)
class Corpus:
    """`entries` are in order of fleet, tail and date. Their `row` leads to `words` and `wordings`."""

    entries: pl.DataFrame
    words: pl.DataFrame
    wordings: Wordings


def load_corpus(inputs: Inputs) -> Corpus | None:
    """Routine entries are left out. An entry without words goes by its chapter."""
    lag = inputs.frame(_DAYS_SINCE_THE_LAST).item() or 0
    entries = inputs.frame(_ENTRIES.replace("{lag}", str(lag))).sort(*FLEET, "tail", "date", "record_key")
    if entries.is_empty():
        return None
    entries = with_complaint_and_fix(entries).with_row_index("row")
    # A long story tells the fault first, and the rest would drown it.
    is_among_the_first = pl.col("row").ne_missing(pl.col("row").shift(_MOST_WORDS))
    words = words_of(entries["complaint"]).filter(is_among_the_first)
    entries = entries.with_columns(
        is_routine=is_routine(entries, words), has_words=pl.col("row").is_in(words["row"].implode())
    )
    by_chapter = entries.filter(~pl.col("has_words")).drop_nulls("ata").select("row", word="#" + pl.col("ata"))
    wordings = wordings_of(entries["complaint"], pl.concat([words, by_chapter]), entries["ata"])
    return Corpus(entries.filter(~pl.col("is_routine")), words, wordings)
