"""Programme metrics from the logbook, by fleet, chapter and month."""

import polars as pl

from analytics.rates import poisson_bounds
from schemas.derived import Arrivals, Coverage
from schemas.feeds.aircraft import Aircraft
from schemas.feeds.sdr import SdrEvents
from schemas.results.programme import FleetMetrics
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.fact_tables import FLYING, LOGBOOK
from tasks.facts.events import disrupted_departures, event_windows, settled_until, windows_of_column, with_share_arrived
from tasks.facts.exposure import cut_to, known_sum, marked_partial, monthly_flying, spans_of_fleets
from tasks.facts.inputs import Inputs
from tasks.facts.logbook import ENTRIES
from tasks.facts.tails import FLEET, by_airframe
from tasks.modelling.verdicts import first_that_holds
from tasks.warehouse.database import registered

WINDOWS = (1, 3, 12)
# With less than this in, a rate says more of the learnt delay than of the fleet.
_LEAST_SHARE_ARRIVED = 0.5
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

# A column may have been kept on some tails and days only. An engine is shut down once a flight, however many write of it.
_BY_MONTH = f"""
    WITH entries AS NOT MATERIALIZED (FROM {ENTRIES} WHERE date <= $1), counted AS (
        SELECT tail, date, ata, unnest(['reports', reported_by || '_reports']) AS count FROM entries
        UNION ALL SELECT tail, date, ata, series FROM disrupted
        UNION ALL (
            SELECT tail, date, ata, 'shutdowns' FROM entries WHERE engine_shutdown
            QUALIFY row_number() OVER (PARTITION BY tail, date, flight ORDER BY record_key) = 1
        )
    )
    SELECT operator, model, ata, date_trunc('month', date)::DATE AS month,
        {", ".join(f"count(*) FILTER (c.count = '{name}') AS {name}" for name in _COUNTS)}
    FROM counted c JOIN windows w ON w.tail = c.tail AND w.count = c.count AND date BETWEEN first_day AND last_day GROUP BY ALL
"""


def compute(inputs: Inputs) -> Results:
    windows = event_windows(inputs, landings=False).filter(records="logbook")
    kept = {name: windows_of_column(inputs, windows, name) for name in _OF_COLUMN}
    of_counts = {"reports": windows} | {
        count: kept[name] for name, (counts, _) in _OF_COLUMN.items() for count in counts
    }
    by_count = pl.concat(rows.with_columns(count=pl.lit(count)) for count, rows in of_counts.items())
    with registered(inputs.db, "windows", by_count), registered(inputs.db, "disrupted", disrupted_departures(inputs)):
        months = inputs.frame(_BY_MONTH)
    if months.is_empty():
        return {}
    counts = (
        pl.concat([months.drop_nulls("ata"), months.with_columns(ata=pl.lit("all"))])
        .group_by(*FLEET, "ata", "month")
        .agg(pl.col(_COUNTS).sum())
    )
    monthly = (
        counts.select(*FLEET, "ata")
        .unique()
        .join(_fleet_months(inputs, windows, kept), on=FLEET)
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
    working = ("has_records", "^says_.*$", "hours_by_reporter", "departures_by_reporter", "engine_hours_watched")
    return {FleetMetrics: _with_rates(rolled).drop(working).sort(*FLEET, "ata", "month", "window_months")}


def _fleet_months(inputs: Inputs, windows: pl.DataFrame, kept: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """Each fleet's flying by month: on the days of its logbook, and on those of each optional column."""
    engines = inputs.frame(f"SELECT tail, max(engines) AS engines FROM {by_airframe('core.aircraft')} GROUP BY tail")
    whole = _flying(inputs, windows, engines)
    logged, flown = (spans_of_fleets(inputs.fleet_coverage, feed) for feed in ("logbook", "utilization"))
    both = pl.concat([cut_to(logged, flown), logged.join(flown, on=FLEET, how="anti")])
    months = marked_partial(whole, both, "is_partial")
    for name, (_, renamed) in _OF_COLUMN.items():
        part = whole if kept[name].equals(windows) else _flying(inputs, kept[name], engines)
        months = months.join(
            part.select(_FLEET_MONTH, **renamed, **{f"says_{name}": True}), on=_FLEET_MONTH, how="left"
        )
        months = months.with_columns(pl.col(f"says_{name}").fill_null(False))
        months = months.with_columns(pl.when(f"says_{name}").then(pl.col(list(renamed))).otherwise(0.0))
    return with_share_arrived(inputs, months, windows)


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
            share_arrived=(pl.col("share_arrived").dot("flight_hours") / pl.col("flight_hours").sum())
            .fill_nan(1)
            .round(4),
            is_partial=pl.col("is_partial").any() | (pl.len() < months),
        )
        .with_columns(window_months=months)
    )


def _with_rates(rows: pl.DataFrame) -> pl.DataFrame:
    def per(amount: int, exposure: str) -> pl.Expr:
        reported_on = pl.col(exposure) * pl.col("share_arrived")
        return pl.when(reported_on > 0).then(amount / reported_on)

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
        status=first_that_holds(
            no_exposure=pl.col("flight_hours").fill_null(0) <= 0,
            no_records=~pl.col("has_records"),
            unreconciled=pl.col("share_arrived") < _LEAST_SHARE_ARRIVED,
        ),
    )


ANALYSIS = Analysis(
    "metrics",
    compute,
    (FleetMetrics,),
    ("logbook",),
    reads=(*FLYING, Arrivals, Coverage, *LOGBOOK, SdrEvents, Aircraft),
)
