"""What a reader must know first of an aircraft, a unit or an engine: that it has left, or is on record in two places."""

from collections.abc import Iterator, Sequence

from schemas.registrations import painted
from tasks.facts.tails import by_airframe
from tasks.facts.whereabouts import Place, has_left_with_its_aircraft
from tasks.runtime.wording import joined
from tasks.warehouse.database import Connection, fetch_rows

Alarm = tuple[str, str]

_PARKED_DAYS = 62
_NO_FORECAST = "What follows is its history. Nothing is forecast for it"
_STANDING = f"""
    SELECT left_on, basis, is_retired AND source = 'sdr' AS is_silent, last_day,
        (SELECT max(retired_on) FROM {by_airframe("core.aircraft")} WHERE tail = $1
            AND retired_on > (SELECT arg_max(as_of, rowid) FROM audit.runs)) AS leaves_on,
        (SELECT arg_min(date, (-hours, date)) FROM core.odometers WHERE tail = $1 AND hours IS NOT NULL
            AND source = 'utilization') AS flown_until
    FROM (SELECT $1 AS tail) LEFT JOIN core.departures USING (tail) LEFT JOIN core.fleet USING (tail)
"""
_HANDOVERS = """
    SELECT first_day, operator, lag(operator) OVER (ORDER BY first_day NULLS FIRST) AS seller
    FROM core.operator_periods WHERE tail = ? QUALIFY seller <> operator ORDER BY first_day
"""


def on_an_aircraft(db: Connection, tail: str) -> list[Alarm]:
    (aircraft,) = fetch_rows(db, _STANDING, tail)
    if aircraft["basis"] == "roster":
        return [(f"It left the fleet on {aircraft['left_on']}.", f"{_NO_FORECAST}, or for what left with it.")]
    if aircraft["basis"] == "reissue":
        why = f"Its registration then passed to another aircraft. {_NO_FORECAST}, or for what left with it."
        return [(f"It had left the fleet by {aircraft['left_on']}.", why)]
    alarms = []
    if aircraft["is_silent"]:
        why = f"Its SDRs have stopped, so it counts as flying only until {aircraft['last_day']}. No roster confirms it."
        alarms.append(("It may have left the fleet.", why))
    if aircraft["flown_until"] and (aircraft["last_day"] - aircraft["flown_until"]).days > _PARKED_DAYS:
        why = "The roster does not say that it has left, so it counts as in the fleet."
        alarms.append((f"It has no flying on record since {aircraft['flown_until']}.", why))
    if aircraft["leaves_on"]:
        alarms.append((f"It is to leave the fleet on {aircraft['leaves_on']}.", "Until then it is in service."))
    return alarms


def handovers(db: Connection, tail: str) -> Iterator[str]:
    for period in fetch_rows(db, _HANDOVERS, tail):
        yield f"It counts for {period['seller']} before {period['first_day']}, and then for {period['operator']}."


def on_its_places(open_on: Sequence[Place], stay: str) -> list[Alarm]:
    """`stay` is what its time on an aircraft is called."""
    if len(open_on) > 1:
        tails = " and ".join(
            joined(" ", f"on {painted(place.tail)}", place.since and f"from {place.since}") for place in open_on
        )
        rest = f"No record ends its {stay} {tails}. Add the missing removal, or correct a serial number or a tail."
        return [(f"It is {open_on_several(len(open_on))} at once.", rest)]
    if has_left_with_its_aircraft(open_on):
        (place,) = open_on
        return [(f"It was on {painted(place.tail)} when that left the fleet on {place.left_on}.", f"{_NO_FORECAST}.")]
    return []


def open_on_several(tails: int) -> str:
    return f"open on {'two' if tails == 2 else tails} tails"
