"""Watches every fleet's defects for rising rates and for repeats on one tail."""

from datetime import timedelta

import numpy as np
import polars as pl

from analytics.rate_watch import BASELINE_MONTHS, FOLLOWED_MONTHS, RECENT_MONTHS, rises_by_month
from schemas.feeds.components import Components
from schemas.feeds.targets import Targets
from schemas.results.rate_watch import RateChecks, RepeatDefects
from schemas.settings import AlertSettings
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.fact_tables import EVENTS
from tasks.facts.departures import has_left
from tasks.facts.events import SERIES, settled_until, watched_series, with_share_arrived
from tasks.facts.exposure import monthly_flying, within
from tasks.facts.inputs import Inputs
from tasks.facts.row_keys import in_order
from tasks.facts.tails import FLEET
from tasks.facts.targets import with_targets
from tasks.modelling.departures import PER_DEPARTURE, with_departures
from tasks.modelling.yearly_levels import beside_their_levels, months_behind_a_level, yearly_levels

TESTED_MONTHS = 12
_SERIES = [*FLEET, "series", "ata"]
_BY_CHAPTER = ("defects", "delays")
_MONTHS_OF_THE_COUNT_TEST = FOLLOWED_MONTHS + BASELINE_MONTHS + RECENT_MONTHS
_METRICS = {
    "defects": "reports_per_1000_hours",
    "delays": "delays_per_100_departures",
    "cancellations": "cancellations_per_100_departures",
}


def compute(inputs: Inputs) -> Results:
    rules = inputs.settings.alerts
    counted, flown, repeats = [], [], pl.DataFrame()
    for series in SERIES:
        events, windows = watched_series(inputs, series)
        if series == "defects":
            repeats = _repeats(events.drop_nulls("ata"), windows, inputs)
        elif within(events, windows).is_empty():
            continue
        counted.append(_by_month(events, windows, series))
        ends = windows.group_by(FLEET).agg(pl.col("records").first(), pl.col("last_day").max())
        flying = monthly_flying(inputs.odometers, _latest(windows, _months_used(rules)))
        flying = (
            with_departures(flying)
            if series in PER_DEPARTURE
            else flying.with_columns(departures=pl.lit(None, pl.Float64))
        )
        flying = with_share_arrived(inputs, flying, windows).with_columns(
            pl.col("flight_hours", "departures") * pl.col("share_arrived")
        )
        flown.append(flying.join(ends, on=FLEET).with_columns(series=pl.lit(series)))
    counts = pl.concat(counted)
    if counts.is_empty():
        return {}
    return {RateChecks: _checks(inputs, counts, pl.concat(flown)), RepeatDefects: repeats}


def _by_month(events: pl.DataFrame, windows: pl.DataFrame, series: str) -> pl.DataFrame:
    """Each fleet's `events` of the series in each month: in all, and for some series by chapter."""
    fleets = windows.select(FLEET).unique().with_row_index("fleet")
    placed = within(events, windows.join(fleets, on=FLEET), keep=["fleet"])
    by_chapter = placed.group_by("fleet", "ata", month=pl.col("date").dt.month_start()).agg(events=pl.len())
    counts = by_chapter.group_by("fleet", "month").agg(pl.col("events").sum(), ata=pl.lit("all"))
    if series in _BY_CHAPTER:
        counts = pl.concat([counts, by_chapter.drop_nulls("ata").cast({"ata": pl.String})], how="diagonal")
    return counts.join(fleets, on="fleet").drop("fleet").with_columns(series=pl.lit(series))


def _months_used(rules: AlertSettings) -> int:
    return max(_MONTHS_OF_THE_COUNT_TEST, TESTED_MONTHS + months_behind_a_level(rules))


def _latest(windows: pl.DataFrame, months: int) -> pl.DataFrame:
    """The windows, cut to their fleet's last months."""
    begins = pl.col("last_day").max().over(FLEET).dt.month_start().dt.offset_by(f"-{months - 1}mo")
    windows = windows.with_columns(first_day=pl.max_horizontal("first_day", begins))
    return windows.filter(pl.col("first_day") <= pl.col("last_day"))


def _checks(inputs: Inputs, counts: pl.DataFrame, flown: pl.DataFrame) -> pl.DataFrame:
    """A series' `exposure` is in hundreds of departures if it has them, and otherwise in thousands of hours."""
    rules, of_fleet = inputs.settings.alerts, [*FLEET, "series"]
    fleets = flown.group_by(of_fleet).agg(
        pl.col("records", "last_day").first(),
        pl.col("is_estimated").any(),
        is_per_departure=pl.col("departures").count() > 0,
    )
    labels = counts.select(_SERIES).unique().join(fleets, on=of_fleet).sort(_SERIES).with_row_index("row")
    exposure = pl.when("is_per_departure").then(pl.col("departures") / 100).otherwise(pl.col("flight_hours") / 1000)
    months = (
        flown.group_by(*of_fleet, "month")
        .agg(pl.col("flight_hours", "departures").sum().round(6))
        .join(labels, on=of_fleet)
        .join(counts, on=[*_SERIES, "month"], how="left")
        .with_columns(pl.col("events").fill_null(0), exposure=exposure)
    )
    settled = {feed: settled_until(inputs, feed) for feed in ("logbook", "interruptions", "sdr")}
    is_settled = pl.col("month").dt.month_end() <= pl.min_horizontal(
        "last_day", pl.col("records").replace_strict(settled)
    )
    return (
        _count_tests(labels, months, rules)
        .with_columns(is_settled=is_settled, status=pl.when(pl.col("p_value").is_null()).then(pl.lit("no_baseline")))
        .join(_classic_levels(inputs, months.with_columns(is_settled=is_settled)), on=["row", "month"], how="left")
        .drop("row", "records", "last_day", "is_per_departure")
        .sort(*_SERIES, "month")
    )


