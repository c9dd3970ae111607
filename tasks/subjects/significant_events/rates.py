"""Shutdown and unscheduled removal rates, by fleet, engine type and month."""

import polars as pl

from analytics.rates import poisson_bounds
from schemas.derived import Coverage, UnitCoverage
from schemas.results.result import WINDOWS
from schemas.results.significant_events import EngineRates
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.fact_tables import EVENTS, FITTED_ENGINES, SIGNIFICANT
from tasks.facts.exposure import cut_to, marked_partial, monthly_flying, spans_of_fleets, within
from tasks.facts.fitted_engines import engines_of_tails
from tasks.facts.inputs import Inputs
from tasks.facts.interruptions import watched_for
from tasks.facts.significant_events.accounts import OWN_FLEETS
from tasks.facts.significant_events.gathering import shutdowns
from tasks.facts.tails import FLEET, by_airframe
from tasks.facts.windows import flying_windows
from tasks.modelling.verdicts import first_that_holds

_GROUP = [*FLEET, "engine_model"]
_TAIL_MONTH = [*FLEET, "tail", "month"]
_MONTH = pl.col("date").dt.month_start().alias("month")
_HOURS = ("engine_hours", "engine_hours_watched", "etops_flights", "etops_aircraft", "removal_engine_hours")
_COUNTS = (
    "shutdowns",
    "shutdowns_unwatched",
    "shutdowns_from_words",
    "etops_shutdowns",
    "etops_unknown",
    "unscheduled_removals",
)

_ETOPS_SHARES = f"""
    SELECT tail, date_trunc('month', date)::DATE AS month,
        least(sum(etops_hours) / nullif(sum(flight_hours), 0), 1) AS etops_share
    FROM {by_airframe("core.utilization")} WHERE date <= $1 AND EXISTS (FROM core.utilization WHERE etops_hours > 0)
    GROUP BY ALL HAVING sum(etops_hours) IS NOT NULL
"""
_REMOVALS = "SELECT tail, removed_on AS date FROM core.engine_runs WHERE is_failure AND removed_on <= $1"
# Runs begin years before the removals that end them were first exported, so the feed's own first day says too much.
# A fleet's removals can be counted only if each says which aircraft it was from, and some say whether they were planned.
_REMOVALS_COVERED = """
    WITH runs AS (
        SELECT r.*, f.operator, f.model AS aircraft_model, records_begin FROM core.engine_runs r LEFT JOIN core.fleet f USING (tail)
        LEFT JOIN core.unit_coverage u ON u.feed = 'shop_visits' AND u.subject = r.family
    ), families AS (
        SELECT family, coalesce(max(records_begin), (SELECT date_trunc('month', min(removed_on))::DATE FROM runs)) AS begins,
            count(*) FILTER (is_failure AND (tail IS NULL OR removed_on IS NULL)) AS unplaced FROM runs GROUP BY family
    ), fleets AS (
        SELECT operator, aircraft_model AS model, max(begins) AS begins FROM runs JOIN families USING (family)
        WHERE operator IS NOT NULL AND EXISTS (FROM core.shop_visits WHERE planned IS NOT NULL)
        GROUP BY ALL HAVING max(unplaced) = 0 AND max(begins) IS NOT NULL
    )
    SELECT operator, model, greatest(first_day, begins) AS first_day, least(last_day, $1) AS last_day
    FROM fleets, core.coverage WHERE feed = 'shop_visits'
"""


def compute(inputs: Inputs) -> Results:
    flown, own = flying_windows(inputs), inputs.frame(OWN_FLEETS)
    flown = flown.join(own, on=FLEET, how="semi") if own.height else flown
    if flown.is_empty():
        return {}
    monthly = _tail_months(inputs, flown).group_by(*_GROUP, "month").agg(_totals())
    recorded = spans_of_fleets(inputs.fleet_coverage, "utilization")
    estimated = spans_of_fleets(inputs.fleet_coverage, "sdr").join(recorded, on=FLEET, how="anti")
    monthly = marked_partial(monthly, pl.concat([recorded, estimated]), "is_partial").sort(*_GROUP, "month")
    rolled = pl.concat(
        monthly.rolling("month", period=f"{months}mo", group_by=_GROUP)
        .agg(*_totals(), is_partial=pl.col("is_partial").any() | (pl.len() < months))
        .with_columns(window_months=months)
        for months in WINDOWS
    )
    return {EngineRates: _with_rates(rolled).sort(*_GROUP, "month", "window_months")}


def _totals() -> list[pl.Expr]:
    """Hours are unknown if any of their parts is."""
    hours = [pl.when(pl.col(name).null_count() == 0).then(pl.col(name).sum().round(6)).alias(name) for name in _HOURS]
    return [*hours, pl.col(_COUNTS).sum(), pl.col("etops_minutes", "is_watched", "has_removals", "has_etops").max()]


