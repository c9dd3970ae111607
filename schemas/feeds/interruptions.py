"""Delays, cancellations and flight events, as operations or the engine desk record them."""

import polars as pl

from schemas.feeds import flight_effects as effects
from schemas.feeds.feed import (
    NUMBERED,
    PROSE,
    Completion,
    Feed,
    Record,
    ata_column,
    deleted_column,
    key,
    occurrence_column,
    part_column,
    tail_column,
)
from schemas.table import Kind, columns_of, read

_OTHER_KINDS = {
    "engine_shutdown": f"{effects.KINDS['engine_shutdown']} flameout",
    "other": "aog swap aircraft_swap aircraft_change substitution ferry bird_strike lightning_strike hard_landing "
    "overweight_landing smoke fumes fire_warning surge stall overtemp exceedance vibration fod oil_loss",
}
# A row with none of these tells of nothing.
TELLING_COLUMNS = (
    *("interruption", "delay_minutes", "delay_code", "engine_shutdown"),
    *columns_of(effects.InterruptionFlags),
)
TELLS_APART = ("flight", "interruption", "delay_code", "entry_id", "ata", "engine_serial")


class Interruptions(Record):
    """One row per delay, cancellation or flight event. None counts as a defect."""

    __table__ = "core.interruptions"
    tail: str = tail_column()
    date: pl.Date = read(
        Kind.DATE,
        "Day of the flight.",
        "flight/event/delay/interruption/departure/shutdown date, date, ~scheduled departure, ~origin/report date, ~day",
        also="event flight day scheduled departure operational",
        nullable=False,
    )
    flight: str = read(Kind.IDENTIFIER, "Tells one day's departures apart.", "flight", like=NUMBERED)
    station: str = effects.station_column()
    interruption: str = effects.interruption_column("~type, ~category, ~status, ~result", _OTHER_KINDS)
    delay_minutes: float = effects.delay_column("~minutes, ~time hours")
    delay_code: str = effects.delay_code_column("station code delay, reason code, ~code")
    chargeable: bool = effects.chargeable_column("~technical")
    ata: str = ata_column(nullable=True)
    entry_id: str = read(
        Kind.IDENTIFIER,
        "The logbook entry of its defect.",
        "defect number, log number, log, entry, page, ~defect, ~order",
        also="page entry item technical maintenance report",
        like=NUMBERED,
    )
    part_number: str = part_column(nullable=True)
    engine_shutdown: bool = effects.shutdown_column()
    engine_serial: str = effects.engine_column()
    etops: bool = effects.etops_column()
    description: str = read(
        Kind.TEXT,
        "What happened.",
        "description, remarks, reason, ~defect, ~symptom/issue, ~text, ~title",
        also="delay event interruption",
        like=PROSE,
    )
    occurrence: int = occurrence_column()
    is_deleted: bool = deleted_column()


INTERRUPTIONS = Feed(
    name="interruptions",
    table=Interruptions,
    key=key("tail", "date"),
    label=key(*TELLS_APART, "occurrence"),
    key_words="tail and date; then flight, interruption, delay_code, entry_id, ata and engine_serial tell rows apart",
    identified_by=("tail", "date", "flight", "entry_id"),
    dated_by=("date",),
    completion=Completion(narratives=("description",)),
    one_of=TELLING_COLUMNS,
    cues=effects.InterruptionFlags,
)