def _count_tests(labels: pl.DataFrame, months: pl.DataFrame, rules: AlertSettings) -> pl.DataFrame:
    """Each series in each of its last TESTED_MONTHS."""

    def number(day: str) -> pl.Expr:
        return pl.col(day).dt.year() * 12 + pl.col(day).dt.month()

    width = _MONTHS_OF_THE_COUNT_TEST
    cells = months.with_columns(column=width - 1 - (number("last_day") - number("month"))).filter(pl.col("column") >= 0)
    events, exposure, hours = grids = np.zeros((3, labels.height, width))
    grids[:, cells["row"], cells["column"]] = cells.select("events", "exposure", "flight_hours").to_numpy().T
    rises = list(rises_by_month(events, exposure, (labels["ata"] == "all").to_numpy(), rules.false_discovery_rate))
    rows = []
    for back, (rise, is_alert) in enumerate(reversed(rises[-TESTED_MONTHS:])):
        months_before = width - 1 - back - np.arange(width)
        is_in_window = (months_before >= 0) & (months_before < rise.months[:, None])
        figures = {
            name: getattr(rise, name) for name in ("observed", "expected", "dispersion", "p_value", "is_seasonal")
        }
        figures |= {
            "window_months": rise.months,
            "flight_hours": (hours * is_in_window).sum(axis=1),
            "departures": np.where(labels["is_per_departure"], 100 * rise.exposure, np.nan),
            "is_alert": is_alert,
        }
        rows.append(
            labels.hstack(pl.DataFrame(figures, nan_to_null=True))
            .with_columns(month=pl.col("last_day").dt.month_start().dt.offset_by(f"-{back}mo"))
            .filter(exposure[:, -1 - back] > 0 if back else True)
        )
    return pl.concat(rows)


def _classic_levels(inputs: Inputs, months: pl.DataFrame) -> pl.DataFrame:
    """Each month's rate against the approved level for single months, or else the one worked out for that year."""
    baselines = months.with_columns(exposure=pl.col("exposure") * pl.col("is_settled"), window_months=1)
    rows = beside_their_levels(months, yearly_levels(baselines, ["row"], inputs.settings.alerts), ["row"])
    # The approved levels are for a fleet's own records. SDRs hold only the reportable few.
    is_comparable = (pl.col("records") != "sdr") & (pl.col("is_per_departure") == pl.col("series").is_in(PER_DEPARTURE))
    metric = pl.when(is_comparable).then(pl.col("series").replace_strict(_METRICS, default=""))
    rows = with_targets(inputs, rows.with_columns(metric=metric, part_number=pl.lit(None, pl.String)))
    approved = pl.when(pl.col("judged_over").fill_null(1) == 1).then("alert_level")
    rate, level = pl.col("events") / pl.col("exposure"), pl.coalesce(approved, "level")
    hourly = pl.col("exposure") / (pl.col("flight_hours") / 1000)
    return rows.filter(pl.col("exposure") > 0, pl.col("flight_hours") > 0).select(
        "row",
        "month",
        events_per_1000_hours=rate * hourly,
        events_per_100_departures=pl.when("is_per_departure").then(rate),
        classic_level=level * hourly,
        classic_level_per_100_departures=pl.when("is_per_departure").then(level),
        is_level_approved=approved.is_not_null(),
        is_over_classic_level=rate > level,
    )


def _repeats(defects: pl.DataFrame, windows: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    rules = inputs.settings.alerts
    on, within_days = ["tail", "ata"], timedelta(days=rules.repeat_days)
    fleets = windows.group_by(FLEET).agg(
        pl.col("last_day").max(), days=((pl.col("last_day") - pl.col("first_day")).dt.total_days() + 1).sum()
    )
    windows = windows.with_row_index("window")
    defects, fleet_of = within(defects, windows, keep=["window"]), windows.select("window", *FLEET)
    by_window = defects.group_by("window", "ata").len().cast({"ata": pl.String}).join(fleet_of, on="window")
    usual = by_window.group_by(*FLEET, "ata").agg(pl.col("len").sum()).join(fleets, on=FLEET)
    earlier = pl.col("date").shift(rules.repeat_defects - 1)
    same_run = (pl.col("tail") == pl.col("tail").shift(rules.repeat_defects - 1)) & (
        pl.col("ata") == pl.col("ata").shift(rules.repeat_defects - 1)
    )
    closing = (
        in_order(defects, on)
        .with_row_index()
        .with_columns(first_date=earlier)
        .filter(same_run & (pl.col("date") - earlier < within_days))
    )
    # Bursts that share a defect are one run.
    is_apart = (pl.col("index").diff() >= rules.repeat_defects).fill_null(True)
    return (
        closing.group_by(*on, run=is_apart.cum_sum())
        .agg(
            pl.col("first_date").min(),
            pl.col("window").last(),
            last_date=pl.col("date").max(),
            defects=pl.col("index").max() - pl.col("index").min() + rules.repeat_defects,
        )
        .cast(dict.fromkeys(on, pl.String))
        .join(fleet_of, on="window")
        .join(usual, on=[*FLEET, "ata"])
        .with_columns(
            expected=pl.col("len") / pl.col("days") * rules.repeat_days,
            is_current=(pl.col("last_day") - pl.col("last_date") < within_days) & ~has_left(inputs),
        )
        .drop("run", "window", "len", "days", "last_day")
        .sort(*on, "first_date")
    )


ANALYSIS = Analysis(
    "watch",
    compute,
    (RateChecks, RepeatDefects),
    ("logbook", "interruptions", "sdr"),
    reads=(*EVENTS, Targets, Components),
)
