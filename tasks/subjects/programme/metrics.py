"""Programme metrics from the logbook, by fleet, chapter and month."""

import polars as pl

from analytics.rates import poisson_bounds
from schemas.results.programme import FleetMetrics
from tasks.analysis.declarations import Analysis, Results
from tasks.derive.airframes import by_airframe
from tasks.derive.events import disrupted_departures, event_windows, settled_until
from tasks.derive.exposure import cut_to, is_covered, known_sum, marked_partial, monthly_flying, spans_of_fleets, within
from tasks.derive.fleet_names import FLEET
from tasks.derive.inputs import Inputs

WINDOWS = (1, 3, 12)
# What each optional column lets us count, and the flying on the days when it was kept.
_OF_COLUMN = {
    "reported_by": (
        ("pilot_reports", "maintenance_reports"),
        {"hours_by_reporter": "flight_hours", "departures_by_reporter": "departures"},
    ),
    "interruption": (("delays", "cancellations"), {"departures_watched": "departures"}),
    "engine_shutdown": (("shutdowns",), {"engine_hours_watched": "engine_hours"}),
}
_COUNTS = ["reports", *(name for counts, _ in _OF_COLUMN.values() for name in counts)]
_FLYING = [
    "flight_hours",
    "departures",
    "engine_hours",
    *(name for _, flying in _OF_COLUMN.values() for name in flying),
]
_FLEET_MONTH = [*FLEET, "month"]

_ENTRIES = f"""
    SELECT record_key, tail, date, ata, reported_by,
        engine_shutdown AND row_number() OVER (departure ORDER BY engine_shutdown DESC, record_key) = 1 AS is_shutdown
    FROM {by_airframe("core.logbook")} WHERE date <= $1 WINDOW departure AS (PARTITION BY tail, date, flight)
"""


def compute(inputs: Inputs) -> Results:
    windows = event_windows(inputs, landings=False).filter(records="logbook")
    entries = inputs.frame(_ENTRIES).join(
        disrupted_departures(inputs).select("record_key", "series"), on="record_key", how="left"
    )
    entries = within(entries, windows, keep=FLEET).with_columns(month=pl.col("date").dt.month_start())
    if entries.is_empty():
        return {}
    spans = {name: spans_of_fleets(inputs.fleet_coverage, "logbook", name) for name in _OF_COLUMN}
    entries = entries.with_columns(is_covered(entries, kept).alias(f"says_{name}") for name, kept in spans.items())
    counts = (
        pl.concat([entries.drop_nulls("ata"), entries.with_columns(ata=pl.lit("all"))])
        .group_by(*FLEET, "ata", "month")
        .agg(
            reports=pl.len(),
            pilot_reports=(pl.col("says_reported_by") & (pl.col("reported_by") == "pilot")).sum(),
            maintenance_reports=(pl.col("says_reported_by") & (pl.col("reported_by") == "maintenance")).sum(),
            delays=(pl.col("says_interruption") & (pl.col("series") == "delays")).sum(),
            cancellations=(pl.col("says_interruption") & (pl.col("series") == "cancellations")).sum(),
            shutdowns=pl.all_horizontal("says_engine_shutdown", "is_shutdown").sum(),
        )
    )
    monthly = (
        counts.select(*FLEET, "ata")
        .unique()
        .join(_fleet_months(inputs, windows, spans), on=FLEET)
        .join(counts, on=[*FLEET, "ata", "month"], how="left")
        .with_columns(pl.col(_COUNTS).fill_null(0))
        .sort(*FLEET, "ata", "month")
    )
    rolled = pl.concat(_rolled(monthly, months) for months in WINDOWS)
    # A column that was not kept, like a logbook with no entry at all, must not read as a perfect record.
    rolled = rolled.with_columns(
        *[pl.when(f"says_{name}").then(pl.col(names)) for name, (names, _) in _OF_COLUMN.items()],
        has_records=pl.col("reports").sum().over(*_FLEET_MONTH, "window_months") > 0,
        is_provisional=pl.col("month").dt.month_end() > settled_until(inputs, "logbook"),
    )
    return {FleetMetrics: _with_rates(rolled).sort(*FLEET, "ata", "month", "window_months")}


