"""Completeness and freshness of each feed."""

import polars as pl

from schemas.audit import Quarantine, Warnings
from schemas.derived import Coverage
from schemas.feeds.catalogue import FEEDS
from schemas.feeds.feed import Feed
from schemas.results.quality import ColumnCompleteness, DataQuality
from tasks.analysis.declarations import Analysis, Results
from tasks.facts.coverage import last_day_of
from tasks.facts.inputs import Inputs
from tasks.modelling.verdicts import first_that_holds

# Silence in these is no sign of a broken export: aircraft join, and go to a check or the shop, only now and then.
_OCCASIONAL = (
    *("aircraft", "fleet_plan", "heavy_checks", "shop_visits", "task_results"),
    *("parts", "task_catalogue", "actions", "targets"),
)
# Few exports have these, and none needs to.
_SELDOM_GIVEN = (
    "time_of_day",
    "landed_at",
    "installed_at",
    "removed_at",
    "part_number_on",
    "serial_number_on",
    "hours_since_installation",
    "cycles_since_installation",
    "run_number",
    "cycle_limit",
    "cycles_remaining",
    "induced",
    "borrowed",
    "revised_on",
    "station",
    "delay_code",
    "chargeable",
    *(f"delay_{name}_{number}" for name in ("minutes", "code") for number in (2, 3, 4)),
    "is_deleted",
)


def compute(inputs: Inputs) -> Results:
    columns = pl.concat(_filled(inputs, feed) for feed in FEEDS.values())
    feeds = pl.concat(_dates(inputs, feed) for feed in FEEDS.values())
    used = columns.group_by("feed").agg(
        pl.col("records").first(), pl.col("completeness").filter(pl.col("filled") > 0).mean()
    )
    findings = inputs.frame("""
        SELECT * FROM (SELECT feed, count(*) AS rows_quarantined FROM audit.quarantine WHERE is_open GROUP BY ALL)
        FULL JOIN (SELECT feed, count(*) AS warnings FROM audit.warnings WHERE is_open GROUP BY ALL) USING (feed)
        FULL JOIN (
            SELECT feed, max(last_day) - min(first_day) + 1 - sum(last_day - first_day + 1)::BIGINT AS gap_days
            FROM core.coverage WHERE first_day <= $1 GROUP BY ALL
        ) USING (feed)
    """)
    is_late = (pl.col("age_days") > inputs.settings.quality.stale_days) & ~pl.col("feed").is_in(_OCCASIONAL)
    # A list of nothing but shutdowns is silent for months. Its coverage ends only where that is beyond chance.
    if watched_until := last_day_of(inputs.coverage, "interruptions"):
        is_late &= (pl.col("feed") != "interruptions") | (
            (inputs.as_of - watched_until).days > inputs.settings.quality.stale_days
        )
    status = first_that_holds(
        no_data=pl.col("records") == 0, out_of_date=is_late, has_gaps=pl.col("gap_days") > 0, ok=True
    )
    quality = (
        feeds.join(used, on="feed", how="left", maintain_order="left")
        .join(findings, on="feed", how="left", maintain_order="left")
        .with_columns(pl.col("rows_quarantined", "warnings").fill_null(0), status=status)
    )
    is_worth_listing = (pl.col("filled") > 0) | ~pl.col("column_name").is_in(_SELDOM_GIVEN)
    return {DataQuality: quality, ColumnCompleteness: columns.filter(pl.col("records") > 0, is_worth_listing)}


def _filled(inputs: Inputs, feed: Feed) -> pl.DataFrame:
    counts = ", ".join(f'count("{name}") AS "{name}"' for name in feed.readings)
    return (
        inputs.frame(f"SELECT count(*) AS records, {counts} FROM {feed.table.__table__}")
        .unpivot(index="records", variable_name="column_name", value_name="filled")
        .with_columns(feed=pl.lit(feed.name), completeness=pl.col("filled") / pl.col("records"))
    )


def _dates(inputs: Inputs, feed: Feed) -> pl.DataFrame:
    return inputs.frame(f"""
        SELECT '{feed.name}' AS feed, min(day) AS first_date, max(day) AS last_date, $1 - max(day) AS age_days
        FROM (SELECT unnest([{", ".join(feed.dated_by)}]) AS day FROM {feed.table.__table__}) WHERE day <= $1
    """)


ANALYSIS = Analysis(
    "data_quality",
    compute,
    (DataQuality, ColumnCompleteness),
    reads=(*(feed.table for feed in FEEDS.values()), Coverage, Quarantine, Warnings),
)
