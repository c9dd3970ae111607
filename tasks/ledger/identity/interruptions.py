"""When two rows of the interruptions feed are one record. Derive then joins what different exports say of one flight."""

from schemas.feeds.flight_effects import AT_THE_GATE
from schemas.feeds.interruptions import INTERRUPTIONS as FEED
from tasks.ledger.identity.rule import Account, Identity

_SAID = tuple(FEED.readings)


def _is_restated(one: Account, other: Account) -> bool:
    return one.values == other.values


def _names_the_same(newer: Account, older: Account) -> bool:
    if newer.shares(older, "flight"):
        return True
    is_alike = any(newer.shares(older, name) for name in ("entry_id", "ata", "delay_minutes", "engine_serial"))
    is_apart = newer.differs(older, "flight", "entry_id", "station", "engine_serial")
    is_recoded = newer.differs(older, "ata") and not (
        newer.shares(older, "entry_id") or newer.shares(older, "delay_minutes")
    )
    return newer.key == older.key or (is_alike and not is_apart and not is_recoded)


def _is_same(newer: Account, older: Account) -> bool:
    """Delays are often coded again, timed again or turned into cancellations. Only their own export can do that."""
    if not _names_the_same(newer, older):
        return False
    if not newer.may_amend(older):
        return not newer.differs(older, *_SAID)
    kinds = {newer.values["interruption"], older.values["interruption"]}
    return len(kinds) == 1 or kinds <= {*AT_THE_GATE, "none"} or newer.is_correction


INTERRUPTIONS = Identity(tuple(FEED.stored), _is_restated, _is_same, lambda newer, older: older.is_missing)
