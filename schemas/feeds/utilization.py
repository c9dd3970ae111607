"""Flying, by flight, day or month."""

import polars as pl

from schemas.feeds.feed import (
    NUMBERED,
    OF_A_LOG,
    Feed,
    Record,
    Rule,
    cycles_column,
    deleted_column,
    hours_column,
    key,
    occurrence_column,
    tail_column,
)
from schemas.table import Frame, Kind, column, read

_AIRPORT = r"^[A-Za-z][A-Za-z\d]{2,3}(?:$| ?[-(/])"
# The words of a flight's status that tell of an unscheduled landing.
STATUSES_OF_INTERRUPTIONS = {"diversion": "diverted diversion div", "turn_back": "atb air_return air_turn_back"}


class Utilization(Record):
    """Flying per flight, day or month, or as running totals."""

    __table__ = "core.utilization"
    tail: str = tail_column()
    date: pl.Date = read(
        Kind.DATE,
        "Day flown or read; for a month, its last day.",
        "flight/reading/usage date, date, departure/takeoff/off/operational/log/report/leg date, ~day [operational origin], "
        "~month [end report], ~to/end date, ~scheduled departure date",
        also="day year asof",
        nullable=False,
    )
    flight: str = read(
        Kind.IDENTIFIER,
        "Tells one day's flights apart.",
        "flight number, flight, leg number, leg, ~flight number operator, ~callsign",
        also="report operational",
        like=NUMBERED,
    )
    flight_hours: float = hours_column(
        "Flight hours in the period.",
        "flight/air hours/time, hours, leg time, flight/air minutes, ?block hours/time",
        also="air daily delay day month leg usage added quantity",
    )
    cycles: int = cycles_column(
        "Cycles in the period.",
        "cycles, landings, ~landing, ~takeoff, ~flight/leg/departure count, ~legs",
        also="daily delay day month usage added in leg",
        usual=(0, 1000),
    )
    total_hours: float = hours_column(
        "Airframe flight hours since new, at the period's end.",
        "hours/time since new, total hours/time, ~end/closing/deferred/reading/aircraft hours",
        also="total air end new since",
    )
    total_cycles: int = cycles_column(
        "Airframe cycles since new.",
        "cycles/landings since new, total cycles/landings, ~end/closing/deferred/reading/aircraft cycles/landings",
        also="total end new since",
    )
    period: str = column("What the row covers: flight, day or month.", isin=["flight", "day", "month"])
    time_of_day: str = read(
        Kind.TIME,
        "When a flight began, as HH:MM; also taken from the date.",
        "takeoff/wheelsoff, off time, ~off, ~to, ~up, ~air, ~departure time, ~departure, ~time, ~start",
        also="date",
    )
    landed_at: str = read(
        Kind.TIME,
        "When a flight landed. In a file without flight hours, they are the time from take-off.",
        "landing/wheelson, on time, ~on, ~down",
        also="date",
    )
    etops_hours: float = hours_column(
        "Those of its flight hours that were under ETOPS; all of a flight's, if it is marked so.",
        "etops hours/time",
        also="flight",
        is_incidental=True,
    )
    interruption: str = column(
        "diversion or turn_back, for a flight that is marked so.", isin=["diversion", "turn_back"]
    )
    occurrence: int = occurrence_column()
    is_deleted: bool = deleted_column()


class _FlightCues(Frame):
    cancelled: bool = read(
        Kind.FLAG,
        "A cancelled flight is passed over.",
        "cancelled, ~status",
        also="leg",
        is_incidental=True,
        otherwise=(r"^[A-D]$|(?i:^planned$)", "yes"),  # the BTS's codes for the cause; a flight not yet flown
        choices={
            "yes": "cancelled canceled cnx cxl cnl canx",
            "no": "flown completed complete arrived arr landed operated closed delayed on_time ok "
            + " ".join(STATUSES_OF_INTERRUPTIONS.values()),
        },
    )
    diverted: bool = read(
        Kind.FLAG, "Yes makes the flight a diversion.", "diverted", also="flight leg", is_incidental=True
    )
    turned_back: bool = read(
        Kind.FLAG, "Yes makes the flight a turn-back.", "turnback", also="flight leg", is_incidental=True
    )
    etops: bool = read(
        Kind.FLAG, "Yes counts a flight's hours as etops_hours.", "etops", also="flight leg", is_incidental=True
    )
    origin: str = read(
        Kind.CODE,
        "Airport of departure.",
        "origin, from, departure, takeoff station",
        also="station position leg",
        like=_AIRPORT,
    )
    destination: str = read(
        Kind.CODE,
        "Airport of arrival.",
        "destination, to, arrival, landing station",
        also="station position leg",
        like=_AIRPORT,
    )


_HOURS_IN_PERIOD = 24 * pl.when(pl.col("period") == "month").then(pl.col("date").dt.day().cast(pl.Int64)).otherwise(1)

_NAMED_LEG = pl.when(pl.col("time_of_day").is_null()).then(key("flight")).otherwise(key("flight", "time_of_day"))
_IS_NAMED_LEG = pl.coalesce("flight", "time_of_day").is_not_null()
_LEG = pl.when(_IS_NAMED_LEG).then(_NAMED_LEG).otherwise(key("flight_hours", "cycles", "total_hours"))

UTILIZATION = Feed(
    name="utilization",
    table=Utilization,
    key=pl.when(period="flight").then(key("tail", "date", "period")).otherwise(key("tail", "date", "period", "flight")),
    label=pl.when(period="flight").then(pl.concat_str(_LEG, "occurrence", separator="|", ignore_nulls=True)),
    key_words="tail, date and period; for a flight also its number and time, or lacking both, its hours and cycles",
    dated_by=("date",),
    identified_by=("tail", "date", "flight", "time_of_day"),
    one_of=("flight_hours", "total_hours", "landed_at"),
    ruled_out_by=(*OF_A_LOG, "order", "employee"),
    marked_by=("flight_hours", "landed_at"),
    about="aircraft flight",
    cues=_FlightCues,
    passes_over=(Rule(pl.col("cancelled") & (pl.col("flight_hours").fill_null(0) == 0), "cancelled flight"),),
    rules=(
        Rule(
            pl.coalesce("flight_hours", "total_hours").is_not_null(),
            "flight_hours and total_hours are both empty; fill one, with 0 for a day not flown",
        ),
        Rule(pl.col("flight_hours") <= _HOURS_IN_PERIOD, "more than 24 flight hours in a day; correct it"),
    ),
)
