"""When each aircraft stood still, and when its own records are missing though its fleet's are not."""

from datetime import date
from typing import Literal

import polars as pl

from analytics.bursts import find_bursts
from schemas.derived import Standstills, TailGaps
from schemas.table import conform
from tasks.facts.exposure import DAY, cut_to, spans_of_fleets, within
from tasks.facts.logbook import ENTRIES
from tasks.facts.odometers import Odometers
from tasks.facts.operators import PERIODS, by_operator
from tasks.facts.row_keys import in_order
from tasks.facts.tails import FLEET
from tasks.warehouse.database import Connection, append, fetch

_SHORTEST_DAYS = 5
# A burst is a check if its months lack at least this share of the flying that its days would have had.
_SHARE_NOT_FLOWN = 0.4
# So many days with a pilot's report, a few days after the last listed flight, mean that the aircraft was flying.
_REPORTS_IN_FLIGHT, _LATE_REPORT_DAYS = 5, 3
# A tail with a tenth of its fleet's rate is silent for this many usual waits once in 400 times.
_USUAL_WAITS_OF_A_GAP, _SHORTEST_GAP_DAYS = 60, 30

_LOGGED_DAYS = f"""
    SELECT tail, date, count(*) FILTER (reported_by IS DISTINCT FROM 'pilot') AS findings,
        coalesce(bool_or(reported_by = 'pilot' OR interruption <> 'none'), false) AS was_flown
    FROM {ENTRIES} WHERE date <= ? GROUP BY ALL
"""


def write_standstills_and_gaps(
    db: Connection, odometers: Odometers, readings: pl.DataFrame, coverage: pl.DataFrame, as_of: date
) -> pl.DataFrame:
    """Writes core.standstills and core.tail_gaps, and returns the gaps.

    `readings` is core.odometers, and `coverage` core.fleet_coverage.
    """
    logged = in_order(fetch(db, _LOGGED_DAYS, as_of))
    recorded = odometers.fleet.filter(source="utilization")
    idle = _without_flying(readings.join(recorded, on="tail", how="semi", maintain_order="left"))
    unlisted = _flown_after_all(idle, logged)
    idle = idle.join(unlisted, on=["tail", "first_day"], how="anti")
    windows = cut_to(by_operator(recorded, fetch(db, PERIODS)), spans_of_fleets(coverage, "logbook"))
    logged = within(logged, windows, keep=FLEET)
    standstills = [
        idle.with_columns(basis=pl.lit("no_flying")),
        _checks_in_the_logbook(logged, windows, odometers, readings),
    ]
    gaps = [unlisted.with_columns(feed=pl.lit("utilization")), _silent_in_flight(logged, windows, odometers)]
    append(db, Standstills, pl.concat(conform(rows, Standstills) for rows in standstills).sort("tail", "first_day"))
    tail_gaps = pl.concat(conform(rows, TailGaps) for rows in gaps).sort("tail", "first_day")
    append(db, TailGaps, tail_gaps)
    return tail_gaps


def _without_flying(readings: pl.DataFrame) -> pl.DataFrame:
    is_level = [
        (pl.col("tail") == pl.col("tail").shift(step)) & (pl.col("hours") == pl.col("hours").shift(step))
        for step in (1, -1)
    ]
    return (
        readings.filter(pl.any_horizontal(is_level))
        .group_by("tail", "hours")
        .agg(first_day=pl.col("date").min() + DAY, last_day=pl.col("date").max())
        .filter(_length() >= _SHORTEST_DAYS)
        .drop("hours")
    )


def _length() -> pl.Expr:
    return (pl.col("last_day") - pl.col("first_day")).dt.total_days() + 1


def _flown_after_all(idle: pl.DataFrame, logged: pl.DataFrame) -> pl.DataFrame:
    stretches = idle.with_columns(began="first_day", ended="last_day")
    return (
        within(logged.filter("was_flown"), stretches, keep=("began", "ended"))
        .filter(pl.col("date") - pl.col("began") >= _LATE_REPORT_DAYS * DAY)
        .group_by("tail", first_day="began", last_day="ended")
        .len()
        .filter(pl.col("len") >= _REPORTS_IN_FLIGHT)
        .drop("len")
    )


