"""The repairs of the stays' dates, ages and places, in their order."""

from datetime import date
from functools import partial

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.books import Check
from schemas.frames.stays import PooledStays
from schemas.settings import Settings
from tasks.derive.books.stays import one_unit
from tasks.derive.books.stays.places import with_fittings
from tasks.derive.books.stays.stay_time import with_stay_times_checked
from tasks.derive.books.stays.strays import with_strays_placed
from tasks.derive.books.stays.system_dates import without_false_removals, without_go_live
from tasks.derive.books.stays.tallies import Checked, Step, checked_in_turn
from tasks.facts.odometers import Odometers


def repaired_stays(stays: DataFrame[PooledStays], odometers: Odometers, end: date, settings: Settings) -> Checked:
    """Gives BalancedStays. Ages are checked against tails and dates, and may mend a date before positions are counted."""
    fleet = odometers.fleet
    steps: list[tuple[Check, Step]] = [
        (Check.UNITS_ON_WING, partial(with_fittings, fleet=fleet, named_parts=frozenset(settings.parts))),
        (Check.ONE_UNIT_A_POSITION, partial(one_unit.with_units_in_one_place, fleet=fleet)),
        (Check.POSITION_FILLED, partial(with_strays_placed, fleet=fleet)),
        (Check.POSITION_FILLED, partial(without_false_removals, odometers=odometers)),
        (Check.POSITION_FILLED, partial(without_go_live, odometers=odometers)),
        (Check.STAY_TIME, partial(with_stay_times_checked, odometers=odometers, records_end=end)),
        (Check.ONE_UNIT_A_POSITION, one_unit.without_twins),
        (Check.ONE_UNIT_A_POSITION, one_unit.without_unclosed),
        (Check.UNITS_ON_WING, one_unit.without_stored),
    ]
    as_supplied = stays.with_columns(
        fitting="part_number", hours_factor=1.0, cycles_factor=1.0, is_stand_in=pl.lit(None, pl.Boolean)
    )
    return checked_in_turn(as_supplied, steps, "components", settings.quality)
