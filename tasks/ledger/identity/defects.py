"""When two rows of a logbook are one defect."""

import re
from collections.abc import Hashable, Sequence

from schemas.feeds.logbook import LOGBOOK, ROUNDED_ENTRY_NUMBER, SHORT_ENTRY_NUMBER
from tasks.ledger.identity.rule import Account, Identity

_LONGEST_JOB_DAYS = 92
_MOST_WORDINGS_OF_ONE_DEFECT = 3


def _is_numbered(entry: Account) -> bool:
    number = entry.values["entry_id"]
    return number is not None and not re.search(ROUNDED_ENTRY_NUMBER, number)


def _has_unique_number(entry: Account) -> bool:
    return not re.search(SHORT_ENTRY_NUMBER, entry.values["entry_id"])


def _is_alike(one: Account, other: Account) -> bool:
    is_named = one.shares(other, "ata") or one.shares(other, "discrepancy")
    return is_named and not one.differs(other, "ata", "discrepancy")


def _may_be_days_apart(one: Account, other: Account) -> bool:
    return _has_unique_number(one) and (one.days_from(other, "date") or 0) <= _LONGEST_JOB_DAYS


def _is_restated(one: Account, other: Account) -> bool:
    """Whether they are lines of one job."""
    if one.base_key != other.base_key:
        return False
    if not _is_numbered(one):
        is_one_item = all(one.values[name] == other.values[name] for name in ("occurrence", "flight", "time_of_day"))
        is_one_code = one.values["ata_section"] == other.values["ata_section"] or not one.shares(other, "ata")
        return is_one_item and is_one_code and not one.differs(other, *one.values)
    if one.differs(other, "ata", "ata_section") or _are_two_interruptions(one, other):
        return False
    if one.differs(other, "discrepancy"):
        is_one_item = one.values["occurrence"] == other.values["occurrence"]
        has_details_of_its_own = one.differs(other, "time_of_day", "flight", "part_number")
        return one.shares(other, "date", "ata") and is_one_item and not has_details_of_its_own
    is_more_work = one.values["corrective_action"] != other.values["corrective_action"]
    if one.differs(other, "date"):
        return _may_be_days_apart(one, other) and (is_more_work or one.shares(other, "discrepancy"))
    return is_more_work or not one.differs(other, "time_of_day", "flight")


def _are_two_interruptions(one: Account, other: Account) -> bool:
    """A defect that is carried may delay several flights. The lines of a job only repeat its one delay."""
    if not all(
        entry.values["interruption"] not in (None, "none") or entry.values["delay_minutes"] for entry in (one, other)
    ):
        return False
    is_another_day = one.differs(other, "date") and not one.differs(other, "corrective_action")
    return is_another_day or one.differs(other, "flight", "interruption", "delay_minutes")


def _is_same(newer: Account, older: Account) -> bool:
    if newer.base_key != older.base_key:
        has_other_tail = newer.shares(older, "entry_id", "date") and _is_alike(newer, older)
        return has_other_tail and newer.may_amend(older)
    if not _is_numbered(newer):
        # A correction may well put an entry in another chapter or section.
        chapter = [] if newer.is_correction else ["ata", "ata_section"]
        is_same_one = newer.values["occurrence"] == older.values["occurrence"]
        return is_same_one and not newer.differs(older, "time_of_day", "flight", *chapter)
    if newer.differs(older, "date"):
        is_another_delay = _are_two_interruptions(newer, older) and (
            newer.differs(older, "flight") or not newer.shares(older, "discrepancy")
        )
        return _is_alike(newer, older) and _may_be_days_apart(newer, older) and not is_another_delay
    if newer.differs(older, "discrepancy"):
        return newer.shares(older, "ata") and not newer.differs(older, "time_of_day", "flight")
    return _has_unique_number(newer) or newer.shares(older, "discrepancy") or not newer.differs(older, "ata")


def _is_corrected_by(newer: Account, older: Account) -> bool:
    if not _is_numbered(newer):
        return older.is_missing
    return _is_alike(newer, older) or newer.shares(older, "date") or (newer.is_correction and _has_unique_number(newer))


def _day_where_numbers_are_reused(entries: Sequence[Account]) -> list[Hashable]:
    """A number that has been given to many defects on many days is no unique one, whatever it looks like."""
    days: list[Hashable] = [entry.values["date"] for entry in entries]
    wordings = {(entry.values["ata"], entry.values["discrepancy"]) for entry in entries}
    return days if min(len(set(days)), len(wordings)) > _MOST_WORDINGS_OF_ONE_DEFECT else [None] * len(days)


DEFECTS = Identity(
    tuple(LOGBOOK.stored), _is_restated, _is_same, _is_corrected_by, buckets=_day_where_numbers_are_reused
)
