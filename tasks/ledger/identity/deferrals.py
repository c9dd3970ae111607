"""When two rows of a register of deferrals are one item."""

import re

from schemas.feeds.deferrals import DEFERRALS
from schemas.feeds.feed import ROUNDED_BY_EXCEL
from tasks.ledger.identity.rule import Account, Identity

_NAMES = ("deferral_id", "entry_id", "mel_item", "ata", "description")


def _is_numbered(item: Account) -> bool:
    number = item.values["deferral_id"]
    return number is not None and not re.search(ROUNDED_BY_EXCEL, number)


def _have_one_number(one: Account, other: Account) -> bool:
    return _is_numbered(one) and one.shares(other, "deferral_id")


def _have_other_words(one: Account, other: Account) -> bool:
    """Words that were only added to, as they are when an item is extended or closed, are the same."""
    shorter, longer = sorted(((item.values["description"] or "").casefold() for item in (one, other)), key=len)
    return not re.match(rf"{re.escape(shorter)}(?!\w)", longer) if shorter else False


def _is_restated(one: Account, other: Account) -> bool:
    """A register may have a line for each state of an item, or several items under one number."""
    if one.differs(other, "opened_on", "mel_item"):
        return False
    if _have_one_number(one, other):
        return True
    return not one.differs(other, *_NAMES, "closed_on") and _is_numbered(one) == _is_numbered(other)


def _is_same(newer: Account, older: Account) -> bool:
    if _have_one_number(newer, older):
        return not (newer.differs(older, "mel_item") and _have_other_words(newer, older))
    is_renumbered = _is_numbered(newer) and _is_numbered(older)
    if newer.differs(older, "opened_on", "ata") or (is_renumbered and newer.may_amend(older)):
        return False
    if newer.shares(older, "entry_id", "mel_item"):
        return True
    if newer.differs(older, "mel_item") or (newer.differs(older, "entry_id") and newer.may_amend(older)):
        return False
    # Another system has its own words for the same item of the MEL.
    is_reworded = newer.shares(older, "mel_item") and not newer.may_amend(older)
    return is_reworded or not _have_other_words(newer, older)


def _is_corrected_by(newer: Account, older: Account) -> bool:
    return any(newer.shares(older, name) for name in ("deferral_id", "entry_id", "mel_item", "description"))


DEFERRED_ITEMS = Identity(tuple(DEFERRALS.stored), _is_restated, _is_same, _is_corrected_by)
