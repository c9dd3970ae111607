"""Delays, cancellations and flight events, as operations or the engine desk record them."""

from typing import Any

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
# Operations systems split a delay among as many as four codes. Each has its columns, with one of these endings.
SHARES = ("", "_2", "_3", "_4")


def _further_minutes(number: int) -> Any:
    description = f"The minutes under delay_code_{number}. delay_minutes then has those under delay_code alone."
    return read(Kind.MINUTES, description, f"delay minutes/time/hours {number}", ge=0, le=100_000)


def _further_code(number: int) -> Any:
    return read(Kind.IDENTIFIER, "A further code of the same delay.", f"delay/reason code {number}")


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
    delay_minutes: float = effects.delay_column("delay minutes/time/hours 1, ~minutes, ~time hours")
    delay_code: str = effects.delay_code_column("station code delay, reason code, delay/reason code 1, ~code")
    delay_minutes_2: float = _further_minutes(2)
    delay_code_2: str = _further_code(2)
    delay_minutes_3: float = _further_minutes(3)
    delay_code_3: str = _further_code(3)
    delay_minutes_4: float = _further_minutes(4)
    delay_code_4: str = _further_code(4)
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
