"""Where a fleet's flying is missing from the utilization feed, as against not flown."""

from dataclasses import dataclass

import polars as pl

from analytics.coverage import covered_spans
from tasks.facts.exposure import DAY
from tasks.facts.tails import FLEET, by_airframe
from tasks.warehouse.database import Connection, fetch, registered

_SILENCES = {"operator": pl.String, "model": pl.String, "eve": pl.Date, "date": pl.Date}
# A fleet is taken to be flying while it has this share of its usual reports and removals, and at least so many.
_SHARE_OF_USUAL, _FEWEST_SIGNS = 1 / 3, 5
_IS_FLYING = pl.col("during") >= _SHARE_OF_USUAL * pl.col("usual")

_SIGNS_OF_FLYING = f"""
    WITH signs AS (
        SELECT operator, model, day FROM (
            SELECT tail, date AS day FROM {by_airframe("core.logbook")} WHERE reported_by IS DISTINCT FROM 'maintenance'
            UNION SELECT tail, removed_on FROM {by_airframe("core.component_records")} WHERE removal_type = 'unscheduled'
        ) JOIN names USING (tail)
    )
    SELECT operator, model, eve, date, count(*) FILTER (day > eve AND day <= date) AS during,
        count(*) FILTER (day <= eve AND day > eve - 365) / least(365, 1 + eve - min(day)) * (date - eve) AS usual
    FROM silences JOIN signs USING (operator, model) GROUP BY operator, model, eve, date
"""


@dataclass(frozen=True)
class ListedFlying:
    """`fleets` has each fleet's `first_day` and `last_day` with a row, and the day until which it is `known_until`.

    `gaps` are a fleet's silences, after `eve` and until `date`, in which it went on flying. `feed_gaps` are everyone's,
    once for each fleet whose other records do not show that it stood.
    """

    fleets: pl.DataFrame
    gaps: pl.DataFrame
    feed_gaps: pl.DataFrame


def listed_flying(
    db: Connection, utilization: pl.DataFrame, names: pl.DataFrame, spans: pl.DataFrame, gap_days: int
) -> ListedFlying:
    """`spans` are those of the whole feed. A fleet without rows stood still, unless its other records say otherwise."""
    feed_gaps = spans.select(eve="last_day", date=pl.col("first_day").shift(-1) - DAY).drop_nulls()
    feed_end = pl.lit(spans["last_day"].max(), pl.Date)
    begins = pl.when(period="month").then(pl.col("date").dt.month_start()).otherwise("date")
    rows = utilization.select("tail", "date", begins=begins).join(names, on="tail").drop("tail").unique()
    fleets = rows.group_by(FLEET).agg(first_day=pl.col("begins").min(), last_day=pl.col("date").max())
    of_fleets = fleets.select(FLEET).join(feed_gaps, how="cross")
    stood = _with_signs(db, of_fleets, names).filter(pl.col("usual") >= _FEWEST_SIGNS, ~_IS_FLYING)
    of_fleets = of_fleets.join(stood, on=list(_SILENCES), how="anti")
    if fleets.height < 2:
        return ListedFlying(fleets.with_columns(known_until=feed_end), pl.DataFrame(schema=_SILENCES), of_fleets)

    ended = fleets.filter(pl.col("last_day") < feed_end).select(*FLEET, eve="last_day", date=feed_end)
    inner = _inner_silences(rows, gap_days).join(feed_gaps, on=["eve", "date"], how="anti")
    silences = _with_signs(db, pl.concat([ended, inner]), names)
    missing = silences.filter(_IS_FLYING, pl.col("during") >= _FEWEST_SIGNS).select(list(_SILENCES)).sort(*FLEET, "eve")
    stopped = missing.filter(pl.col("date") == feed_end).select(*FLEET, known_until="eve")
    fleets = fleets.join(stopped, on=FLEET, how="left").with_columns(pl.col("known_until").fill_null(feed_end))
    return ListedFlying(fleets, missing.filter(pl.col("date") < feed_end), of_fleets)


def _inner_silences(rows: pl.DataFrame, gap_days: int) -> pl.DataFrame:
    days = rows.select(*FLEET, day=pl.date_ranges("begins", "date")).explode("day").unique().sort("day")
    silences = []
    for fleet, listed in days.partition_by(FLEET, as_dict=True).items():
        first, last = covered_spans(listed["day"].cast(pl.Int64).to_numpy(), gap_days)
        silences += [(*fleet, int(eve), int(resumed) - 1) for eve, resumed in zip(last[:-1], first[1:], strict=True)]
    return pl.DataFrame(silences, schema=_SILENCES, orient="row")


def _with_signs(db: Connection, silences: pl.DataFrame, names: pl.DataFrame) -> pl.DataFrame:
    """Adds the reports and removals `during` each silence, and those `usual` in as many days before it."""
    if silences.is_empty():
        return silences.with_columns(during=pl.lit(0), usual=pl.lit(0.0)).clear()
    with registered(db, "silences", silences), registered(db, "names", names):
        return fetch(db, _SIGNS_OF_FLYING).with_columns(pl.col("usual").fill_nan(0).fill_null(0))
