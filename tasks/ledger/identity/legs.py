"""When two rows of flying are one flight. A tail's day or month has only one record, so those rows are never asked about."""

import re

from tasks.ledger.identity.rule import Account, Identity


def _is_restated(one: Account, other: Account) -> bool:
    return one.shares(other, "tail", "time_of_day") and not one.differs(other, "flight")


def _is_same(newer: Account, older: Account) -> bool:
    if newer.base_key != older.base_key:
        is_alike = newer.shares(older, "flight", "flight_hours") and not newer.differs(older, "time_of_day")
        return is_alike and newer.may_amend(older)  # another tail flew it
    if newer.values["occurrence"] != older.values["occurrence"]:
        return False
    if newer.shares(older, "time_of_day"):
        return True
    is_numbered = None not in (numbers := (newer.values["flight"], older.values["flight"]))
    if is_numbered and not _are_one_number(*numbers):
        return False
    has_same_hours = newer.shares(older, "flight_hours")
    if newer.differs(older, "time_of_day"):
        # The clocks may differ. But a flight's next sector has its number too, and a later leg may be as long.
        return is_numbered + has_same_hours + _are_in_the_air_at_once(newer, older) >= 2
    return is_numbered or not newer.differs(older, "flight_hours", "cycles", "total_hours")


def _are_in_the_air_at_once(one: Account, other: Account) -> bool:
    first, second = sorted((one.values, other.values), key=lambda leg: leg["time_of_day"])
    off, next_off = (int(leg["time_of_day"][:2]) + int(leg["time_of_day"][-2:]) / 60 for leg in (first, second))
    return bool(next_off < off + (first["flight_hours"] or 0))


def _are_one_number(flight: str, other: str) -> bool:
    """One system writes XS101 where another writes 0101, or EXS 101."""
    numbers = [
        re.fullmatch(r"(?:[A-Z]{1,3}|[A-Z]\d(?=\d{3}))?\W*0*(\d+[A-Z]?)", text.upper()) for text in (flight, other)
    ]
    return flight == other or (numbers[0] is not None and numbers[1] is not None and numbers[0][1] == numbers[1][1])


def _is_corrected_by(newer: Account, older: Account) -> bool:
    # A correction that names another flight or time adds a leg that was left out.
    return newer.shares(older, "flight") or older.is_missing or not newer.differs(older, "time_of_day", "flight")


LEGS = Identity(
    ("flight", "time_of_day", "occurrence", "flight_hours", "cycles", "total_hours"),
    _is_restated,
    _is_same,
    _is_corrected_by,
)