def _checks_in_the_logbook(
    logged: pl.DataFrame, windows: pl.DataFrame, odometers: Odometers, readings: pl.DataFrame
) -> pl.DataFrame:
    """Monthly flying hides a check of three weeks. It shows as a burst of findings, in a month with less flying."""
    # Capped, so that the bursts themselves do not set what is usual.
    cap = 1 + 2 * pl.col("findings").quantile(0.75).over(FLEET)
    usual = (
        logged.with_columns(capped=pl.min_horizontal("findings", cap))
        .group_by(FLEET)
        .agg(pl.col("capped").sum())
        .join(windows.group_by(FLEET).agg(days=_length().sum()), on=FLEET)
        .select(*FLEET, usual=pl.col("capped") / pl.col("days"))
    )
    findings = logged.filter(pl.col("findings") > 0).join(usual, on=FLEET, maintain_order="left")
    bursts = pl.DataFrame(
        [
            (tail, first, last)
            for (tail,), own in findings.partition_by("tail", as_dict=True).items()
            for first, last in find_bursts(
                own["date"].cast(pl.Int64).to_numpy(), own["findings"].to_numpy(), own["usual"][0]
            )
        ],
        schema={"tail": pl.String, "first_day": pl.Date, "last_day": pl.Date},
        orient="row",
    ).filter(_length() >= _SHORTEST_DAYS)
    if bursts.is_empty():
        return bursts
    return bursts.filter(_share_not_flown(bursts, odometers, readings) >= _SHARE_NOT_FLOWN).with_columns(
        basis=pl.lit("burst_of_findings")
    )


def _share_not_flown(bursts: pl.DataFrame, odometers: Odometers, readings: pl.DataFrame) -> pl.Series:
    """The flying that is lacking between the readings around each burst, as a share of what its days usually bring."""
    read = readings.select("tail", "date").sort("date")
    around = bursts.with_row_index().with_columns(eve=pl.col("first_day") - DAY)
    for name, day in (("before", "eve"), ("after", "last_day")):
        way: Literal["backward", "forward"] = "backward" if name == "before" else "forward"
        around = around.sort(day).join_asof(
            read.rename({"date": name}), left_on=day, right_on=name, by="tail", strategy=way, check_sortedness=False
        )
    fleet = odometers.fleet
    lifetime = odometers.between(fleet["tail"], fleet["first_day"], fleet["last_day"])["hours"]
    around = around.join(fleet.select("tail", pace=lifetime / _length()), on="tail").sort("index")
    flown = odometers.between(around["tail"], around["before"], around["after"])["hours"]
    days_not_flown = (pl.col("after") - pl.col("before")).dt.total_days() - flown / pl.col("pace")
    return around.select((days_not_flown / _length()).fill_nan(None).fill_null(0)).to_series()


def _silent_in_flight(logged: pl.DataFrame, windows: pl.DataFrame, odometers: Odometers) -> pl.DataFrame:
    """Stretches in which a tail flew far too long without an entry, as when its logbook is in another system."""
    windows = windows.with_row_index("window").with_columns(eve=pl.col("first_day") - DAY)
    hours = odometers.between(windows["tail"], windows["eve"], windows["last_day"])["hours"]
    usual_wait = (
        windows.with_columns(hours)
        .group_by(FLEET)
        .agg(pl.col("hours").sum())
        .join(logged.group_by(FLEET).len(), on=FLEET)
        .select(*FLEET, usual_wait=pl.col("hours") / pl.col("len"))
    )
    marks = pl.concat(
        [
            within(logged.select("tail", "date"), windows, keep=("window",)).select("window", "date"),
            windows.select("window", date="eve"),
            windows.select("window", date=pl.col("last_day") + DAY),
        ]
    ).sort("window", "date")
    waits = (
        marks.with_columns(eve=pl.col("date").shift(), last_day=pl.col("date") - DAY)
        .filter(
            pl.col("window") == pl.col("window").shift(), pl.col("last_day") - pl.col("eve") >= _SHORTEST_GAP_DAYS * DAY
        )
        .join(windows.select("window", "tail", *FLEET), on="window")
        .join(usual_wait, on=FLEET)
    )
    flown = odometers.between(waits["tail"], waits["eve"], waits["last_day"])["hours"]
    return waits.filter(flown > _USUAL_WAITS_OF_A_GAP * waits["usual_wait"]).select(
        "tail", "last_day", first_day=pl.col("eve") + DAY, feed=pl.lit("logbook")
    )
