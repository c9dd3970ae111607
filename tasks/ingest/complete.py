"""Fills the columns that follow from a row's own values and from the layout of its file."""

from collections.abc import Callable
from dataclasses import dataclass, field

import polars as pl

from schemas.codes import ATA_CHAPTERS
from schemas.feeds.fleet import HAS_ENTRY_NUMBER
from schemas.feeds.parts import SERVICEABLE_REMOVALS
from schemas.feeds.sdr import with_codes_in_words
from schemas.settings import ReadOptions
from schemas.table import conform
from tasks.errors import RefusedError
from tasks.ingest.cells import dates
from tasks.ingest.cells.conventions import Conventions
from tasks.ingest.cells.typed_columns import Typed
from tasks.ingest.cells.words import token
from tasks.ingest.formats.text_table import Note
from tasks.ingest.header import Recognition
from tasks.ingest.header_names import Strength
from tasks.ingest.periods import with_periods
from tasks.ingest.suggestions import column_mapping

_AGES_AT_THE_END = ("hours", "cycles", "hours_since_installation", "cycles_since_installation")
_BTS_HEADERS = {"tailnum", "fldate", "wheelsoff", "opcarrierflnum", "flightnumberreportingairline"}


@dataclass(frozen=True)
class Origin:
    """The table that rows came from. `unloaded` has the text of its columns that are not loaded. `notes` grows."""

    typed: Typed
    found: Recognition
    unloaded: pl.DataFrame
    options: ReadOptions
    conventions: Conventions
    notes: list[Note] = field(default_factory=list)

    def has(self, name: str) -> bool:
        return name in self.found.places

    def time_after(self, name: str) -> pl.Expr:
        return pl.lit(self.typed.times.get(name), pl.String)


def complete(origin: Origin) -> pl.DataFrame:
    """All the feed's columns, with `row` and `line`."""
    values, feed = origin.typed.values, origin.found.feed
    rows = conform(values, feed.table).with_columns(values["row"], values["line"])
    if feed.name in _BY_FEED and not rows.is_empty():
        rows = _BY_FEED[feed.name](rows, origin)
    return rows


