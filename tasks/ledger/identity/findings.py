"""When two rows of shop findings, for one removal, are one finding."""

from tasks.ledger.identity.rule import Account, Identity

WORDS = ("symptom", "finding", "action")


def _is_restated(one: Account, other: Account) -> bool:
    return all(one.values[name] == other.values[name] for name in WORDS)


def _is_same(newer: Account, older: Account) -> bool:
    """Other words amend a finding, unless a source lists several for a removal. Then only a confirmation does."""
    if not newer.differs(older, *WORDS):
        return True
    if newer.values["may_add"] or older.values["may_add"]:
        return newer.differs(older, "confirmed") and not older.values["confirmed"]
    return True


FINDINGS = Identity((*WORDS, "confirmed"), _is_restated, _is_same, lambda newer, older: older.is_missing)
