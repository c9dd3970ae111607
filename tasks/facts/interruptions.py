"""Interruptions of flights, and the days on which they would have been recorded."""

from typing import Literal

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.frames.events import DisruptedDepartures
from schemas.table import checked
from tasks.facts.exposure import cut_to, spans_of_fleets, without
from tasks.facts.inputs import Inputs, once_per_night
from tasks.facts.logbook import ENTRIES
from tasks.facts.operators import in_fleet_of_the_day
from tasks.facts.tails import FLEET
from tasks.facts.windows import flying_windows, logbook_windows, tail_gaps, windows_of_column

Watched = Literal["delays", "landings", "shutdowns"]

_COLUMN_OF = {"delays": "interruption", "landings": "interruption", "shutdowns": "engine_shutdown"}
_DISRUPTED = """
    SELECT feed, record_key, tail, date, ata, counts_as AS series FROM core.flight_interruptions
    WHERE counts_as IS NOT NULL AND date <= $1 ORDER BY tail, date, record_key
"""


@once_per_night
def disrupted_departures(inputs: Inputs) -> DataFrame[DisruptedDepartures]:
    return checked(inputs.frame(_DISRUPTED), DisruptedDepartures)


def watched_for(inputs: Inputs, what: Watched) -> pl.DataFrame:
    """Aircraft's windows in which these would have been recorded. `records` is the feed that would have them."""
    listed = listed_windows(inputs, what)
    logged = windows_of_column(inputs, logbook_windows(inputs), _COLUMN_OF[what])
    if what == "landings":  # a column of minutes alone says nothing of turn-backs and diversions
        logged = logged.join(_fleets_with_kinds(inputs), on=FLEET, how="semi")
    return pl.concat([listed, without(logged, listed.select("tail", "first_day", "last_day"))])


def listed_windows(inputs: Inputs, what: Watched) -> pl.DataFrame:
    """Those of the interruptions feed alone."""
    windows = cut_to(flying_windows(inputs), spans_of_fleets(inputs.fleet_coverage, "interruptions", what))
    if what == "delays":
        windows = without(windows, tail_gaps(inputs).filter(feed="interruptions"))
    return windows.with_columns(records=pl.lit("interruptions"))


@once_per_night
def _fleets_with_kinds(inputs: Inputs) -> pl.DataFrame:
    return inputs.frame(f"""
        SELECT DISTINCT operator, model FROM {in_fleet_of_the_day(ENTRIES)}
        WHERE date <= $1 AND interruption IS NOT NULL AND operator IS NOT NULL
    """)
