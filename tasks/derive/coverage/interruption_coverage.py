"""When the interruptions feed would have recorded each fleet's delays, landings and shutdowns."""

from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from analytics.arrays import Bools, Floats
from schemas.feeds.flight_effects import AT_THE_GATE, FLIGHT_EVENTS, LANDINGS
from tasks.derive.coverage.watches import Calendar, Fleet, Watch, watched_days
from tasks.facts.operators import in_fleet_of_the_day
from tasks.facts.tails import by_airframe
from tasks.warehouse.database import among

# A file of engine events says nothing of delays, and a file of delays may say nothing of what happened in the air.
_TELLS_OF = {
    "delays": f"""
        ({among("interruption", AT_THE_GATE)} OR delay_minutes > 0 OR (interruption IS NULL AND delay_code IS NOT NULL))
        AND NOT coalesce(engine_shutdown, false) AND NOT coalesce({among("interruption", LANDINGS)}, false)""",
    "landings": among("interruption", FLIGHT_EVENTS),
    "shutdowns": "engine_shutdown IS NOT NULL",
}
LISTED_DAYS = f"""
    SELECT operator, model, date, {", ".join(f"count(DISTINCT tail) FILTER ({holds}) AS {name}" for name, holds in _TELLS_OF.items())}
    FROM {in_fleet_of_the_day(by_airframe("core.interruptions"))} WHERE date <= ? AND operator IS NOT NULL GROUP BY ALL
"""
# With fewer records than this, a fleet goes by its operator's other fleets.
_FEWEST_OF_ITS_OWN = 10
# A fleet with no record is not in the feed, if its share of the flying would have had more than this many.
_MOST_EXPECTED_OF_NONE = 5


def interruption_watches(
    listed: pl.DataFrame,
    flown: Mapping[Fleet, Floats],
    in_service: Mapping[Fleet, Bools],
    calendar: Calendar,
    gap_days: int,
) -> Iterator[Watch]:
    """`listed` is LISTED_DAYS. `flown` and `in_service` are by day."""
    for operator in sorted(listed["operator"].unique()):
        fleets = [fleet for fleet in in_service if fleet[0] == operator]
        own_flying = {fleet: flown[fleet] for fleet in fleets}
        possible = {fleet: in_service[fleet] for fleet in fleets}
        records = {
            name: {fleet: calendar.by_day(listed.filter(operator=operator, model=fleet[1]), name) for fleet in fleets}
            for name in _TELLS_OF
        }
        delays = _kept(records.pop("delays"), own_flying, possible, gap_days)
        yield from (Watch(fleet, "interruptions", "delays", days) for fleet, days in delays.items())
        for name, rare in records.items():
            # So few records cannot show when their keeping began. They are taken to go with the delays, unless one does not.
            is_apart = any(rare[fleet][~delays[fleet]].any() for fleet in fleets)
            by_themselves = _kept(rare, own_flying, possible, gap_days) if is_apart else delays
            if any(map(np.any, rare.values())):
                yield from (
                    Watch(fleet, "interruptions", name, delays[fleet] | by_themselves[fleet]) for fleet in fleets
                )


def _kept(
    records: dict[Fleet, Floats], flown: dict[Fleet, Floats], possible: dict[Fleet, Bools], gap_days: int
) -> dict[Fleet, Bools]:
    """The days on which one operator's records of a kind were kept, for each of its fleets."""
    all_records, all_flown = (np.sum([*by_fleet.values()], axis=0) for by_fleet in (records, flown))
    together = watched_days(all_records, all_flown, np.any([*possible.values()], axis=0), gap_days)
    rate = all_records[together].sum() / max(all_flown[together].sum(), 1)

    def of(fleet: Fleet) -> Bools:
        if records[fleet].sum() >= _FEWEST_OF_ITS_OWN:
            return watched_days(records[fleet], flown[fleet], possible[fleet], gap_days)
        is_in_the_feed = records[fleet].any() or rate * flown[fleet][together].sum() <= _MOST_EXPECTED_OF_NONE
        return together & possible[fleet] & bool(is_in_the_feed)

    return {fleet: of(fleet) for fleet in records}