def _sdr(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    # Re-saving loses leading zeros. A bare chapter is its general code.
    jasc = pl.col("jasc_code").str.replace(r"^(\d\d)-(\d\d)(?:-\d\d)?$", "${1}${2}").str.replace(r"^(\d\d)$", "${1}00")
    has_lost_zero = (jasc.str.len_chars() == 3) & ("0" + jasc.str.head(1)).is_in(list(ATA_CHAPTERS))
    mended = {
        name: pl.col(name).str.replace(r"^(\d)$", "0${1}")
        for name in ("receiving_district_office", "stage_of_operation_code")
    }
    mended["jasc_code"] = pl.when(has_lost_zero).then("0" + jasc).otherwise(jasc)
    rows = rows.with_columns(_by_distinct_value(rows[name], change) for name, change in mended.items())
    rows = rows.with_columns(
        ata=pl.col("jasc_code").str.head(2),
        is_unscheduled_landing=pl.any_horizontal(pl.col("^precautionary_procedure_.$").eq_missing("A")),
    )
    return with_codes_in_words(rows)


def _by_distinct_value(column: pl.Series, change: pl.Expr) -> pl.Series:
    """`change` is worked out once for each value, where that is quicker than for each row. It keeps empty cells empty."""
    distinct = column.drop_nulls().unique()
    changed = distinct.to_frame().select(change).to_series()
    return (
        column
        if changed.equals(distinct)
        else column.replace_strict(distinct, changed, default=None, return_dtype=pl.String)
    )


def _components(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    rows = _with_plain_date_placed(rows, origin)
    # In a list of removals, a row with only a unit going on is an installation.
    is_only_on = pl.col("serial_number").is_null() & pl.col("serial_number_on").is_not_null()
    rows = rows.with_columns(
        part_number=pl.when(is_only_on).then(pl.coalesce("part_number_on", "part_number")).otherwise("part_number"),
        serial_number=pl.coalesce("serial_number", "serial_number_on"),
        transaction_type=pl.when(is_only_on).then(pl.lit("install")).otherwise("transaction_type"),
        transaction_date=pl.when(is_only_on)
        .then(pl.coalesce("transaction_date", "removed_on"))
        .otherwise("transaction_date"),
        **{name: pl.when(~is_only_on).then(name) for name in ("part_number_on", "serial_number_on")},
    )
    installs, removals = (pl.col("transaction_type").eq_missing(kind) for kind in ("install", "remove"))
    is_placeholder = pl.lit(origin.typed.placeholders.get("removed_on", False))
    time_of_transaction = _telling_time(origin, "transaction_date")
    rows = rows.with_columns(
        installed_on=pl.when(installs).then("transaction_date").otherwise("installed_on"),
        removed_on=pl.when(removals).then("transaction_date").when(~installs).then("removed_on"),
        removal_type=pl.when(~installs & ~is_placeholder).then("removal_type"),
        installed_at=pl.coalesce(
            "installed_at", _telling_time(origin, "installed_on"), pl.when(installs).then(time_of_transaction)
        ),
        removed_at=pl.when(~installs).then(
            pl.coalesce("removed_at", _telling_time(origin, "removed_on"), time_of_transaction)
        ),
        # The age on an install is the age at which observation starts. Systems write 0 there for "not yet known".
        entry_hours=pl.coalesce("entry_hours", pl.when(installs).then(_age_if_given("hours"))),
        entry_cycles=pl.coalesce("entry_cycles", pl.when(installs).then(_age_if_given("cycles"))),
        **{name: pl.when(~installs).then(name) for name in _AGES_AT_THE_END},
    )
    if origin.has("removal_type"):
        written = origin.typed.text["removal_type"]
        serviceable = [word for word in written.drop_nulls().unique() if token(word) in SERVICEABLE_REMOVALS]
        rows = rows.with_columns(
            was_serviceable=pl.when(written.is_in(serviceable), removal_type="scheduled").then(True)
        )
    # A list of removals may have no dates at all.
    is_dated = origin.has("removed_on") or origin.has("transaction_date")
    return _with_standing(rows, pl.col("removed_on" if is_dated else "removal_type").is_not_null(), "installed_on")


def _age_if_given(clock: str) -> pl.Expr:
    age = pl.coalesce(clock, f"{clock}_since_installation")
    return pl.when(age > 0).then(age)


def _telling_time(origin: Origin, name: str) -> pl.Expr:
    """The time written with a date, unless the export puts the same one on every day."""
    if (
        origin.has(name)
        and origin.typed.times[name].drop_nulls().n_unique() == 1 < origin.typed.values[name].n_unique()
    ):
        return pl.lit(None, pl.String)
    return origin.time_after(name)


def _with_plain_date_placed(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    """A column headed just Date is the transaction's, or in a list of removals the removal's."""
    place = origin.found.places.get("transaction_date")
    if place is None or origin.has("transaction_type"):
        return rows
    headers_off = any(
        origin.found.places[name].strength is Strength.LAST_RESORT for name in ("part_number", "serial_number")
    )
    says_why = [name for name in ("removal_type", "removal_reason") if origin.has(name)]
    is_every_row_removed = bool(says_why) and rows.select(pl.coalesce(says_why).is_not_null().mean() > 0.5).item()
    if not origin.has("removed_on") and (headers_off or is_every_row_removed or origin.has("serial_number_on")):
        return rows.with_columns(removed_on="transaction_date", transaction_date=pl.lit(None, pl.Date))
    if place.strength is not Strength.LAST_RESORT:
        return rows
    if origin.has("removed_on"):
        origin.notes.append(
            Note("unknown_columns", f"columns not loaded: {place.header}, since the removal has a date of its own")
        )
        return rows.with_columns(transaction_date=pl.lit(None, pl.Date))
    raise RefusedError(
        f"its column {place.header!r} could be the day of removal, of installation, or of the export. Say which in "
        'onwing.toml, with "removed_on", "installed_on", or "" to leave it out:'
        + column_mapping(origin.found.feed, {place.header: "removed_on"})
    )


def _shop_visits(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    return _with_standing(rows, pl.col("removed_on").is_not_null() | (not origin.has("removed_on")), "run_started_on")


def _with_standing(rows: pl.DataFrame, is_removed: pl.Expr, start: str) -> pl.DataFrame:
    latest = pl.max_horizontal(pl.col(start).max(), pl.col("removed_on").max())
    return rows.with_columns(
        is_removed=is_removed, listed_on=pl.when(~is_removed & pl.col(start).is_null()).then(latest)
    )


def _utilization(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    written = origin.typed.text["date"]
    bare_months = [text for text in written.drop_nulls().unique() if len(text) < 16 and dates.parse_month(text)]
    rows = rows.with_columns(
        is_bare_month=written.is_in(bare_months).fill_null(False),
        time_of_day=pl.coalesce("time_of_day", origin.time_after("date")),
    )
    if origin.has("flight_hours"):
        rows = _with_air_time_in_hours(rows, origin)
    elif origin.has("landed_at") and rows["time_of_day"].is_not_null().any():
        rows = _with_hours_from_times(rows, origin)
    rows, notes = with_periods(rows, origin.options, origin.conventions)
    origin.notes.extend(notes)

    is_flight = pl.col("period") == "flight"
    rows = rows.with_columns(
        pl.when(is_flight).then(pl.col("flight", "time_of_day", "landed_at")),
        date=pl.when(period="month").then(pl.col("date").dt.month_end()).otherwise("date"),
    )
    if not (rows["period"] == "flight").any():
        return rows
    # Two legs of a day may well be alike, unless they have the same time too.
    number = pl.int_range(1, pl.len() + 1).over("tail", "date", "flight", "flight_hours", "cycles", "total_hours")
    return rows.with_columns(
        occurrence=pl.when(is_flight & pl.col("time_of_day").is_null() & (number > 1)).then(number)
    )


def _with_air_time_in_hours(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    """The US Bureau of Transportation Statistics gives AirTime in whole minutes; operators give air time in hours."""
    question = "unit of flight_hours"
    is_unit_open = origin.conventions.asked.get(question, "given") is None
    hours = rows["flight_hours"].drop_nulls()
    if token(origin.found.places["flight_hours"].header) != "airtime" or not is_unit_open or hours.is_empty():
        return rows
    if (hours != hours.round()).any():
        return rows
    headers = {token(place.header) for place in origin.found.places.values()}
    per_month = pl.col("date").n_unique().over("tail", pl.col("date").dt.month_start())
    is_within_months = rows.select(pl.col("flight").is_not_null().any() | (per_month > 1).any()).item()
    is_too_long = rows.select(pl.col("flight_hours").median() > 24).item()
    if not (headers & _BTS_HEADERS or (is_within_months and is_too_long)):
        return rows
    del origin.conventions.asked[question]
    origin.conventions.show(question, "minutes")
    return rows.with_columns((pl.col("flight_hours") / 60).round(6))


def _with_hours_from_times(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    def minutes(name: str) -> pl.Expr:
        return pl.col(name).str.head(2).cast(pl.Int64) * 60 + pl.col(name).str.tail(2).cast(pl.Int64)

    in_the_air = (minutes("landed_at") - minutes("time_of_day")) % (24 * 60)
    reason = (
        "flight hours are the time from take-off to landing, which is right only if both are on one clock, such as UTC"
    )
    origin.notes.append(Note("hours_from_times", reason))
    cycles = pl.col("cycles") if origin.has("cycles") else pl.lit(1, pl.Int64)
    return rows.with_columns(flight_hours=(in_the_air / 60).round(6), cycles=cycles)


def _logbook(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    written = pl.col("ata").str.extract(r"^\D*(?:\d\d?[-/ ]|\d\d\.?)(\d\d)(?:\d\d)?(?:\D|$)").replace("00", None)
    section = _by_distinct_value(origin.typed.text["ata"], written) if origin.has("ata") else pl.lit(None, pl.String)
    rows = rows.with_columns(time_of_day=pl.coalesce("time_of_day", origin.time_after("date")), ata_section=section)
    rounded = rows.filter(pl.col("entry_id").is_not_null() & ~HAS_ENTRY_NUMBER)
    if rounded.height:
        reason = (
            f"{rounded.height:,} entry numbers such as {rounded['entry_id'][0]!r} were rounded by a spreadsheet, so those "
            "defects are told apart by their other values; format the column as text and export it again"
        )
        origin.notes.append(Note("rounded_entry_numbers", reason, rounded["line"][0]))
    if origin.unloaded.is_empty():
        return rows
    # Rows that differ only in a column that is not loaded, such as the station, are different defects all the same.
    other_values = pl.lit(origin.unloaded.select(pl.concat_str(pl.all().fill_null(""), separator="\x1f")).to_series())
    number = (
        pl.col("other_values").rank("dense").over(*origin.found.places, "time_of_day", "ata_section").cast(pl.Int64)
    )
    return rows.with_columns(other_values=other_values).with_columns(
        occurrence=pl.when(~HAS_ENTRY_NUMBER & (number > 1)).then(number)
    )


def _heavy_checks(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    return rows.with_columns(pl.col("check_type").str.replace(r"^(.+?)[-_ ]*CHECK$", "${1}"))


_BY_FEED: dict[str, Callable[[pl.DataFrame, Origin], pl.DataFrame]] = {
    "sdr": _sdr,
    "components": _components,
    "shop_visits": _shop_visits,
    "utilization": _utilization,
    "logbook": _logbook,
    "heavy_checks": _heavy_checks,
}
