"""Decides which of the rows that share a key are versions of one record, and which are records of their own."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

from schemas.feeds.fleet import ROUNDED_ENTRY_NUMBER, SHORT_ENTRY_NUMBER
from tasks.warehouse.database import Row

_MOST_DATES_OF_ONE_DEFECT = 3
_MOST_DAYS_CORRECTED = 92


@dataclass(frozen=True)
class Version:
    """`stretches` are the runs of readings that had it: the chain, the first reading, and the first without it.

    `is_missing` holds if a later snapshot lacks it, so that whatever came in its place is probably its correction.
    """

    label: str | None
    values: Row
    stretches: Sequence[tuple[int, int, float]]
    is_correction: bool
    is_missing: bool

    def stood_beside(self, other: "Version") -> bool:
        """Whether one file had both."""
        return any(
            chain == other_chain and first < other_end and other_first < end
            for chain, first, end in self.stretches
            for other_chain, other_first, other_end in other.stretches
        )


def _differ(newer: Version, older: Version, *names: str) -> bool:
    """Whether both have a value in any of these columns, and the values are not the same."""
    return any(None not in (pair := (newer.values[name], older.values[name])) and pair[0] != pair[1] for name in names)


def _share(newer: Version, older: Version, name: str) -> bool:
    return newer.values[name] is not None and newer.values[name] == older.values[name]


def _same_leg(newer: Version, older: Version) -> bool:
    if newer.values["period"] != "flight":
        return True
    if newer.values["occurrence"] != older.values["occurrence"] or _differ(newer, older, "time_of_day", "flight"):
        return False
    if _share(newer, older, "time_of_day"):
        return True
    if newer.stood_beside(older):
        return False
    return _share(newer, older, "flight") or not _differ(newer, older, "flight_hours", "cycles", "total_hours")


def _leg_corrected(newer: Version, older: Version) -> bool:
    if _share(newer, older, "flight"):
        return True
    # A correction that names another flight or time adds a leg that was left out.
    return older.is_missing or not _differ(newer, older, "time_of_day", "flight")


def _is_numbered(entry: Version) -> bool:
    number = entry.values["entry_id"]
    return number is not None and not re.search(ROUNDED_ENTRY_NUMBER, number)


def _has_unique_number(entry: Version) -> bool:
    return not re.search(SHORT_ENTRY_NUMBER, entry.values["entry_id"])


def _same_defect(newer: Version, older: Version) -> bool:
    if not _is_numbered(newer):
        if newer.values["occurrence"] != older.values["occurrence"]:
            return False
        # A correction may well put an entry in another chapter or section.
        if _differ(newer, older, "time_of_day", "flight", *([] if newer.is_correction else ["ata", "ata_section"])):
            return False
        return not newer.stood_beside(older) or not _differ(newer, older, *newer.values)
    if newer.stood_beside(older):
        return not _differ(newer, older, "date", "ata", "discrepancy", "time_of_day", "flight")
    is_alike = _share(newer, older, "ata") and not _differ(newer, older, "discrepancy")
    if _differ(newer, older, "date"):
        days = abs((newer.values["date"] - older.values["date"]).days)
        return is_alike and _has_unique_number(newer) and days <= _MOST_DAYS_CORRECTED
    if _differ(newer, older, "discrepancy") and _differ(newer, older, "time_of_day", "flight"):
        return False
    is_only_recoded = _has_unique_number(newer) and not _differ(newer, older, "discrepancy")
    return _share(newer, older, "ata") or _share(newer, older, "discrepancy") or is_only_recoded


def _defect_corrected(newer: Version, older: Version) -> bool:
    if not _is_numbered(newer):
        return older.is_missing
    is_alike = _share(newer, older, "ata") and not _differ(newer, older, "discrepancy")
    return is_alike or _share(newer, older, "date") or (newer.is_correction and _has_unique_number(newer))


def _day_where_numbers_are_reused(entries: Sequence[Version]) -> list[Hashable]:
    """A number that has been given on several days is no unique one, whatever it looks like."""
    days: list[Hashable] = [entry.values["date"] for entry in entries]
    return days if len(set(days)) > _MOST_DATES_OF_ONE_DEFECT else [None] * len(days)


def _same_stay(newer: Version, older: Version) -> bool:
    if newer.label == older.label:
        return True
    if newer.stood_beside(older) or _differ(newer, older, "installed_at", "tail"):
        return False
    if newer.values["installed_on"] is None:
        return not _differ(newer, older, "removed_at", "position")
    ended_at_once = [stay.values["removed_on"] == stay.values["installed_on"] for stay in (newer, older)]
    if not any(ended_at_once) or _share(newer, older, "installed_at"):
        return True
    if all(ended_at_once):
        return not _differ(newer, older, "removed_at", "position")
    # The unit came off on the day that it went on. The other row is that stay while it was open, or the next stay.
    brief, other = (newer, older) if ended_at_once[0] else (older, newer)
    has_flown_longer = any(
        (other.values[name] or 0) > (brief.values[name] or 0) for name in ("hours", "hours_since_installation")
    )
    is_earlier_state = other is older and not other.values["is_removed"]
    return is_earlier_state and not has_flown_longer and not _differ(newer, older, "position")


def _same_finding(newer: Version, older: Version) -> bool:
    """A finding that was pending is the one that fills it in."""
    if newer.label == older.label:
        return True
    return not newer.stood_beside(older) and not _differ(newer, older, "symptom", "finding", "action")


@dataclass(frozen=True)
class Identity:
    """`is_same` judges two versions by their values alone; it is asked only of those that `buckets` puts together.

    `is_corrected_by` is asked of the rest, where the older is missing from a later snapshot or the newer is a
    correction. With `labels_decide`, versions with the same label are always one record.
    """

    is_same: Callable[[Version, Version], bool]
    is_corrected_by: Callable[[Version, Version], bool]
    buckets: Callable[[Sequence[Version]], list[Hashable]] = lambda versions: [None] * len(versions)
    labels_decide: bool = False


# In the other feeds, all rows with one key are one record.
IDENTITIES = {
    "utilization": Identity(_same_leg, _leg_corrected),
    "logbook": Identity(_same_defect, _defect_corrected, _day_where_numbers_are_reused),
    "components": Identity(_same_stay, lambda newer, older: True, labels_decide=True),
    "shop_findings": Identity(_same_finding, lambda newer, older: older.is_missing, labels_decide=True),
}


def number_records(identity: Identity, versions: Sequence[Version]) -> list[int]:
    """Gives the versions of one key, which come newest first, a number each. Those of one record get the same."""
    members: dict[int, list[int]] = {}
    in_bucket: dict[Hashable, list[int]] = defaultdict(list)

    def likeliest(candidates: list[int], version: Version) -> int:
        return max(candidates, key=lambda head: sum(_share(versions[head], version, name) for name in version.values))

    def is_free(head: int, version: Version) -> bool:
        """Whether no version of this record stood in a file beside this one, as a record of its own."""
        beside = [versions[index] for index in members[head] if versions[index].stood_beside(version)]
        return all(identity.is_same(member, version) for member in beside)

    for index, (version, bucket) in enumerate(zip(versions, identity.buckets(versions), strict=True)):
        heads = in_bucket[bucket]
        candidates = [head for head in heads if identity.is_same(versions[head], version) and is_free(head, version)]
        if candidates:
            members[likeliest(candidates, version)].append(index)
        else:
            members[index] = [index]
            heads.append(index)

    corrections = [head for head in members if versions[head].is_correction]
    for older in list(members):
        version = versions[older]
        candidates = [
            head
            for head in (members if version.is_missing else corrections)
            if head < older
            and head in members
            and _may_replace([versions[index] for index in members[head]], version)
            and identity.is_corrected_by(versions[head], version)
        ]
        if candidates:
            members[likeliest(candidates, version)] += members.pop(older)

    head_of = {index: head for head, indexes in members.items() for index in indexes}
    return [head_of[index] for index in range(len(versions))]


def _may_replace(record: Sequence[Version], older: Version) -> bool:
    """A correction stands in for one record, so one that has found its own replaces no other."""
    if any(version.stood_beside(older) for version in record):
        return False
    return older.is_missing or (not older.is_correction and all(version.is_correction for version in record))
