"""What the words of logbook entries and SDRs say."""

import polars as pl

from schemas.books import Basis
from schemas.results.result import FleetResult, Result, bounded
from schemas.table import column


class NarrativeCodes(Result):
    """The chapter that each entry's words suggest: for each feed's latest 250,000 uncoded entries, and 12,000 coded ones."""

    __table__ = "results.narrative_codes"
    __rests_on__ = ()
    feed: str = column("logbook or sdr.")
    record_key: str = column("Joins to the feed's core table.")
    tail: str = column("Registration.")
    date: pl.Date = column("The entry's date.")
    recorded_ata: str = column("As recorded, which is never changed.")
    suggested_ata: str = column("For a coded entry, by a model that did not learn from it.")
    confidence: float = column("The chance that a reporter would give that chapter.")
    suggested_section: str = column("The two digits after the chapter, where their confidence is 0.7 or more.")
    section_confidence: float = column("The chance that chapter and section are both right.")
    is_likely_miscoded: bool = column("Whether another chapter than the recorded one has a confidence of 0.9 or more.")


class ChronicDefects(FleetResult):
    """Entries on one tail that describe one fault, more often than the fleet's use of that wording explains."""

    __table__ = "results.chronic_defects"
    __rests_on__ = (Basis.DEFECTS, Basis.SDRS)
    chronic_id: str = column("Joins to results.chronic_entries. It follows from the first entry.")
    rank: int = column("1 is the least likely by chance.")
    tail: str = column("Registration.")
    wording: str = column("The complaint that the others are like; for entries without words, their chapter.")
    position: str = column("The side, number or seat that it names.")
    ata: str = column("The chapter that most of its entries have.")
    chapters: str = column("All that they have.")
    entries: int = column("Entries in its timeline.")
    first_date: pl.Date = column("The first of them.")
    last_date: pl.Date = column("The last of them.")
    is_current: bool = column(
        "Whether that is within repeat_days of the end of the records, and its aircraft has not left. "
        "It then raises an alert."
    )
    window_days: int = column("The length of its most telling stretch.")
    observed: int = column("Entries in that stretch.")
    expected: float = column("Those expected, at the wording's share of the fleet's entries.")
    p_value: float = column("The chance of so many, before allowing for the search.")
    fixes_tried: str = column("In order.")
    parts_changed: str = column(
        "Part numbers: of its entries, and of removals from the tail on their days or the next."
    )


class ChronicEntries(Result):
    """Each chronic defect's timeline."""

    __table__ = "results.chronic_entries"
    chronic_id: str = column("Joins to results.chronic_defects.")
    feed: str = column("logbook or sdr.")
    record_key: str = column("Joins to the feed's core table.")
    tail: str = column("Registration.")
    date: pl.Date = column("The entry's date.")
    ata: str = column("As recorded.")
    text: str = column("What was written.")
    fix: str = column("What was done, in short.")
    parts_changed: str = column("Part numbers.")


class _OfSystemOrPart(FleetResult):
    kind: str = column("system or part.")
    ata: str = column("A system's chapter.")
    part_number: str = column("A part's number.")
    since: pl.Date = column("The first day of the entries that were read.")
    rank: int = column("1 is the commonest of its system or part; ten are listed.")
    entries: int = column("Entries with it.")
    share: float = column("Of all that the system or part has.")


class CommonComplaints(_OfSystemOrPart):
    """The commonest complaints of each system and part, however they were worded."""

    __table__ = "results.common_complaints"
    complaint: str = column("Its commonest wording.")
    tails: int = column("Aircraft that had it.")


class CommonFixes(_OfSystemOrPart):
    """The commonest corrective actions of each system and part, and how often they held."""

    __table__ = "results.common_fixes"
    fix: str = column("What was done, in short.")
    complaint: str = column("What it was most often done for.")
    judged: int = column("Entries old enough to tell.")
    held: int = column(
        "Those whose complaint did not come again on the tail within repeat_days, or 61 if that is more."
    )
    held_share: float = bounded("held / judged.")


class RisingWording(FleetResult):
    """Words that are new, or at least twice as common as before, on four tails or more in the last 60 days."""

    __table__ = "results.rising_wording"
    wording: str = column("A word or two, written out.")
    complaint: str = column("A complaint that has them.")
    since: pl.Date = column("The first of those days.")
    entries: int = column("Entries with them, one a tail and day.")
    tails: int = column("Aircraft with such entries.")
    expected: float = column("At their share of the year before.")
    p_value: float = column("One-sided. False discoveries are controlled over all words.")
    is_new: bool = column("Whether no earlier entry that was read has them.")
