"""When each aircraft's flying was known, and when its logbook and each optional column were kept."""

import polars as pl

from tasks.facts.exposure import cut_to, spans_of_fleets, without
from tasks.facts.inputs import Inputs, once_per_night
from tasks.facts.logbook import ENTRIES
from tasks.facts.operators import by_operator, operator_periods
from tasks.facts.tails import FLEET


@once_per_night
def flying_windows(inputs: Inputs) -> pl.DataFrame:
    """When each aircraft's flying is known, or estimated from SDRs, in the fleet of the day."""
    fleet, coverage = by_operator(inputs.odometers.fleet, operator_periods(inputs)), inputs.fleet_coverage
    windows = [cut_to(fleet.filter(source=feed), spans_of_fleets(coverage, feed)) for feed in ("utilization", "sdr")]
    return without(pl.concat(windows), tail_gaps(inputs).filter(feed="utilization"))


@once_per_night
def logbook_windows(inputs: Inputs) -> pl.DataFrame:
    """A tail that is known from SDRs alone is in the logbook only if it has an entry, or if its whole fleet is such."""
    logged = inputs.frame(f"SELECT DISTINCT tail FROM {ENTRIES} WHERE date <= $1")["tail"]
    is_recorded = pl.col("source") == "utilization"
    is_kept = is_recorded | pl.col("tail").is_in(logged.implode()) | ~is_recorded.any().over(FLEET)
    aircraft = without(flying_windows(inputs).filter(is_kept), tail_gaps(inputs).filter(feed="logbook"))
    return cut_to(aircraft, spans_of_fleets(inputs.fleet_coverage, "logbook")).with_columns(records=pl.lit("logbook"))


def windows_of_column(inputs: Inputs, windows: pl.DataFrame, column: str) -> pl.DataFrame:
    """Aircraft's windows, cut to the days on which an optional column of the logbook was kept."""
    kept = cut_to(windows, spans_of_fleets(inputs.fleet_coverage, "logbook", column))
    return without(kept, _column_gaps(inputs).filter(column_name=column))


@once_per_night
def tail_gaps(inputs: Inputs) -> pl.DataFrame:
    return inputs.frame("FROM core.tail_gaps")


@once_per_night
def _column_gaps(inputs: Inputs) -> pl.DataFrame:
    return inputs.frame("FROM core.column_gaps")
