"""Finds the tails that are one aircraft, by the serial number that they share."""

import polars as pl

from tasks.derive.sdr.serials import could_gain, looks_mistyped

# Monthly rows, and reports filed late, make two registrations of one aircraft overlap a little.
_OVERLAP_DAYS = 45
_MOST_DAYS_OF_A_SLIP = 2


def registrations_of(tails: pl.DataFrame) -> pl.DataFrame:
    """The `tail`, `serial_number` and `latest_tail` of each that is not its aircraft's name, and whether it `is_a_slip`."""
    shared = tails.drop_nulls("serial").filter(pl.struct("model", "serial").is_duplicated())
    if shared.is_empty():
        return shared.select("tail", "serial_number", latest_tail="tail", is_a_slip=False)
    slips = _slips(shared)
    shared = shared.join(slips, on="tail", how="anti")
    # An aircraft of the operator's own keeps its name and its records when it is sold abroad.
    sold = _in_succession(shared, ["model", "serial", "is_own"])
    renamed = _in_succession(shared.join(sold, on="tail", how="anti"), ["operator", "model", "serial"])
    earlier = pl.concat([sold, renamed]).filter(pl.col("tail") != pl.col("latest_tail"))
    slips = slips.with_columns(pl.col("latest_tail").replace(earlier["tail"], earlier["latest_tail"]))
    return pl.concat([earlier.with_columns(is_a_slip=False), slips.with_columns(is_a_slip=True)]).sort("tail")


def _one_odometer(day: pl.Expr, hours: pl.Expr) -> pl.Expr:
    """Whether the tail's middle reading agrees with another. NULL if either has none."""
    return could_gain(pl.col("hours") - hours, (pl.col("read_on") - day).dt.total_days())


def _slips(shared: pl.DataFrame) -> pl.DataFrame:
    """A report or two under a misspelling, such as N824 for N824SY, with the serial number and hours of the real tail."""
    is_cut_short = pl.col("tail_real").str.starts_with(pl.col("tail"))
    is_among = (pl.col("first_report_real") <= pl.col("first_report")) & (
        pl.col("last_report") <= pl.col("last_report_real")
    )
    pairs = (
        shared.filter(pl.col("days_reported") <= _MOST_DAYS_OF_A_SLIP, ~pl.coalesce("is_listed", "has_rows", False))
        .join(shared, on=["model", "serial"], suffix="_real")
        .filter(
            pl.col("days_reported") < pl.col("days_reported_real"),
            is_cut_short | is_among,
            _one_odometer(pl.col("read_on_real"), pl.col("hours_real")),
        )
    )
    is_alike = [looks_mistyped(*pair) for pair in pairs.select("tail", "tail_real").rows()]
    pairs = pairs.filter(pl.Series(is_alike, dtype=pl.Boolean)).sort("days_reported_real", "tail_real")
    return pairs.unique("tail", keep="last").select("tail", "serial_number", latest_tail="tail_real")


def _in_succession(tails: pl.DataFrame, airframe: list[str]) -> pl.DataFrame:
    """Tails that share these columns, and were in service one after the other."""
    in_order = tails.with_columns(
        first_day=pl.coalesce("first_flown", "first_report", "joined_on"),
        last_day=pl.coalesce("last_flown", "last_report", "retired_on"),
    ).sort(*airframe, pl.col("retired_on").is_null(), "last_day", "first_day", "tail")
    overlap = (pl.col("last_day").shift() - pl.col("first_day")).dt.total_days()
    has_ended = pl.col("last_day").shift().is_not_null() | pl.col("first_day").is_not_null()
    follows = ((overlap <= _OVERLAP_DAYS) & (pl.col("first_day") > pl.col("first_day").shift())).fill_null(has_ended)
    is_borne_out = pl.col("operator").eq_missing(pl.col("operator").shift()) | _one_odometer(
        pl.col("read_on").shift(), pl.col("hours").shift()
    ).fill_null(True)
    is_one = (follows & is_borne_out).slice(1).all() & (pl.len() > 1)
    if "operator" not in airframe:
        is_one &= pl.col("operator").n_unique() > 1
    return in_order.filter(is_one.over(airframe)).select(
        "tail", "serial_number", latest_tail=pl.col("tail").last().over(airframe)
    )
