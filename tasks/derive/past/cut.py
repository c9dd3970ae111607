"""Puts the records as they stood on the as-of date in front of the stored ones, for the rest of the night.

Whatever then reads a feed's table cannot see a later record, and needs no condition of its own. Nothing stored changes.
"""

from collections.abc import Mapping
from datetime import date

from schemas.feeds.catalogue import FEEDS
from schemas.feeds.feed import Feed
from schemas.feeds.sdr import SdrEvents
from schemas.table import Table
from tasks.derive.doubts import Doubts
from tasks.derive.past.list_days import Hindsight
from tasks.derive.past.reopened import components_on, engine_runs_on
from tasks.derive.sdr.links import link_reports
from tasks.runtime.context import Night
from tasks.warehouse.database import Connection, identifier, look_first_in, registered, scalar

ON_WING = {"components": components_on, "shop_visits": engine_runs_on}
# The lists that may plan ahead, each with the first and the last day of a row.
_PLANS = {"aircraft": ("coalesce(joined_on, delivered_on)", "retired_on"), "fleet_plan": ("starts_on", "ends_on")}
_CATALOG = "as_they_stood"


def with_later_records(db: Connection, feeds: frozenset[str], as_of: date) -> dict[str, date | None]:
    """The feeds that have any, each with its last day. A day that is still to come is a slip, and is not given.

    Lists are left out: a roster may well plan ahead, and settings hold on any date.
    """
    selects = [
        f"SELECT '{name}', max(day) FILTER (day <= $2) FROM (SELECT {_last_day(feed)} AS day FROM {feed.table.__table__}) "
        "WHERE day > $1 HAVING count(*) > 0"
        for name, feed in FEEDS.items()
        if name in feeds and not feed.is_a_list
    ]
    return dict(sorted(db.execute(" UNION ALL ".join(selects), [as_of, date.today()]).fetchall())) if selects else {}


def cut_records(
    db: Connection, night: Night, feeds: frozenset[str], later: Mapping[str, date | None], hindsight: Hindsight
) -> Doubts:
    """`later` is what `with_later_records` found."""
    day, doubts = night.as_of, Doubts()
    stored = identifier(scalar(db, "SELECT current_database()"))
    db.execute(f"ATTACH ':memory:' AS {_CATALOG}; CREATE SCHEMA {_CATALOG}.core")

    def put(kind: str, table: type[Table], query: str) -> None:
        query = query.format(stored=f"{stored}.{table.__table__}")
        db.execute(f"CREATE {kind} {_CATALOG}.{table.__table__} AS {query}")

    for name, as_they_stood in ON_WING.items():
        if name in later or (name in feeds and hindsight.coverage.height):
            records, entries = as_they_stood(db, night, hindsight)
            doubts += Doubts(entries=entries)
            put("TABLE", FEEDS[name].table, "FROM {stored} LIMIT 0")
            with registered(db, "records", records):
                db.execute(f"INSERT INTO {_CATALOG}.{FEEDS[name].table.__table__} BY NAME FROM records")
    # A later report may supersede an earlier one, or make a slip of its odometer. Mistyped dates are not worth the copy.
    links_again = bool(later.get("sdr"))
    for feed in (FEEDS[name] for name in later if name not in ON_WING):
        put("TABLE" if feed.name == "sdr" and links_again else "VIEW", feed.table, _until(feed, day))
    if end := max(filter(None, later.values()), default=None):
        for name in feeds & _PLANS.keys():
            put("VIEW", FEEDS[name].table, _without_changes(day, end, *_PLANS[name]))
    if "sdr" in later:
        put("TABLE" if links_again else "VIEW", SdrEvents, f"FROM {{stored}} WHERE date <= DATE '{day}'")
    look_first_in(_CATALOG, db, night.database)
    if links_again:
        link_reports(db)
    return doubts


def _last_day(feed: Feed) -> str:
    return f"greatest({', '.join(feed.dated_by)})"


def _until(feed: Feed, day: date) -> str:
    if feed.name == "heavy_checks":
        ended = f"CASE WHEN ended_on <= DATE '{day}' THEN ended_on END"
        return f"SELECT * REPLACE ({ended} AS ended_on) FROM {{stored}} WHERE started_on <= DATE '{day}'"
    if feed.name == "deferrals":
        is_later = f"closed_on > DATE '{day}'"
        return f"""
            SELECT * REPLACE (if({is_later}, NULL, closed_on) AS closed_on, if({is_later}, false, is_closed) AS is_closed)
            FROM {{stored}} WHERE opened_on <= DATE '{day}'
        """
    return f"FROM {{stored}} WHERE {_last_day(feed)} <= DATE '{day}'"


def _without_changes(day: date, records_end: date, first: str, last: str) -> str:
    """Without the comings and goings that have happened since. Those beyond the end of the records are plans, and stay."""
    since = f"BETWEEN DATE '{day}' + 1 AND DATE '{records_end}'"
    return f"""
        SELECT * REPLACE (CASE WHEN {last} NOT {since} THEN {last} END AS {last}) FROM {{stored}}
        WHERE coalesce({first} NOT {since}, true)
    """
