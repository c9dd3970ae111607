"""Headlines on what entries say."""

from collections.abc import Iterator

from tasks.runtime.wording import counted, fleet_of
from tasks.subjects.narratives.codes import FEWEST_TO_LEARN_FROM
from tasks.subjects.narratives.trends import RECENT_DAYS
from tasks.warehouse.database import Connection, fetch_rows

_CODES = """
    SELECT count(*) FILTER (recorded_ata IS NULL) AS uncoded, count(suggested_ata) AS suggested,
        count(*) FILTER (recorded_ata IS NULL AND confidence >= 0.9) AS sure, count(*) FILTER (is_likely_miscoded) AS miscoded
    FROM results.narrative_codes
"""


def codes(db: Connection) -> Iterator[str]:
    (counts,) = fetch_rows(db, _CODES)
    uncoded = counted(counts["uncoded"], "record")
    if counts["uncoded"] and not counts["suggested"]:
        yield (
            f"No ATA code for {uncoded}, and too little to learn from: suggesting one takes {FEWEST_TO_LEARN_FROM} coded "
            "entries with text, in two chapters or more."
        )
    elif counts["uncoded"]:
        yield f"No ATA code for {uncoded}; the words suggest one with 90% confidence for {counts['sure']:,}."
    if counts["miscoded"]:
        yield f"The words of {counted(counts['miscoded'], 'record')} point clearly to another chapter than the one recorded."


def rising_wording(db: Connection) -> Iterator[tuple[str, str]]:
    for term in fetch_rows(db, "FROM results.rising_wording ORDER BY p_value, wording"):
        against = "and never before" if term["is_new"] else f"against {term['expected']:.1f} expected"
        yield (
            fleet_of(term),
            (
                f'{fleet_of(term)}: "{term["wording"]}" is in {term["entries"]} entries on {term["tails"]} tails in the last '
                f"{RECENT_DAYS} days, {against}."
            ),
        )
