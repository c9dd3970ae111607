"""What the SDRs say on their own: counts by month and system, rates, and the most reported parts and conditions."""

import polars as pl

from analytics.rates import poisson_bounds
from schemas.derived import Coverage, Registrations
from schemas.feeds.sdr import Sdr, SdrEvents
from schemas.results.sdr import SdrMonthly, SdrRates, SdrTopConditions, SdrTopParts
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.fact_tables import FLYING
from tasks.facts.coverage import spans_of
from tasks.facts.events import settled_until
from tasks.facts.exposure import cut_to, marked_partial, monthly_flying, spans_of_fleets, within
from tasks.facts.inputs import Inputs
from tasks.facts.operators import in_fleet_of_the_day
from tasks.facts.tails import FLEET, by_airframe
from tasks.facts.windows import flying_windows

_TOP = 25
_FLEET_MONTH = ["operator", "model", "month"]
_COUNTS = ["reports", "superseded_reports", "events", "unscheduled_landings", "events_of_unknown_stage"]

SDR_EVENTS = in_fleet_of_the_day(
    f"(SELECT * RENAME (operator AS designator, model AS series) FROM {by_airframe('core.sdr_events')})"
)
# An event goes by its aircraft's fleet of the day, whoever filed it, so that it meets its flying.
# It is a table, since three queries read it and the join is most of their work.
_REPORTS = f"""
    CREATE TEMP TABLE reports AS
    SELECT s.ata, ata_name, e.tail, event_id, part_name, part_condition, s.is_unscheduled_landing,
        superseded_by IS NOT NULL AS is_superseded, date_trunc('month', e.date)::DATE AS month,
        e.kind = 'unknown' AS is_of_unknown_stage,
        coalesce(e.operator, designator, 'unknown') AS operator, coalesce(e.model, series, 'unknown') AS model,
        e.control_number = s.control_number AS leads, e.is_unscheduled_landing AS is_landing_event
    FROM core.sdr s JOIN {SDR_EVENTS} e USING (event_id)
    WHERE e.date <= $1
"""


def compute(inputs: Inputs) -> Results:
    inputs.db.execute(_REPORTS, [inputs.as_of])
    monthly = inputs.frame("""
        SELECT operator, model, month, ata, ata_name, count(*) AS reports,
            count(*) FILTER (is_superseded) AS superseded_reports, count(*) FILTER (leads) AS events,
            count(*) FILTER (leads AND is_landing_event) AS unscheduled_landings,
            count(*) FILTER (leads AND is_of_unknown_stage) AS events_of_unknown_stage
        FROM reports GROUP BY ALL ORDER BY ALL
    """)
    return {
        SdrMonthly: monthly,
        SdrRates: _rates(inputs, monthly),
        SdrTopParts: _ranking(inputs, "part_name", "part_condition", "commonest_condition"),
        SdrTopConditions: _ranking(inputs, "part_condition", "part_name", "commonest_part"),
    }


def _ranking(inputs: Inputs, subject: str, companion: str, companion_as: str) -> pl.DataFrame:
    """Only the most reported are looked at closely."""
    return inputs.frame(f"""
        WITH current AS NOT MATERIALIZED (
            SELECT operator, model, event_id, tail, is_unscheduled_landing, {subject}, {companion}
            FROM reports WHERE NOT is_superseded AND {subject} IS NOT NULL
        ), ranked AS (
            SELECT operator, model, {subject}, sum(together)::BIGINT AS reports,
                first({companion} ORDER BY {companion} IS NULL, together DESC, {companion}) AS {companion_as},
                row_number() OVER (PARTITION BY operator, model ORDER BY sum(together) DESC, {subject}) AS rank
            FROM (SELECT operator, model, {subject}, {companion}, count(*) AS together FROM current GROUP BY ALL)
            GROUP BY operator, model, {subject} QUALIFY rank <= {_TOP}
        )
        SELECT operator, model, {subject}, reports, {companion_as}, rank, count(DISTINCT event_id) AS events,
            count(DISTINCT tail) AS tails, count(DISTINCT event_id) FILTER (is_unscheduled_landing) AS unscheduled_landings
        FROM current JOIN ranked USING (operator, model, {subject}) GROUP BY ALL ORDER BY operator, model, rank
    """)


def _rates(inputs: Inputs, monthly: pl.DataFrame) -> pl.DataFrame:
    spans = spans_of_fleets(inputs.fleet_coverage, "sdr")
    windows = cut_to(flying_windows(inputs), spans)
    flying = (
        monthly_flying(inputs.odometers, windows)
        .group_by(_FLEET_MONTH)
        .agg(pl.col("flight_hours").sum().round(6), pl.col("is_estimated").any())
    )
    exposed = (
        within(inputs.frame(f"SELECT tail, date FROM {by_airframe('core.sdr_events')}"), windows, keep=FLEET)
        .group_by("operator", "model", month=pl.col("date").dt.month_start())
        .agg(events_with_exposure=pl.len())
    )
    rates = (
        monthly.group_by(_FLEET_MONTH)
        .agg(pl.col(_COUNTS).sum())
        .join(flying, on=_FLEET_MONTH, how="full", coalesce=True)
        .join(exposed, on=_FLEET_MONTH, how="left")
        .with_columns(pl.col(*_COUNTS, "events_with_exposure").fill_null(0))
        .sort(_FLEET_MONTH)
    )
    fewest, most = poisson_bounds(rates["events_with_exposure"].cast(pl.Float64).to_numpy())
    has_flown = (pl.col("flight_hours") > 0).fill_null(False)
    per_thousand = pl.when(has_flown).then(1000 / pl.col("flight_hours"))
    # A fleet with no flying has no spans of its own, and goes by the feed's.
    unplaced = (
        rates.select(FLEET)
        .unique()
        .join(spans, on=FLEET, how="anti")
        .join(spans_of(inputs.coverage, "sdr"), how="cross")
    )
    return marked_partial(rates, pl.concat([spans, unplaced]), "is_partial_month").with_columns(
        events_per_1000_hours=pl.col("events_with_exposure") * per_thousand,
        events_per_1000_hours_lower=pl.lit(fewest) * per_thousand,
        events_per_1000_hours_upper=pl.lit(most) * per_thousand,
        is_provisional=pl.col("month").dt.month_end() > settled_until(inputs, "sdr"),
        status=pl.when(has_flown).then(pl.lit("ok")).otherwise(pl.lit("no_exposure")),
    )


ANALYSIS = Analysis(
    "sdr_trends",
    compute,
    (SdrMonthly, SdrRates, SdrTopParts, SdrTopConditions),
    ("sdr",),
    reads=(*FLYING, Coverage, Sdr, SdrEvents, Registrations),
)