def _tail_months(inputs: Inputs, flown: pl.DataFrame) -> pl.DataFrame:
    """Each aircraft's hours and events by month."""
    watched, covered = watched_for(inputs, "shutdowns"), cut_to(flown, inputs.frame(_REMOVALS_COVERED))
    months = monthly_flying(inputs.odometers, flown).select(*_TAIL_MONTH, "flight_hours")
    for name, windows in (("hours_watched", watched), ("hours_covered", covered)):
        part = monthly_flying(inputs.odometers, windows).select(*_TAIL_MONTH, pl.col("flight_hours").alias(name))
        months = months.join(part, on=_TAIL_MONTH, how="left")
    removals = within(inputs.frame(_REMOVALS), covered, keep=FLEET).group_by(*FLEET, "tail", _MONTH)
    months = (
        months.join(engines_of_tails(inputs), on="tail", how="left")
        .join(inputs.frame(_ETOPS_SHARES), on=["tail", "month"], how="left")
        .join(_shutdowns_by_month(inputs, flown, watched), on=_TAIL_MONTH, how="left")
        .join(removals.len("unscheduled_removals"), on=_TAIL_MONTH, how="left")
    )
    engines, is_approved = pl.col("engines"), pl.col("etops_minutes").is_not_null()
    hours_watched = pl.col("hours_watched").fill_null(0) * engines
    # Where the roster names the approved aircraft, the others fly no ETOPS, whatever a record leaves unsaid.
    flies_none = (
        ~is_approved & (is_approved.any() if months.height else False) & (pl.col("etops_shutdowns").fill_null(0) == 0)
    )
    return months.with_columns(
        engine_hours=pl.col("flight_hours") * engines,
        engine_hours_watched=hours_watched,
        etops_flights=pl.when(hours_watched == 0)
        .then(0)
        .otherwise(hours_watched * pl.coalesce("etops_share", pl.when(flies_none).then(0))),
        etops_aircraft=pl.when(flies_none).then(0).when(is_approved.any()).then(hours_watched),
        etops_unknown=pl.when(~flies_none).then("etops_unknown"),
        removal_engine_hours=pl.col("hours_covered").fill_null(0) * engines,
        is_watched=pl.col("hours_watched").is_not_null(),
        has_removals=pl.col("hours_covered").is_not_null(),
        has_etops=(is_approved | (pl.col("etops_share") > 0) | (pl.col("etops_shutdowns") > 0)).any().over(_GROUP),
    )


def _shutdowns_by_month(inputs: Inputs, flown: pl.DataFrame, watched: pl.DataFrame) -> pl.DataFrame:
    events = shutdowns(inputs).with_row_index("event")
    was_watched = pl.col("event").is_in(within(events, watched)["event"].implode())
    return (
        within(events, flown, keep=FLEET)
        .group_by(*FLEET, "tail", _MONTH)
        .agg(
            shutdowns=pl.len(),
            shutdowns_unwatched=(~was_watched).sum(),
            shutdowns_from_words=(pl.col("known_from") == "words").sum(),
            etops_shutdowns=pl.col("etops").sum(),
            etops_unknown=pl.col("etops").null_count(),
        )
    )


def _with_rates(rows: pl.DataFrame) -> pl.DataFrame:
    hours, watched = pl.col("engine_hours"), pl.col("engine_hours_watched")
    is_known = pl.col("is_watched") | (pl.col("shutdowns") > 0)
    all_were_watched = pl.col("is_watched") & (pl.col("shutdowns_unwatched") == 0)
    basis = first_that_holds(
        etops_flights=pl.col("etops_flights") > 0, etops_aircraft=pl.col("etops_aircraft") > 0, whole_fleet=watched > 0
    )
    rows = rows.with_columns(etops_hours_basis=pl.when("has_etops").then(basis)).with_columns(
        pl.when(is_known).then(pl.col("shutdowns", "shutdowns_from_words", "shutdowns_unwatched")),
        pl.when(is_known, pl.col("etops_unknown") == 0).then("etops_shutdowns"),
        pl.when("has_removals").then(pl.col("unscheduled_removals", "removal_engine_hours")),
        engine_hours_watched=pl.when("is_watched").then(watched),
        etops_engine_hours=pl.coalesce(
            pl.when(etops_hours_basis=name).then(column)
            for name, column in (
                ("etops_flights",) * 2,
                ("etops_aircraft",) * 2,
                ("whole_fleet", "engine_hours_watched"),
            )
        ),
        is_partial=pl.col("is_partial") | (pl.col("is_watched") & (watched < 0.99 * hours)).fill_null(False),
        status=first_that_holds(
            no_exposure=hours.fill_null(0) <= 0,
            shutdowns_not_recorded=~all_were_watched,
            shutdowns_from_words=pl.col("shutdowns_from_words") > 0,
        ),
    )
    # A shutdown on a day that nothing watched has no hours to go with it. No rate may read 0 beside it.
    counted = pl.col("shutdowns") - pl.col("shutdowns_unwatched")
    rates = {
        **_rate(rows, pl.when(all_were_watched | (counted > 0)).then(counted).alias("shutdowns"), watched),
        **_rate(rows, pl.when(all_were_watched).then("etops_shutdowns"), pl.col("etops_engine_hours")),
        **_rate(rows, pl.col("unscheduled_removals"), pl.col("removal_engine_hours")),
    }
    working = (
        "etops_flights",
        "etops_aircraft",
        "etops_unknown",
        "is_watched",
        "has_removals",
        "has_etops",
    )
    return rows.with_columns(**rates).drop(working)


def _rate(rows: pl.DataFrame, count: pl.Expr, hours: pl.Expr) -> dict[str, pl.Expr]:
    """The rate is named for the count."""
    counts = rows.select(count).to_series()
    each = pl.when(hours > 0, count.is_not_null()).then(1000 / hours)
    lower, upper = (pl.Series(bound) for bound in poisson_bounds(counts.fill_null(0).cast(pl.Float64).to_numpy()))
    name = f"{counts.name}_per_1000_engine_hours"
    return {name: count * each, f"{name}_lower": each * lower, f"{name}_upper": each * upper}


ANALYSIS = Analysis(
    "engine_rates",
    compute,
    (EngineRates,),
    ("logbook", "interruptions", "sdr", "shop_visits"),
    reads=(*EVENTS, *SIGNIFICANT, *FITTED_ENGINES, Coverage, UnitCoverage),
)
