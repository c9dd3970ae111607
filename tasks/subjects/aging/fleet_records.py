"""The records that aging needs, in batches of whole fleets that can be analysed apart."""

from dataclasses import dataclass
from datetime import date

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.frames.events import EventDays
from tasks.facts.events import event_days, event_windows, events_of_unknown_stage
from tasks.facts.inputs import Inputs
from tasks.facts.odometers import Odometers
from tasks.facts.operators import by_operator, operator_periods
from tasks.facts.row_keys import places_in
from tasks.facts.tails import FLEET, by_airframe

_EVENTS_A_BATCH = 100_000


@dataclass(frozen=True)
class FleetRecords:
    """Every frame has `tail`. `reports` are all SDR events, whatever their stage."""

    events: pl.DataFrame
    reports: pl.DataFrame
    of_unknown_stage: pl.DataFrame
    landing_windows: pl.DataFrame
    defect_windows: pl.DataFrame
    checks: pl.DataFrame
    odometers: Odometers
    as_of: date
    min_events_per_chapter: int


def records_in_batches(inputs: Inputs, checks: pl.DataFrame) -> list[FleetRecords]:
    events = event_days(inputs)
    reports = inputs.frame(f"SELECT tail, date FROM {by_airframe('core.sdr_events')} WHERE date <= $1")
    frames = {
        "events": events,
        "reports": reports,
        "of_unknown_stage": events_of_unknown_stage(inputs),
        "checks": checks,
    }
    windows = {
        "landing_windows": event_windows(inputs, landings=True),
        "defect_windows": event_windows(inputs, landings=False),
    }
    batches = _fleets_in_batches(by_operator(inputs.odometers.fleet, operator_periods(inputs)), events)
    of_batches = []
    for fleets in batches:
        tails = fleets["tail"].explode().unique(maintain_order=True)
        own = {name: rows.filter(places_in(tails, rows["tail"]) >= 0) for name, rows in frames.items()}
        own |= {name: rows.join(fleets, on=FLEET, how="semi", maintain_order="left") for name, rows in windows.items()}
        odometers = inputs.odometers.of(tails) if len(batches) > 1 else inputs.odometers
        least = inputs.settings.aging.min_events_per_chapter
        of_batches.append(FleetRecords(**own, odometers=odometers, as_of=inputs.as_of, min_events_per_chapter=least))
    return of_batches


def _fleets_in_batches(fleet: pl.DataFrame, events: DataFrame[EventDays]) -> list[pl.DataFrame]:
    """Each fleet has a list, `tail`. An aircraft that changed hands is in several."""
    tails = fleet.select("tail", *FLEET).join(
        events.group_by("tail").len().cast({"tail": pl.String}), on="tail", how="left"
    )
    fleets = tails.group_by(FLEET).agg("tail", events=pl.col("len").sum()).sort(FLEET)
    fleets = fleets.with_columns(batch=(pl.col("events").cum_sum() - pl.col("events")) // _EVENTS_A_BATCH)
    return fleets.partition_by("batch")
