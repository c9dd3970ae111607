"""Tells an event that has come late, which is news, from one that came with a load of history, which is not."""

from datetime import date, timedelta

import polars as pl

from tasks.facts.inputs import Inputs
from tasks.warehouse.database import among, fetch_rows, registered
from tasks.warehouse.lineage import KEY_WITHOUT_SUFFIX, PLAIN_KEY_SQL

# An event is always news while it is recent, and never after a year.
_RECENT, _A_QUARTER, _A_YEAR = timedelta(days=14), timedelta(days=92), timedelta(days=366)
# A load of history has many old records, or a few from all over a time that its export had not reached back to.
_MANY, _A_FEW = 20, 3
# A large export brings many stragglers every night, but they are a small share of the records of their time.
_SHARE_OF_STRAGGLERS = 0.2

_SIGHTINGS = (
    "(SELECT s.*, source, file_id > {last_file_id} AS is_new FROM audit.sightings s JOIN audit.files USING (file_id))"
)
_DAYS = """
    SELECT feed, source, record_date AS date, count(*) FILTER (is_new) AS new, count(*) FILTER (NOT is_new) AS earlier FROM (
        SELECT feed, source, record_date, bool_and(is_new) AS is_new FROM {sightings}
        WHERE {feeds} AND record_date <= $1 GROUP BY feed, source, record_date, version
    ) GROUP BY ALL
"""
_SOURCES = f"""
    SELECT DISTINCT event, s.feed, source, r.date FROM {{sightings}} s
    JOIN late r ON r.feed = s.feed AND {PLAIN_KEY_SQL} = {KEY_WITHOUT_SUFFIX} WHERE is_new
"""
_FEEDS = ("logbook", "interruptions", "sdr", "utilization", "shop_visits")


def is_news(inputs: Inputs, events: pl.DataFrame, records: pl.DataFrame) -> pl.Series:
    """For events that no earlier night has listed."""
    today = inputs.as_of
    is_recent = events["date"] >= today - _RECENT
    older = events.filter(~is_recent, pl.col("date") >= today - _A_YEAR)
    last_look = fetch_rows(inputs.db, "FROM audit.event_searches")
    if older.is_empty() or not last_look:
        return is_recent
    sightings, last_night = _SIGHTINGS.format_map(last_look[0]), last_look[0]["as_of"]
    with registered(inputs.db, "late", records.join(older, on="event", how="semi")):
        sources = inputs.frame(_SOURCES.format(sightings=sightings))
    days = inputs.frame(_DAYS.format(sightings=sightings, feeds=among("feed", _FEEDS)))
    late = [
        event
        for feed, source, day, of_the_day in sources.group_by("feed", "source", "date").agg("event").iter_rows()
        if not _is_history(day, days.filter(feed=feed, source=source), days, today)
        for event in of_the_day
    ]
    has_come_since: pl.Series = (events["date"] > last_night) & (events["date"] >= today - _A_QUARTER)
    return is_recent | has_come_since | events["event"].is_in(late)


def _is_history(day: date, of_source: pl.DataFrame, of_project: pl.DataFrame, today: date) -> bool:
    """The frames count by `date` the records that are `new` since the last night, and the `earlier` ones."""
    reached, reached_by_any = (days.filter(pl.col("earlier") > 0)["date"].to_list() for days in (of_source, of_project))
    if not reached_by_any:
        return True
    # A monthly or a quarterly export goes on from where it stopped.
    old_until = min(max(*(reached or reached_by_any), today - _A_QUARTER), today - _RECENT)
    old = of_source.filter(pl.col("date") <= old_until, pl.col("new") > 0)
    if day > old_until or old["new"].sum() < _A_FEW:
        return False
    around = of_source.filter(pl.col("date").is_between(day - _A_QUARTER, min(day + _A_QUARTER, old_until)))
    if around["new"].sum() <= _SHARE_OF_STRAGGLERS * int((around["new"] + around["earlier"]).sum()):
        return False
    days = old["date"].to_list()
    reaches_back = day < min(reached, default=date.max) and max(days) - min(days) > _A_QUARTER
    return reaches_back or old["new"].sum() >= _MANY
