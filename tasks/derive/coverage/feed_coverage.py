"""Which stretches of calendar each feed covers as a whole, judged from the rhythm of its own records."""

from datetime import date

import numpy as np
import polars as pl

from analytics.arrays import Ints
from analytics.coverage import covered_spans, longest_silence, watched_spans
from schemas.derived import Coverage
from schemas.table import conform, empty
from tasks.derive.date_limits import DateLimits
from tasks.warehouse.database import Connection, append, fetch

EPOCH = date(1970, 1, 1)
_DAYS = {
    "utilization": """
        SELECT date AS day FROM core.utilization
        UNION SELECT unnest(generate_series(date_trunc('month', date), date, INTERVAL 1 DAY))::DATE
        FROM (SELECT DISTINCT date FROM core.utilization WHERE period = 'month')""",
    "sdr": "SELECT difficulty_date AS day FROM core.sdr",
    "logbook": "SELECT DISTINCT date AS day, tail FROM core.logbook",
    "interruptions": "SELECT DISTINCT date AS day, tail FROM core.interruptions",
    "components": "SELECT unnest([installed_on, removed_on]) AS day FROM core.component_records",
    "shop_visits": "SELECT unnest([run_started_on, removed_on]) AS day FROM core.shop_visits",
}
# These list what is on wing, so their early dates are survivors' installations, not the start of coverage.
_HISTORIES = ("components", "shop_visits")


def write_feed_coverage(db: Connection, feeds: frozenset[str], limits: DateLimits) -> pl.DataFrame:
    """Writes and returns core.coverage. `feeds` are those that have records."""
    spans: list[pl.DataFrame] = [empty(Coverage)]
    flying = None
    for feed in (feed for feed in _DAYS if feed in feeds):
        until = limits.as_of
        by_day = fetch(
            db, f"SELECT day, count(*) AS records FROM ({_DAYS[feed]}) WHERE day <= ? GROUP BY 1 ORDER BY 1", until
        )
        if by_day.is_empty():
            continue
        days = by_day["day"].cast(pl.Int64).to_numpy()
        flown = flying and (flying[0], min(flying[1], (until - EPOCH).days))
        if feed in ("logbook", "interruptions"):
            first, last = _spans_by_rate(days, by_day["records"].to_numpy(), flown, limits.gap_days)
        else:
            first, last = _spans_by_rhythm(days, flown, limits.gap_days, is_history=feed in _HISTORIES)
        if feed == "utilization":
            flying = int(first[0]), int(last[-1])
        spans.append(conform(pl.DataFrame({"feed": feed, "first_day": first, "last_day": last}), Coverage))
    coverage = pl.concat(spans)
    append(db, Coverage, coverage)
    return coverage


def _spans_by_rhythm(
    days: Ints, flown: tuple[int, int] | None, gap_days: int, *, is_history: bool
) -> tuple[Ints, Ints]:
    first, last = (days[:1], days[-1:].copy()) if is_history else covered_spans(days, gap_days)
    if flown:
        # A feed that is merely quiet runs as far as the flying does; one that has stopped does not.
        quiet = longest_silence(days, gap_days)
        last[-1] = flown[1] if 0 < flown[1] - last[-1] <= quiet else last[-1]
        first = np.append(flown[0] if 0 < first[0] - flown[0] <= quiet else first[0], first[1:])
    return first, last


def _spans_by_rate(days: Ints, tails: Ints, flown: tuple[int, int] | None, gap_days: int) -> tuple[Ints, Ints]:
    ends = [int(days[0]), int(days[-1]), *(flown or ())]
    records = np.bincount(days - min(ends), tails, max(ends) - min(ends) + 1).astype(float)
    first, last = watched_spans(records, np.ones(len(records)), gap_days)
    return first + min(ends), last + min(ends)
