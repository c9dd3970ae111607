"""Programme metrics from the logbook, by fleet, chapter and month."""

import polars as pl

from analytics.rates import poisson_bounds
from schemas.results.programme import FleetMetrics
from tasks.analysis.declarations import Analysis, Results
from tasks.derive.coverage import spans_of
from tasks.derive.events import FLEET, event_windows, settled_until
from tasks.derive.exposure import is_partial_month, known_sum, monthly_flying, within
from tasks.derive.inputs import Inputs

WINDOWS = (1, 3, 12)
_COUNTS = ["reports", "pilot_reports", "maintenance_reports", "delays", "cancellations", "shutdowns"]
_FLYING = ["flight_hours", "departures", "engine_hours"]

# A departure is a tail's flight, or its day where no flight is named. Its worst interruption stands for it.
_ENTRIES = """
    SELECT tail, date, ata, reported_by, interruption IS NOT NULL OR delay_minutes IS NOT NULL AS says_interruptions,
        engine_shutdown IS NOT NULL AS says_shutdowns,
        coalesce(interruption = 'cancellation', false) AS is_cancelled,
        NOT is_cancelled AND coalesce(delay_minutes > 15, interruption = 'delay', false) AS is_delayed,
        row_number() OVER (departure ORDER BY is_cancelled DESC, is_delayed DESC, delay_minutes DESC, record_key) = 1 AS is_worst,
        engine_shutdown AND row_number() OVER (departure ORDER BY engine_shutdown DESC, record_key) = 1 AS is_shutdown
    FROM core.logbook WHERE date <= $1 WINDOW departure AS (PARTITION BY tail, date, flight)
"""


def compute(inputs: Inputs) -> Results:
    windows = event_windows(inputs, landings=False).filter(records="logbook")
    entries = within(inputs.frame(_ENTRIES), windows, keep=FLEET).with_columns(month=pl.col("date").dt.month_start())
    if entries.is_empty():
        return {}
    flying = (
        monthly_flying(inputs.odometers, windows)
        .join(inputs.frame("SELECT tail, engines FROM core.aircraft"), on="tail", how="left")
        .group_by(*FLEET, "month")
        .agg(
            pl.col("is_estimated").any(),
            flight_hours=known_sum("flight_hours"),
            departures=pl.when(pl.col("cycles").null_count() == 0).then(known_sum("cycles")),
            engine_hours=pl.when(pl.col("engines").null_count() == 0).then(
                known_sum(pl.col("flight_hours") * pl.col("engines"))
            ),
        )
    )
    entries = pl.concat([entries, entries.with_columns(ata=pl.lit("all"))])
    counts = entries.group_by(*FLEET, "ata", "month").agg(
        reports=pl.len(),
        pilot_reports=(pl.col("reported_by") == "pilot").sum(),
        maintenance_reports=(pl.col("reported_by") == "maintenance").sum(),
        delays=(pl.col("is_delayed") & pl.col("is_worst")).sum(),
        cancellations=(pl.col("is_cancelled") & pl.col("is_worst")).sum(),
        shutdowns=pl.col("is_shutdown").sum(),
    )
    says = entries.group_by(FLEET).agg(
        pl.col("says_interruptions", "says_shutdowns").any(), says_who=pl.col("reported_by").count() > 0
    )
    monthly = (
        counts.select(*FLEET, "ata")
        .unique()
        .join(flying, on=FLEET)
        .join(counts, on=[*FLEET, "ata", "month"], how="left")
        .with_columns(pl.col(_COUNTS).fill_null(0), is_partial=is_partial_month(spans_of(inputs.coverage, "logbook")))
        .sort(*FLEET, "ata", "month")
    )
    rolled = pl.concat(_rolled(monthly, months) for months in WINDOWS).join(says, on=FLEET)
    # A column that a logbook never fills must not read as a perfect record.
    rolled = rolled.with_columns(
        pl.when("says_interruptions").then(pl.col("delays", "cancellations")),
        pl.when("says_shutdowns").then(pl.col("shutdowns")),
        pl.when("says_who").then(pl.col("pilot_reports", "maintenance_reports")),
        is_provisional=pl.col("month").dt.month_end() > settled_until(inputs, "logbook"),
    )
    return {FleetMetrics: _with_rates(rolled).sort(*FLEET, "ata", "month", "window_months")}


def _rolled(monthly: pl.DataFrame, months: int) -> pl.DataFrame:
    return (
        monthly.rolling("month", period=f"{months}mo", group_by=[*FLEET, "ata"])
        .agg(
            pl.col(_COUNTS).sum(),
            *[
                pl.when(pl.col(name).null_count() == 0).then(pl.col(name).sum().round(6)).alias(name)
                for name in _FLYING
            ],
            pl.col("is_estimated").any(),
            is_partial=pl.col("is_partial").any() | (pl.len() < months),
        )
        .with_columns(window_months=months)
    )


def _with_rates(rows: pl.DataFrame) -> pl.DataFrame:
    def per(amount: int, exposure: str) -> pl.Expr:
        return pl.when(pl.col(exposure) > 0).then(amount / pl.col(exposure))

    fewest, most = poisson_bounds(rows["reports"].cast(pl.Float64).to_numpy())
    hourly, per_departure = per(1000, "flight_hours"), per(100, "departures")
    return rows.with_columns(
        (pl.col("reports", "pilot_reports", "maintenance_reports") * hourly).name.suffix("_per_1000_hours"),
        (pl.col("pilot_reports", "maintenance_reports") * per_departure).name.suffix("_per_100_departures"),
        reports_per_1000_hours_lower=pl.lit(pl.Series(fewest)) * hourly,
        reports_per_1000_hours_upper=pl.lit(pl.Series(most)) * hourly,
        dispatch_reliability=100 - (pl.col("delays") + pl.col("cancellations")) * per_departure,
        shutdowns_per_1000_engine_hours=pl.col("shutdowns") * per(1000, "engine_hours"),
        status=pl.when(hourly.is_null()).then(pl.lit("no_exposure")),
    )


ANALYSIS = Analysis("metrics", compute, (FleetMetrics,), ("logbook",))
