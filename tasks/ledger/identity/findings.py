"""When two rows of shop findings, for one removal, are one finding."""

from tasks.ledger.identity.rule import Account, Identity

_WORDS = ("symptom", "finding", "action")


def _is_restated(one: Account, other: Account) -> bool:
    return all(one.values[name] == other.values[name] for name in _WORDS)


def _is_same(newer: Account, older: Account) -> bool:
    """A finding that was pending is the one that fills it in. Another ruling amends it, and so may other words."""
    if not newer.differs(older, *_WORDS):
        return True
    if newer.values["may_add"]:
        return newer.differs(older, "confirmed") and not older.values["confirmed"]
    return newer.differs(older, "confirmed") or newer.may_amend(older)


FINDINGS = Identity((*_WORDS, "confirmed"), _is_restated, _is_same, lambda newer, older: older.is_missing)
