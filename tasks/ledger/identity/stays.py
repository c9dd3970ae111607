"""When two rows of components are one stay, or one installation, or one removal.

A row names its `unit` by a serial number, or else by its place: a tail and a position.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from tasks.ledger.identity.rule import Account, Identity

_START = ("unit", "tail", "installed_on", "position")
_AGES = ("hours", "hours_since_installation")


def _is_brief(stay: Account) -> bool:
    """Whether the unit came off on the day that it went on. Only then can it have two stays with a day in common."""
    return stay.values["installed_on"] is not None and stay.values["installed_on"] == stay.values["removed_on"]


def _gaps(one: Account, other: Account) -> tuple[int | None, int | None]:
    return one.days_from(other, "installed_on"), one.days_from(other, "removed_on")


def _is_in_one_place(one: Account, other: Account) -> bool:
    return one.shares(other, "tail", "position") and not one.values.get("is_crowded")


def _is_restated(one: Account, other: Account) -> bool:
    if one.differs(other, "unit", "tail", "position", "installed_at", "removed_at"):
        return False
    on, off = _gaps(one, other)
    is_its_removal = on is None and off == 0 and one.values["installed_on"] != other.values["installed_on"]
    if not one.shares(other, "unit"):
        return is_its_removal and _is_in_one_place(one, other)
    if one.values["occurrence"] != other.values["occurrence"]:
        return False
    if _is_brief(one) or _is_brief(other):
        return is_its_removal or one.key == other.key
    if one.differs(other, "serial_number", "part_number"):
        return _are_a_day_apart(one, other)
    if on is None and off is None:
        return not one.differs(other, *_AGES)
    # One unit in one position cannot have come off twice, so two such dates are a conflict. Elsewhere they show a batch.
    return off == 0 if on is None else on == 0 and (not off or _is_in_one_place(one, other))


def _are_a_day_apart(one: Account, other: Account) -> bool:
    """Systems that keep different clocks date one stay a day apart. One that had ended when the other began is another."""
    gaps = [gap for gap in _gaps(one, other) if gap is not None]
    if not gaps:
        return one.values["is_removed"] == other.values["is_removed"] and not one.differs(other, *_AGES)
    ends = (
        (one.values["removed_on"], other.values["installed_on"]),
        (other.values["removed_on"], one.values["installed_on"]),
    )
    return max(gaps) <= 1 and not any(None not in (off, on) and off <= on for off, on in ends)


def _is_same(newer: Account, older: Account) -> bool:
    if newer.differs(older, "unit", "installed_at"):
        return False
    on, off = _gaps(newer, older)
    if not newer.shares(older, "unit"):
        is_elsewhere = newer.differs(older, "tail", "position") or newer.base_key != older.base_key
        return not is_elsewhere and (not off or _is_in_one_place(newer, older))
    if _is_brief(newer) or _is_brief(older):
        return not newer.differs(older, "tail") and _is_same_brief_stay(newer, older)
    if newer.differs(older, "tail") and newer.base_key != older.base_key:
        return (on, off) == (0, 0) or (newer.may_amend(older) and (on, off) in ((0, None), (None, 0)))
    if on is None and off is None:
        return newer.values["is_removed"] == older.values["is_removed"] and (
            newer.base_key == older.base_key or not newer.values["is_removed"]
        )
    if on is None and newer.differs(older, "removed_at", "position", "tail"):
        return newer.may_amend(older) and off == 0 and not newer.differs(older, "removed_at", "position")
    if on == 0 and (off or 0) > 1 and newer.differs(older, "position"):  # two of a batch, sent one at a time
        return False
    is_other_system = not newer.sources & older.sources or newer.differs(older, "serial_number")
    return 0 in (on, off) or (is_other_system and _are_a_day_apart(newer, older))


def _is_same_brief_stay(newer: Account, older: Account) -> bool:
    """The other row is that stay too, or its removal, or that stay while it was open. Or else it is the next stay."""
    on, off = _gaps(newer, older)
    if on or (on is None and off != 0):
        return False
    if newer.shares(older, "installed_at"):
        return True
    if off == 0:
        return not newer.differs(older, "removed_at", "position")
    brief, other = (newer, older) if _is_brief(newer) else (older, newer)
    has_flown_longer = any((other.values[name] or 0) > (brief.values[name] or 0) for name in _AGES)
    is_earlier_state = other is older and not other.values["is_removed"]
    return is_earlier_state and not has_flown_longer and not newer.differs(older, "position")


def _with_batches_unnamed(stays: Sequence[Account]) -> Sequence[Account]:
    """A number that one file has twice from the same day is a batch's. A place that it has so `is_crowded`.

    Across files, two positions may be a slip and its correction. Three are a batch.
    """
    starts = Counter(
        start[:3] for start in {tuple(stay.values[name] for name in _START) for stay in stays} if all(start)
    )
    batches, crowded = {unit for (unit, *_), positions in starts.items() if positions > 2}, set()
    for one, other in combinations(stays, 2):
        is_at_once = one.shares(other, "installed_on") and not _is_brief(one) and not _is_brief(other)
        if is_at_once and one.stood_beside(other) and not _is_restated(one, other):
            if one.shares(other, "serial_number"):
                batches.add(one.values["unit"])
            if one.shares(other, "tail", "position"):
                crowded.add(one.values["position"])

    def in_context(stay: Account) -> Account:
        unit = None if stay.values["unit"] in batches else stay.values["unit"]
        return replace(stay, values=stay.values | {"unit": unit, "is_crowded": stay.values["position"] in crowded})

    return [in_context(stay) for stay in stays] if batches or crowded else stays


STAYS = Identity(
    # The hours of a dated stay grow every night, and tell nothing apart.
    ("tail", "position", "installed_on", "removed_on", "installed_at", "removed_at", "occurrence", "undated_hours"),
    _is_restated,
    _is_same,
    lambda newer, older: not newer.differs(older, "position") or newer.shares(older, "unit"),
    _with_batches_unnamed,
)
