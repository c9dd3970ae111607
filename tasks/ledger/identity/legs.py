"""When two rows of flying are one flight. A tail's day or month has only one record, so those rows are never asked about."""

import re

from tasks.ledger.identity.rule import Account, Identity


def _is_restated(one: Account, other: Account) -> bool:
    return one.shares(other, "time_of_day") and not one.differs(other, "flight")


def _is_same(newer: Account, older: Account) -> bool:
    if newer.values["occurrence"] != older.values["occurrence"] or newer.differs(older, "time_of_day"):
        return False
    if newer.shares(older, "time_of_day") or newer.shares(older, "flight"):
        return True
    if newer.differs(older, "flight"):
        return _are_one_number(newer.values["flight"], older.values["flight"])
    return not newer.differs(older, "flight_hours", "cycles", "total_hours")


def _are_one_number(flight: str, other: str) -> bool:
    """One system writes XS101 where another writes 0101, or EXS 101."""
    numbers = [
        re.fullmatch(r"(?:[A-Z]{1,3}|[A-Z]\d(?=\d{3}))?\W*0*(\d+[A-Z]?)", text.upper()) for text in (flight, other)
    ]
    return numbers[0] is not None and numbers[1] is not None and numbers[0][1] == numbers[1][1]


def _is_corrected_by(newer: Account, older: Account) -> bool:
    # A correction that names another flight or time adds a leg that was left out.
    return newer.shares(older, "flight") or older.is_missing or not newer.differs(older, "time_of_day", "flight")


LEGS = Identity(
    ("flight", "time_of_day", "occurrence", "flight_hours", "cycles", "total_hours"),
    _is_restated,
    _is_same,
    _is_corrected_by,
)
