"""Fills the columns that follow from a row's own values and from the layout of its file."""

from collections.abc import Callable, Mapping

import polars as pl

from schemas import codes
from schemas.feeds.feed import Feed
from schemas.settings import ReadOptions
from schemas.table import conform
from tasks.ingest.cells import dates
from tasks.ingest.cells.typed_columns import Typed


def complete(typed: Typed, feed: Feed, options: ReadOptions) -> pl.DataFrame:
    """All the feed's columns, and `line`."""
    rows = conform(typed.values, feed.table).with_columns(typed.values["line"])
    if feed.name in _BY_FEED and not rows.is_empty():
        rows = _BY_FEED[feed.name](rows, typed.text, options)
    return rows


def _in_words(name: str, table: Mapping[str, str]) -> pl.Expr:
    return pl.col(name).replace_strict(table, default="code " + pl.col(name), return_dtype=pl.String)


def _slots_in_words(prefix: str, slots: str, table: Mapping[str, str]) -> pl.Expr:
    said = [_in_words(f"{prefix}_{slot}", table) for slot in slots]
    return pl.concat_str(said, separator="; ", ignore_nulls=True).replace("", None)


def _sdr(rows: pl.DataFrame, text: pl.DataFrame, options: ReadOptions) -> pl.DataFrame:
    # Re-saving loses leading zeros. A bare chapter is its general code.
    jasc = pl.col("jasc_code").str.replace(r"^(\d\d)-(\d\d)(?:-\d\d)?$", "${1}${2}").str.replace(r"^(\d\d)$", "${1}00")
    rows = rows.with_columns(
        jasc.str.replace(r"^(\d{3})$", "0${1}"), pl.col("receiving_district_office").str.replace(r"^(\d)$", "0${1}")
    ).with_columns(ata=pl.col("jasc_code").str.head(2))
    return rows.with_columns(
        ata_name=_in_words("ata", codes.ATA_CHAPTERS),
        sdr_type=_in_words("sdr_type_code", codes.SDR_TYPES),
        receiving_region=_in_words("receiving_region_code", codes.REGIONS),
        nature_of_condition=_slots_in_words("nature_of_condition", "abc", codes.NATURES_OF_CONDITION),
        precautionary_procedures=_slots_in_words("precautionary_procedure", "abcd", codes.PRECAUTIONARY_PROCEDURES),
        stage_of_operation=_in_words("stage_of_operation_code", codes.STAGES),
        how_discovered=_in_words("how_discovered_code", codes.HOW_DISCOVERED),
        part_since=_in_words("part_since_code", codes.SINCE),
        component_since=_in_words("component_since_code", codes.SINCE),
        is_unscheduled_landing=pl.any_horizontal(pl.col("^precautionary_procedure_.$").eq_missing("A")),
    )


def _components(rows: pl.DataFrame, text: pl.DataFrame, options: ReadOptions) -> pl.DataFrame:
    installs, removals = (pl.col("transaction_type").eq_missing(kind) for kind in ("install", "remove"))
    rows = rows.with_columns(
        installed_on=pl.when(installs).then("transaction_date").otherwise("installed_on"),
        removed_on=pl.when(removals).then("transaction_date").when(~installs).then("removed_on"),
        removal_type=pl.when(~installs).then("removal_type"),
        # The age on an install is the age at which observation starts. Systems write 0 there for "not yet known".
        **{
            f"entry_{clock}": pl.coalesce(f"entry_{clock}", pl.when(installs & (pl.col(clock) > 0)).then(clock))
            for clock in ("hours", "cycles")
        },
        **{clock: pl.when(~installs).then(clock) for clock in ("hours", "cycles")},
    )
    # A list of removals may have no dates at all.
    is_removed = pl.col("removed_on" if {"removed_on", "transaction_date"} & set(text.columns) else "removal_type")
    return _with_standing(rows, is_removed.is_not_null(), "installed_on")


def _shop_visits(rows: pl.DataFrame, text: pl.DataFrame, options: ReadOptions) -> pl.DataFrame:
    return _with_standing(rows, pl.col("removed_on").is_not_null() | ("removed_on" not in text), "run_started_on")


def _with_standing(rows: pl.DataFrame, is_removed: pl.Expr, start: str) -> pl.DataFrame:
    latest = pl.max_horizontal(pl.col(start).max(), pl.col("removed_on").max())
    return rows.with_columns(
        is_removed=is_removed, listed_on=pl.when(~is_removed & pl.col(start).is_null()).then(latest)
    )


def _utilization(rows: pl.DataFrame, text: pl.DataFrame, options: ReadOptions) -> pl.DataFrame:
    period = options.utilization_period or _period_of(rows, text)
    rows = rows.with_columns(period=pl.lit(period))
    if period == "month":
        return rows.with_columns(pl.col("date").dt.month_end(), flight=pl.lit(None, pl.String))
    if period == "day":
        return rows.with_columns(flight=pl.lit(None, pl.String))
    repeat = pl.int_range(1, pl.len() + 1).over("tail", "date", "flight").cast(pl.String)
    numbered = pl.concat_str(pl.col("flight").fill_null(""), pl.lit("#"), repeat)
    return rows.with_columns(flight=pl.when(repeat == "1").then(pl.coalesce("flight", numbered)).otherwise(numbered))


def _period_of(rows: pl.DataFrame, text: pl.DataFrame) -> str:
    if any(dates.parse_month(value) for value in text["date"].drop_nulls().head(20)):
        return "month"
    flown = rows.drop_nulls(["tail", "date", "flight_hours"])
    if flown.is_empty():
        return "day"
    distinct = flown.unique(["tail", "date", "flight_hours", "cycles"])
    by_month = distinct.group_by("tail", pl.col("date").dt.month_start()).len()
    one_a_month = by_month.select((pl.col("len") == 1).mean() > 0.9).item()
    at_an_end = (pl.col("date").dt.day() == 1) | (pl.col("date") == pl.col("date").dt.month_end())
    monthly = (pl.col("flight_hours").median() > 24) | (at_an_end.all() & (pl.col("date").n_unique() > 2))
    if one_a_month and flown.select(monthly).item():
        return "month"
    if flown["flight"].is_not_null().any():
        return "flight"
    if flown["cycles"].is_not_null().any():
        is_per_flight = flown.select((pl.col("cycles") <= 1).mean() > 0.9).item()
        return "flight" if is_per_flight and flown.select("tail", "date").is_duplicated().any() else "day"
    # A daily file repeats the odd row; a file of flights has several different rows on most days.
    several = distinct.group_by("tail", "date").len().select((pl.col("len") > 1).mean()).item()
    return "flight" if several > 0.2 else "day"


def _heavy_checks(rows: pl.DataFrame, text: pl.DataFrame, options: ReadOptions) -> pl.DataFrame:
    return rows.with_columns(pl.col("check_type").str.replace(r"^(.+?)[-_ ]*CHECK$", "${1}"))


_BY_FEED: dict[str, Callable[[pl.DataFrame, pl.DataFrame, ReadOptions], pl.DataFrame]] = {
    "sdr": _sdr,
    "components": _components,
    "shop_visits": _shop_visits,
    "utilization": _utilization,
    "heavy_checks": _heavy_checks,
}