def _fleet_months(inputs: Inputs, windows: pl.DataFrame, spans: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """Each fleet's flying by month: on the days of its logbook, and on those of each optional column."""
    engines = inputs.frame(f"SELECT tail, max(engines) AS engines FROM {by_airframe('core.aircraft')} GROUP BY tail")
    whole = _flying(inputs, windows, engines)
    logged, flown = (spans_of_fleets(inputs.fleet_coverage, feed) for feed in ("logbook", "utilization"))
    both = pl.concat([cut_to(logged, flown), logged.join(flown, on=FLEET, how="anti")])
    months = marked_partial(whole, both, "is_partial")
    for name, (_, renamed) in _OF_COLUMN.items():
        kept = cut_to(windows, spans[name])
        part = whole if kept.equals(windows) else _flying(inputs, kept, engines)
        months = months.join(
            part.select(_FLEET_MONTH, **renamed, **{f"says_{name}": True}), on=_FLEET_MONTH, how="left"
        )
        months = months.with_columns(pl.col(f"says_{name}").fill_null(False))
        months = months.with_columns(pl.when(f"says_{name}").then(pl.col(list(renamed))).otherwise(0.0))
    return months


def _flying(inputs: Inputs, windows: pl.DataFrame, engines: pl.DataFrame) -> pl.DataFrame:
    engine_hours = known_sum(pl.col("flight_hours") * pl.col("engines"))
    return (
        monthly_flying(inputs.odometers, windows)
        .join(engines, on="tail", how="left")
        .group_by(_FLEET_MONTH)
        .agg(
            pl.col("is_estimated").any(),
            flight_hours=known_sum("flight_hours"),
            departures=pl.when(pl.col("cycles").null_count() == 0).then(known_sum("cycles")),
            engine_hours=pl.when(pl.col("engines").null_count() == 0).then(engine_hours),
        )
    )


def _rolled(monthly: pl.DataFrame, months: int) -> pl.DataFrame:
    return (
        monthly.rolling("month", period=f"{months}mo", group_by=[*FLEET, "ata"])
        .agg(
            pl.col(_COUNTS).sum(),
            *[
                pl.when(pl.col(name).null_count() == 0).then(pl.col(name).sum().round(6)).alias(name)
                for name in _FLYING
            ],
            pl.col("is_estimated", "^says_.*$").any(),
            is_partial=pl.col("is_partial").any() | (pl.len() < months),
        )
        .with_columns(window_months=months)
    )


def _with_rates(rows: pl.DataFrame) -> pl.DataFrame:
    def per(amount: int, exposure: str) -> pl.Expr:
        return pl.when(pl.col(exposure) > 0).then(amount / pl.col(exposure))

    fewest, most = poisson_bounds(rows["reports"].cast(pl.Float64).to_numpy())
    hourly, by_reporter = per(1000, "flight_hours"), pl.col("pilot_reports", "maintenance_reports")
    interrupted = (pl.col("delays") + pl.col("cancellations")) * per(100, "departures_watched")
    return rows.with_columns(
        (by_reporter * per(1000, "hours_by_reporter")).name.suffix("_per_1000_hours"),
        (by_reporter * per(100, "departures_by_reporter")).name.suffix("_per_100_departures"),
        reports_per_1000_hours=pl.col("reports") * hourly,
        reports_per_1000_hours_lower=pl.lit(pl.Series(fewest)) * hourly,
        reports_per_1000_hours_upper=pl.lit(pl.Series(most)) * hourly,
        dispatch_reliability=pl.when("has_records").then(100 - interrupted),
        shutdowns_per_1000_engine_hours=pl.col("shutdowns") * per(1000, "engine_hours_watched"),
        status=pl.when(hourly.is_null())
        .then(pl.lit("no_exposure"))
        .when(~pl.col("has_records"))
        .then(pl.lit("no_records")),
    )


ANALYSIS = Analysis("metrics", compute, (FleetMetrics,), ("logbook",))
