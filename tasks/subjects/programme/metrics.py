"""Programme metrics from the logbook and the interruptions, by fleet, chapter and month."""

from dataclasses import dataclass

import polars as pl

from analytics.rates import poisson_bounds
from schemas.derived import Arrivals, Coverage
from schemas.feeds.sdr import SdrEvents
from schemas.results.programme import FleetMetrics
from schemas.results.result import WINDOWS
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.fact_tables import FITTED_ENGINES, FLYING, LOGBOOK, SIGNIFICANT
from tasks.facts.events import settled_until, with_share_arrived
from tasks.facts.exposure import cut_to, known_sum, marked_partial, monthly_flying, spans_of_fleets, within
from tasks.facts.fitted_engines import engines_of_tails
from tasks.facts.inputs import Inputs
from tasks.facts.interruptions import disrupted_departures, watched_for
from tasks.facts.logbook import ENTRIES
from tasks.facts.significant_events.gathering import shutdowns
from tasks.facts.tails import FLEET
from tasks.facts.windows import logbook_windows, windows_of_column
from tasks.modelling.verdicts import first_that_holds
from tasks.warehouse.database import registered

# With less than this in, a rate says more of the learnt delay than of the fleet.
_LEAST_SHARE_ARRIVED = 0.5


@dataclass(frozen=True)
class _Counted:
    """What is counted on one set of days, and the names of the flying on those days."""

    counts: tuple[str, ...]
    flying: dict[str, str]


_BY_REPORTER = ("pilot_reports", "maintenance_reports", "cabin_reports")
_COUNTED = {
    "logbook": _Counted(("reports",), {"hours_logged": "flight_hours"}),
    "reporters": _Counted(_BY_REPORTER, {"hours_by_reporter": "flight_hours", "departures_by_reporter": "departures"}),
    "delays": _Counted(("delays", "cancellations"), {"departures_watched": "departures"}),
    "shutdowns": _Counted(("shutdowns",), {"engine_hours_watched": "engine_hours"}),
}
_COUNTS = [name for counted in _COUNTED.values() for name in counted.counts]
_WATCHED_FLYING = [name for counted in _COUNTED.values() for name in counted.flying]
# The part of each whose records have come.
_ARRIVED = [f"{name}_arrived" for name in _WATCHED_FLYING]
_FLYING = ["flight_hours", "departures", "engine_hours", *_WATCHED_FLYING, *_ARRIVED]
_FLEET_MONTH = [*FLEET, "month"]

_REPORTS_BY_MONTH = f"""
    SELECT operator, model, ata, date_trunc('month', date)::DATE AS month, count, count(*) AS events FROM (
        SELECT tail, date, ata, unnest(['reports', reported_by || '_reports']) AS count FROM {ENTRIES} WHERE date <= $1
    ) JOIN windows USING (tail, count) WHERE date BETWEEN first_day AND last_day GROUP BY ALL
"""


def compute(inputs: Inputs) -> Results:
    logged = logbook_windows(inputs)
    kept = {
        "logbook": logged,
        "reporters": windows_of_column(inputs, logged, "reported_by"),
        "delays": watched_for(inputs, "delays"),
        "shutdowns": watched_for(inputs, "shutdowns"),
    }
    months = _counted_by_month(inputs, kept)
    if months.is_empty():
        return {}
    counts = (
        pl.concat([months.drop_nulls("ata"), months.with_columns(ata=pl.lit("all"))])
        .group_by(*FLEET, "ata", "month")
        .agg(pl.col("events").filter(pl.col("count") == name).sum().alias(name) for name in _COUNTS)
    )
    monthly = (
        counts.select(*FLEET, "ata")
        .unique()
        .join(_fleet_months(inputs, kept), on=FLEET)
        .join(counts, on=[*FLEET, "ata", "month"], how="left")
        .with_columns(pl.col(_COUNTS).fill_null(0))
        .sort(*FLEET, "ata", "month")
    )
    rolled = pl.concat(_rolled(monthly, months) for months in WINDOWS)
    settled = pl.when("says_logbook").then(settled_until(inputs, "logbook"))
    # A column that was not kept, like a logbook with no entry at all, must not read as a perfect record.
    rolled = rolled.with_columns(
        *[pl.when(f"says_{name}").then(pl.col(counted.counts)) for name, counted in _COUNTED.items()],
        has_records=(pl.col("reports").sum().over(*_FLEET_MONTH, "window_months") > 0) | ~pl.col("says_logbook"),
        is_provisional=pl.col("month").dt.month_end() > settled.otherwise(settled_until(inputs, "interruptions")),
    )
    working = {*_WATCHED_FLYING, *_ARRIVED, "has_records", "are_delays_listed"} - {"departures_watched"}
    return {FleetMetrics: _with_rates(rolled).drop("^says_.*$", *working).sort(*FLEET, "ata", "month", "window_months")}


