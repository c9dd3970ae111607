"""When each reissued registration passed from one aircraft to the next, by the roster and the SDRs together."""

from collections.abc import Iterator
from datetime import date, timedelta
from itertools import pairwise

import polars as pl

from tasks.derive.sdr.models import usual
from tasks.derive.sdr.serials import looks_mistyped, successions
from tasks.warehouse.database import Connection, Row, fetch

_REISSUES = {"tail": pl.String, "serial": pl.String, "last_day": pl.Date}
_DAY = timedelta(days=1)
_DAYS_FLOWN = """
    SELECT DISTINCT tail, date FROM core.utilization WHERE tail IN (SELECT unnest($1::VARCHAR[])) AND coalesce(flight_hours > 0, true)
"""


def find_reissues(db: Connection, reports: pl.DataFrame, spells: pl.DataFrame) -> pl.DataFrame:
    """The `tail`, `serial` and `last_day` of each aircraft that gave up its registration to another."""
    reported = successions(reports)
    flown = fetch(db, _DAYS_FLOWN, reported["tail"].to_list())
    of_sdrs = (
        (row["tail"], row["serial"], _last_day(row, spells.filter(tail=row["tail"]), flown.filter(tail=row["tail"])))
        for row in reported.iter_rows(named=True)
    )
    rows = [*_in_the_roster(spells), *of_sdrs, *_before_the_roster(reports, spells)]
    reissues = pl.DataFrame(rows, _REISSUES, orient="row")
    for same in ("serial", "last_day"):
        reissues = reissues.unique(["tail", same], keep="first", maintain_order=True)
    return reissues.sort("tail", "last_day")


def _in_the_roster(spells: pl.DataFrame) -> Iterator[tuple[str, str, date]]:
    for before, after in pairwise(spells.filter(pl.col("tail").is_duplicated()).iter_rows(named=True)):
        serials, deliveries = ({before[name], after[name]} for name in ("serial", "delivered_on"))
        if before["tail"] != after["tail"] or len(serials - {None}) < 2 or after["begins"] is None:
            continue
        is_a_slip = (
            looks_mistyped(*serials) and before["model"] == after["model"] and before["operator"] != after["operator"]
        )
        if len(deliveries) == 2 if None not in deliveries else not is_a_slip:
            yield before["tail"], before["serial"], after["begins"] - _DAY


def _before_the_roster(reports: pl.DataFrame, spells: pl.DataFrame) -> Iterator[tuple[str, str, date]]:
    """Reports from before the roster's aircraft came, with another serial number."""
    first = (
        spells.unique("tail", keep="first")
        .select("tail", "begins", "delivered_on", listed="serial")
        .drop_nulls(["begins", "listed"])
    )
    earlier = (
        reports.join(first, on="tail")
        .drop_nulls("serial")
        .with_columns(is_before=pl.col("date") < pl.col("begins"))
        .filter(pl.col("is_before").all().over("tail", "serial"))
        .group_by("tail", "begins", "listed")
        .agg(usual("serial"), was_not_built=(pl.col("date") < pl.col("delivered_on")).sum() > 1)
    )
    for tail, begins, listed, serial, was_not_built in earlier.iter_rows():
        if serial != listed and (was_not_built or not looks_mistyped(serial, listed)):
            yield tail, serial, begins - _DAY


def _last_day(succession: Row, spells: pl.DataFrame, flown: pl.DataFrame) -> date:
    """Between the two aircraft's reports: the roster's date, else the middle of the longest break in the flying."""
    first, last = succession["last_report"], succession["next_report"]
    listed = [*(day - _DAY for day in spells["begins"].drop_nulls()), *spells["retired_on"].drop_nulls()]
    days = sorted({first, last, *flown.filter(pl.col("date").is_between(first, last))["date"]})
    stops, resumes = max(pairwise(days), key=lambda pair: pair[1] - pair[0])
    last_day: date = next((day for day in listed if first <= day < last), stops + (resumes - stops) // 2)
    return last_day
