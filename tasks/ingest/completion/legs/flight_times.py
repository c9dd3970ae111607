"""Works out the flight hours that a list of flights does not give: all of them, or those of its diverted flights."""

import polars as pl

from tasks.ingest.cells import dates, words
from tasks.ingest.completion.legs.airports import minutes_ahead_of_utc, with_routes
from tasks.ingest.completion.legs.clocks import LOCAL, ONE_CLOCK, SAY_WHICH, clock_of, stated_clock
from tasks.ingest.completion.legs.diversions import MINUTES_A_DAY, minute_of_day, with_stops
from tasks.ingest.completion.origin import Origin
from tasks.ingest.formats.text_table import Note

_LEGS_AS_EVIDENCE = 5000
# Beyond the fastest ride on a jet stream, and the slowest aircraft with hours to spare. Only jets stay up for longer.
_FASTEST_KMH, _SLOWEST_KMH, _SLOWEST_JET_KMH, _SPARE_HOURS, _LONGEST_WITHOUT_JETS_HOURS = 1400, 150, 750, 4, 14
# Where the distance is not known.
_LONGEST_HOURS = 20
_FEWEST_TO_DOUBT_CODES = 3


def with_hours_from_times(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    """Fills `flight_hours`, and `cycles` if the table has none. An impossible leg is quarantined."""
    if not origin.has("flight_hours"):
        _quarantine_unreadable_times(rows, origin)
    if not rows["flight_hours"].has_nulls() or rows["time_of_day"].null_count() == rows.height:
        return rows
    legs = _legs(rows, origin)
    is_wanted = pl.col("flight_hours").is_null() & (pl.col("is_diverted") | (not origin.has("flight_hours")))
    wanted = legs.filter(is_wanted)
    if wanted.is_empty():
        return rows
    given = legs.drop_nulls("flight_hours")
    legs = _with_minutes(pl.concat([wanted, given.gather_every(1 + given.height // _LEGS_AS_EVIDENCE)]), origin)
    legs = _possible(legs.filter(is_wanted), origin)
    rows = rows.join(legs.select("row", "minutes", "landings"), on="row", how="left", maintain_order="left")
    return rows.with_columns(
        flight_hours=pl.coalesce("flight_hours", (pl.col("minutes") / 60).round(6)),
        cycles=pl.col("cycles") if origin.has("cycles") else pl.when(pl.col("minutes") > 0).then("landings"),
    ).drop("minutes", "landings")


def _quarantine_unreadable_times(rows: pl.DataFrame, origin: Origin) -> None:
    """Elsewhere a time only tells records apart, and an odd one is let pass."""
    for name in filter(origin.has, ("time_of_day", "landed_at")):
        written = rows.select("row", name, "total_hours", text=words.as_text(origin.typed.text[name]))
        unreadable = written.filter(
            pl.col("text").is_not_null(), pl.all_horizontal(pl.col(name, "total_hours").is_null())
        )
        reason = pl.format(
            f"{name} '{{}}' is not a time of day; write it like 14:05 or 1405", pl.col("text").str.head(60)
        )
        origin.quarantine(unreadable, name, reason)


def _legs(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    """The rows with both times, as minutes of the day in `off` and `on`. `shift` is what their own offsets differ by."""
    has_routes = origin.has("origin") and origin.has("destination")
    legs = rows.select(
        *("row", "line", "tail", "date", "flight_hours"),
        pl.when(has_routes).then(origin.cue("origin")).alias("from"),
        pl.when(has_routes).then(origin.cue("destination")).alias("to"),
        off=minute_of_day(pl.col("time_of_day")),
        on=minute_of_day(pl.col("landed_at")),
        shift=_stated_offsets(origin, "landed_at")
        - _stated_offsets(origin, "time_of_day" if origin.has("time_of_day") else "date"),
    )
    return with_stops(legs, origin).drop_nulls(["off", "on"])


def _stated_offsets(origin: Origin, name: str) -> pl.Expr:
    if not origin.has(name):
        return pl.lit(None, pl.Int64)
    text = origin.typed.text[name]
    written = text.drop_nulls().unique()
    return pl.lit(text.replace_strict(written, dates.utc_offsets(written), default=None, return_dtype=pl.Int64))


def _in_the_air(shift: pl.Expr | pl.Series | int) -> pl.Expr:
    return (pl.col("on") - pl.col("off") - pl.col("ground_minutes") - shift) % MINUTES_A_DAY


def _with_minutes(legs: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    """Adds `minutes` in the air, which is NULL where a local time is of an unknown airport."""
    codes = pl.col("from", "to").str.extract(r"^\W*(\w{3,4})\b").str.to_uppercase()
    legs = with_routes(legs.with_columns(codes))
    legs = legs.with_columns(_in_the_air(pl.col("shift").fill_null(0)).alias(ONE_CLOCK), _local_minutes(legs))
    placed = legs.drop_nulls("km")
    fitting = placed.filter(
        pl.any_horizontal(_is_possible(pl.coalesce(60 * pl.col("flight_hours"), clock)) for clock in (ONE_CLOCK, LOCAL))
    )
    if placed.height >= _FEWEST_TO_DOUBT_CODES and fitting.height < placed.height / 2:
        # The operator's own station codes, which happen to be those of airports elsewhere.
        legs = legs.with_columns(pl.lit(None, pl.Float64).alias("km"), pl.lit(None, pl.Int64).alias(LOCAL))
    clock = clock_of(legs, origin) if legs["from"].is_not_null().any() else None
    # An operator that is never seen to leave its zone keeps its flights to strips and rigs that no list has.
    if clock == LOCAL and (legs[LOCAL] != legs[ONE_CLOCK]).any():
        return legs.with_columns(minutes=LOCAL)
    if ONE_CLOCK not in (clock, stated_clock(origin)) and legs[LOCAL].has_nulls():
        reason = (
            "flight hours are the time from take-off to landing, which is right only if both are on one clock, such as "
            f"UTC; for local times, give each flight's origin and destination as IATA or ICAO codes, and {SAY_WHICH}"
        )
        origin.notes.append(Note("hours_from_times", reason))
    return legs.with_columns(minutes=ONE_CLOCK)


def _local_minutes(legs: pl.DataFrame) -> pl.Expr:
    """Each offset is looked up twice: a first guess at the moment may fall across a change to or from summer time."""

    def ahead(end: str, moment: pl.Expr) -> pl.Series:
        return minutes_ahead_of_utc(legs[f"{end}_zone"], legs.select(moment).to_series())

    def later(moment: pl.Expr, minutes: pl.Expr | pl.Series) -> pl.Expr:
        return moment + pl.duration(minutes=pl.lit(minutes) if isinstance(minutes, pl.Series) else minutes)

    on_its_clock = later(pl.col("date").cast(pl.Datetime("us")), pl.col("off"))
    at_origin = ahead("from", later(on_its_clock, -ahead("from", on_its_clock)))
    take_off = later(on_its_clock, -at_origin)
    landing = later(take_off, _in_the_air(ahead("to", take_off) - at_origin) + pl.col("ground_minutes"))
    is_round_trip = pl.when(pl.col("from") == pl.col("to")).then(0)
    return _in_the_air(pl.coalesce("shift", pl.lit(ahead("to", landing) - at_origin), is_round_trip)).alias(LOCAL)


def _is_possible(minutes: pl.Expr) -> pl.Expr:
    km = pl.col("km")
    slow = (2 * _SPARE_HOURS + km / _SLOWEST_KMH).clip(upper_bound=_LONGEST_WITHOUT_JETS_HOURS)
    longest = pl.max_horizontal(slow, _SPARE_HOURS + km / _SLOWEST_JET_KMH)
    is_direct = (km > 0) & ~pl.col("is_diverted")
    return (minutes / 60).is_between(
        km.fill_null(0) / _FASTEST_KMH, pl.when(is_direct).then(longest).otherwise(_LONGEST_HOURS)
    )


def _possible(legs: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    legs = legs.drop_nulls("date")  # quarantined for that already
    unplaced = pl.format(
        "its times are local, and the time zone of {} is not known; give the airport's IATA or ICAO code",
        pl.when(pl.col("from_zone").is_null()).then("from").otherwise("to").fill_null("an airport left empty"),
    )
    origin.quarantine(legs.filter(pl.col("minutes").is_null()), "landed_at", unplaced)
    route = pl.when(pl.col("km") > 0).then(
        pl.format(" for the {} km from {} to {}", pl.col("km").cast(pl.Int64), "from", "to")
    )
    impossible = pl.format(
        "its times give {} hours in the air{}, which cannot be; correct them. Local times need an origin and a destination",
        (pl.col("minutes") / 60).round(2),
        route.fill_null(""),
    )
    origin.quarantine(legs.filter(~_is_possible(pl.col("minutes"))), "landed_at", impossible)
    return legs.filter(_is_possible(pl.col("minutes")))