def _counted_by_month(inputs: Inputs, kept: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """The `events` of each `count`, by fleet, chapter and month, on the days when they were kept."""
    of_reports = pl.concat(
        kept[name].with_columns(count=pl.lit(count))
        for name in ("logbook", "reporters")
        for count in _COUNTED[name].counts
    )
    with registered(inputs.db, "windows", of_reports):
        reports = inputs.frame(_REPORTS_BY_MONTH)
    disrupted = within(disrupted_departures(inputs), kept["delays"], keep=FLEET).with_columns(count="series")
    shut_down = within(shutdowns(inputs), kept["shutdowns"], keep=FLEET).with_columns(count=pl.lit("shutdowns"))
    others = [
        events.group_by(*FLEET, "ata", "count", month=pl.col("date").dt.month_start()).agg(events=pl.len())
        for events in (disrupted, shut_down)
    ]
    return pl.concat([reports, *others], how="diagonal_relaxed")


def _fleet_months(inputs: Inputs, kept: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """Each fleet's flying by month: on the days of its logbook, or else of its interruptions; and on each kind's own days."""
    flown: dict[str, pl.DataFrame] = {}
    for name, windows in kept.items():
        same = [flown[other] for other in flown if kept[other].equals(windows)]
        flown[name] = same[0] if same else _flying(inputs, windows)
    coverage = inputs.fleet_coverage
    spans = {
        "logbook": spans_of_fleets(coverage, "logbook"),
        "delays": spans_of_fleets(coverage, "interruptions", "delays"),
        "shutdowns": spans_of_fleets(coverage, "interruptions", "shutdowns"),
    }
    listed = spans_of_fleets(coverage, "utilization")
    months = pl.concat(
        marked_partial(
            flown[name], pl.concat([cut_to(own, listed), own.join(listed, on=FLEET, how="anti")]), "is_partial"
        )
        for name, own in spans.items()
    ).unique(_FLEET_MONTH, keep="first")
    for name, counted in _COUNTED.items():
        arrived = {f"{new}_arrived": pl.col(old) * pl.col("share_arrived") for new, old in counted.flying.items()}
        part = flown[name].select(_FLEET_MONTH, **counted.flying, **arrived, **{f"says_{name}": True})
        months = months.join(part, on=_FLEET_MONTH, how="left").with_columns(pl.col(f"says_{name}").fill_null(False))
        months = months.with_columns(pl.when(f"says_{name}").then(pl.col(*counted.flying, *arrived)).otherwise(0.0))
    of_the_feed = flown["delays"].select(_FLEET_MONTH, are_delays_listed="is_listed")
    return months.drop("is_listed").join(of_the_feed, on=_FLEET_MONTH, how="left")


def _flying(inputs: Inputs, windows: pl.DataFrame) -> pl.DataFrame:
    """`is_listed` holds where the interruptions feed has the month's records, rather than the logbook."""
    engine_hours = known_sum(pl.col("flight_hours") * pl.col("engines"))
    months = (
        monthly_flying(inputs.odometers, windows)
        .join(engines_of_tails(inputs).select("tail", "engines"), on="tail", how="left")
        .group_by(_FLEET_MONTH)
        .agg(
            pl.col("is_estimated").any(),
            flight_hours=known_sum("flight_hours"),
            departures=pl.when(pl.col("cycles").null_count() == 0).then(known_sum("cycles")),
            engine_hours=pl.when(pl.col("engines").null_count() == 0).then(engine_hours),
        )
    )
    listed = (
        windows.filter(records="interruptions").group_by(FLEET).agg(pl.col("first_day").min(), pl.col("last_day").max())
    )
    is_listed = pl.col("month").is_between(pl.col("first_day").dt.month_start(), "last_day").fill_null(False)
    months = months.join(listed, on=FLEET, how="left").with_columns(is_listed=is_listed).drop("first_day", "last_day")
    return with_share_arrived(inputs, months, windows)


def _rolled(monthly: pl.DataFrame, months: int) -> pl.DataFrame:
    return (
        monthly.rolling("month", period=f"{months}mo", group_by=[*FLEET, "ata"])
        .agg(
            pl.col(_COUNTS).sum(),
            *[
                pl.when(pl.col(name).null_count() == 0).then(pl.col(name).sum().round(6)).alias(name)
                for name in _FLYING
            ],
            pl.col("is_estimated", "are_delays_listed", "^says_.*$").any(),
            share_arrived=(pl.col("share_arrived").dot("flight_hours") / pl.col("flight_hours").sum())
            .fill_nan(1)
            .round(4),
            is_partial=pl.col("is_partial").any() | (pl.len() < months),
        )
        .with_columns(window_months=months)
    )


def _with_rates(rows: pl.DataFrame) -> pl.DataFrame:
    def per(amount: int, exposure: str) -> pl.Expr:
        reported_on = pl.col(f"{exposure}_arrived")
        return pl.when(reported_on > 0).then(amount / reported_on)

    fewest, most = poisson_bounds(rows["reports"].fill_null(0).cast(pl.Float64).to_numpy())
    hourly, by_reporter = per(1000, "hours_logged"), pl.col(_BY_REPORTER)
    interrupted = (pl.col("delays") + pl.col("cancellations")) * per(100, "departures_watched")
    return rows.with_columns(
        (by_reporter * per(1000, "hours_by_reporter")).name.suffix("_per_1000_hours"),
        (by_reporter * per(100, "departures_by_reporter")).name.suffix("_per_100_departures"),
        reports_per_1000_hours=pl.col("reports") * hourly,
        reports_per_1000_hours_lower=pl.lit(pl.Series(fewest)) * hourly,
        reports_per_1000_hours_upper=pl.lit(pl.Series(most)) * hourly,
        dispatch_reliability=pl.when(pl.col("has_records") | pl.col("are_delays_listed")).then(100 - interrupted),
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
    ("logbook", "interruptions"),
    reads=(*FLYING, Arrivals, Coverage, *LOGBOOK, SdrEvents, *FITTED_ENGINES, *SIGNIFICANT),
)
