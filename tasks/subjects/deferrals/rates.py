"""Deferrals against flying and against defects, by fleet and month."""

import polars as pl

from analytics.rates import poisson_bounds, share_bounds
from tasks.facts.events import with_share_arrived
from tasks.facts.exposure import cut_to, known_sum, marked_partial, monthly_flying, within
from tasks.facts.inputs import Inputs
from tasks.facts.logbook import ENTRIES
from tasks.facts.tails import FLEET
from tasks.facts.windows import flying_windows, logbook_windows, windows_of_column
from tasks.warehouse.database import registered

FLEET_MONTH = [*FLEET, "month"]
_NEARLY_ALL = 0.95
_MONTH = pl.col("date").dt.month_start().alias("month")
_ENTRIES_IN_WINDOWS = f"""
    SELECT operator, model, date_trunc('month', date)::DATE AS month, count(*) AS defects,
        count(*) FILTER (deferred) AS deferred
    FROM {ENTRIES} JOIN windows USING (tail) WHERE date BETWEEN first_day AND last_day GROUP BY ALL
"""


def monthly_rates(inputs: Inputs, items: pl.DataFrame, complete: pl.DataFrame) -> pl.DataFrame:
    """`complete` has the fleets' spans in which the register has every item. Other months go by the logbook's flag."""
    logged = logbook_windows(inputs)
    of_register = _of_the_register(inputs, items.rename({"opened_on": "date"}), complete, logged)
    of_logbook = _of_the_logbook(inputs, windows_of_column(inputs, logged, "deferred"))
    months = with_share_arrived(inputs, pl.concat([of_register, of_logbook], how="diagonal_relaxed"), logged)
    is_awaited, is_logged = pl.col("share_arrived") < _NEARLY_ALL, pl.col("source") == "logbook"
    months = months.with_columns(
        is_partial=pl.col("is_partial") | (is_awaited & is_logged),
        defects=pl.when(is_logged | ~is_awaited).then("defects"),
    )
    # The register leads, unless it has only a part of a month that the logbook has whole.
    months = months.drop("share_arrived").sort("is_partial", maintain_order=True).unique(FLEET_MONTH, keep="first")
    return _with_rates(months.sort(FLEET_MONTH))


def _of_the_register(inputs: Inputs, items: pl.DataFrame, complete: pl.DataFrame, logged: pl.DataFrame) -> pl.DataFrame:
    is_whole = (pl.col("first_day") <= pl.col("month")) & (pl.col("month").dt.month_end() <= pl.col("last_day"))
    months = (
        complete.with_columns(month=pl.date_ranges(pl.col("first_day").dt.month_start(), "last_day", "1mo"))
        .explode("month")
        .group_by(FLEET_MONTH)
        .agg(is_partial=~is_whole.any())
    )
    opened = (
        items.select(*FLEET, "date")
        .join(complete, on=FLEET, nulls_equal=True)
        .filter(pl.col("date").is_between("first_day", "last_day"))
        .group_by(*FLEET, _MONTH)
        .len("opened")
    )
    flown, logged = cut_to(flying_windows(inputs), complete), cut_to(logged, complete)

    def counted(windows: pl.DataFrame, name: str) -> pl.DataFrame:
        return within(items.select("tail", "date"), windows, keep=FLEET).group_by(*FLEET, _MONTH).len(name)

    defects = _entries(inputs, logged).drop("deferred")
    for figures in (opened, _flying(inputs, flown), counted(flown, "in_flying"), defects, counted(logged, "deferred")):
        months = months.join(figures, on=FLEET_MONTH, how="left", nulls_equal=True)
    return months.with_columns(pl.col("opened", "in_flying", "deferred").fill_null(0), source=pl.lit("register"))


def _of_the_logbook(inputs: Inputs, windows: pl.DataFrame) -> pl.DataFrame:
    spans = inputs.fleet_coverage.filter(feed="logbook", column_name="deferred")
    months = _flying(inputs, windows).join(_entries(inputs, windows), on=FLEET_MONTH, how="left")
    deferred = pl.col("deferred").fill_null(0)
    return marked_partial(months, spans, "is_partial").with_columns(
        deferred, opened=deferred, in_flying=deferred, source=pl.lit("logbook")
    )


def _entries(inputs: Inputs, windows: pl.DataFrame) -> pl.DataFrame:
    with registered(inputs.db, "windows", windows.select(*FLEET, "tail", "first_day", "last_day")):
        return inputs.frame(_ENTRIES_IN_WINDOWS)


def _flying(inputs: Inputs, windows: pl.DataFrame) -> pl.DataFrame:
    return (
        monthly_flying(inputs.odometers, windows)
        .group_by(FLEET_MONTH)
        .agg(
            flight_hours=known_sum("flight_hours").round(6),
            departures=pl.when(pl.col("cycles").null_count() == 0).then(pl.col("cycles").sum().round(6)),
        )
    )


def _with_rates(months: pl.DataFrame) -> pl.DataFrame:
    def per(amount: int, exposure: pl.Expr) -> pl.Expr:
        return pl.when(exposure > 0).then(amount / exposure)

    def over(length: int) -> pl.Expr:
        """Empty unless every month has a rate."""
        has_a_rate = pl.col("flight_hours") > 0
        count, hours, known = (
            figure.fill_null(0).rolling_sum_by("month", f"{length}mo").over(FLEET)
            for figure in (pl.col("in_flying"), pl.col("flight_hours"), has_a_rate.cast(pl.Int64))
        )
        return pl.when(known == length).then(count * per(1000, hours))

    # More items than entries means that the logbook lacks some defects, such as the cabin's.
    months = months.with_columns(defects=pl.when(pl.col("deferred") <= pl.col("defects")).then("defects"))
    figures = {name: months[name].cast(pl.Float64).to_numpy() for name in ("in_flying", "deferred", "defects")}
    fewest, most = map(pl.Series, poisson_bounds(figures["in_flying"]))
    least_share, greatest_share = map(pl.Series, share_bounds(figures["deferred"], figures["defects"]))
    hourly = per(1000, pl.col("flight_hours"))
    return months.with_columns(
        deferrals_per_1000_hours=pl.col("in_flying") * hourly,
        deferrals_per_1000_hours_lower=pl.lit(fewest) * hourly,
        deferrals_per_1000_hours_upper=pl.lit(most) * hourly,
        deferrals_per_1000_hours_3_months=over(3),
        deferrals_per_1000_hours_12_months=over(12),
        deferrals_per_100_departures=pl.col("in_flying") * per(100, pl.col("departures")),
        share_deferred=pl.col("deferred") * per(1, pl.col("defects")),
        share_deferred_lower=least_share,
        share_deferred_upper=greatest_share,
    ).drop("in_flying", "deferred")
