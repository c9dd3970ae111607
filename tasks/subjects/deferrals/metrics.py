"""The deferrals analysis: each item as it stands, and each fleet's months."""

from datetime import timedelta

import polars as pl

from schemas.feeds.deferrals import Deferrals
from schemas.results.deferrals import DeferralMetrics, DeferredItems
from schemas.table import columns_of
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.fact_tables import EVENTS
from tasks.facts.exposure import monthly_flying
from tasks.facts.inputs import Inputs
from tasks.facts.tails import FLEET
from tasks.facts.windows import flying_windows
from tasks.modelling.verdicts import first_that_holds
from tasks.subjects.deferrals.backlog import by_month, with_ends
from tasks.subjects.deferrals.items import load_items
from tasks.subjects.deferrals.lists import LEDGER
from tasks.subjects.deferrals.rates import FLEET_MONTH, monthly_rates
from tasks.subjects.deferrals.spans import watch_of

_NAMES = dict.fromkeys(FLEET, pl.String)
_SPANS = _NAMES | {"first_day": pl.Date, "last_day": pl.Date}


def compute(inputs: Inputs) -> Results:
    items, flying, quality = load_items(inputs), _fleet_months(inputs), inputs.settings.quality
    last_news = items.select(pl.max_horizontal("opened_on", "closed_on").max()).item()
    ended, spans = [], []
    backlogs = [pl.DataFrame(schema=_NAMES | {"month": pl.Date, "counted_on": pl.Date, "open_items": pl.Int64})]
    for fleet, own in items.partition_by(FLEET, as_dict=True).items():
        names = {name: pl.lit(value, pl.String) for name, value in zip(FLEET, fleet, strict=True)}
        watch = watch_of(
            own, flying.filter(pl.col(name) == names[name] for name in FLEET), inputs.as_of, quality.gap_days
        )
        own = with_ends(own, watch)
        is_stale = (
            min(last_news, watch.end) < inputs.as_of - timedelta(days=quality.stale_days) and own["is_open"].any()
        )
        status = first_that_holds(
            no_closings=pl.col("closed_by") == "assumed", out_of_date=pl.col("is_open") & is_stale
        )
        ended.append(own.with_columns(status=status))
        is_latest = pl.col("month") == watch.end.replace(day=1)
        backlogs.append(by_month(own, watch).with_columns(**names, is_stale=is_latest & is_stale))
        spans += [(*fleet, *span) for span in watch.complete]
    rates = monthly_rates(inputs, items, pl.DataFrame(spans, schema=_SPANS, orient="row"))
    months = _joined(rates, pl.concat(backlogs, how="diagonal_relaxed"), flying)
    listed = pl.concat(ended) if ended else pl.DataFrame()
    return {
        DeferredItems: listed.select(name for name in listed.columns if name in columns_of(DeferredItems)),
        DeferralMetrics: months,
    }


def _fleet_months(inputs: Inputs) -> pl.DataFrame:
    """Each fleet's `flight_hours` and `aircraft` by month, over so many `days`; and the `last_day` of its flying."""
    windows = flying_windows(inputs)
    months = monthly_flying(inputs.odometers, windows).group_by(FLEET_MONTH)
    days = pl.col("days").max()
    return months.agg(pl.col("flight_hours").sum().round(6), days=days, aircraft=pl.col("days").sum() / days).join(
        windows.group_by(FLEET).agg(pl.col("last_day").max()), on=FLEET
    )


def _joined(rates: pl.DataFrame, backlogs: pl.DataFrame, flying: pl.DataFrame) -> pl.DataFrame:
    doubts = {name: pl.col(name) if name in backlogs else pl.lit(False) for name in ("is_stale", "lacks_open_items")}
    is_cut_short = pl.col("counted_on") < pl.col("month").dt.month_end()
    return (
        rates.join(backlogs.with_columns(**doubts), on=FLEET_MONTH, how="full", coalesce=True, nulls_equal=True)
        .join(flying.select(*FLEET_MONTH, "aircraft"), on=FLEET_MONTH, how="left")
        .with_columns(
            is_partial=pl.coalesce("is_partial", is_cut_short),
            open_per_aircraft=pl.col("open_items") / pl.col("aircraft"),
            status=first_that_holds(
                closed_items_only=pl.col("lacks_open_items"),
                out_of_date=pl.col("is_stale"),
                no_exposure=pl.col("source").is_not_null() & (pl.col("flight_hours").fill_null(0) <= 0),
            ),
        )
        .drop("aircraft", *doubts)
        .sort(FLEET_MONTH)
    )


ANALYSIS = Analysis(
    "deferrals",
    compute,
    (DeferredItems, DeferralMetrics),
    ("deferrals", "logbook"),
    reads=(Deferrals, *EVENTS, *LEDGER),
)
