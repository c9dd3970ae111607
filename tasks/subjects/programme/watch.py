"""Watches every fleet's defects for rising rates and for repeats on one tail."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from analytics.rate_watch import BASELINE_MONTHS, FOLLOWED_MONTHS, RECENT_MONTHS, classic_level, rises_by_month
from schemas.results.rate_watch import RateChecks, RepeatDefects
from schemas.settings import AlertSettings
from tasks.analysis.declarations import Analysis, Results
from tasks.analysis.fact_tables import EVENTS
from tasks.facts.events import SERIES, settled_until, watched_series, with_share_arrived
from tasks.facts.exposure import monthly_flying, within
from tasks.facts.inputs import Inputs
from tasks.facts.row_keys import in_order
from tasks.facts.tails import FLEET

TESTED_MONTHS = 12
_SERIES = [*FLEET, "series", "ata"]
_BY_CHAPTER = ("defects", "delays")


def compute(inputs: Inputs) -> Results:
    rules = inputs.settings.alerts
    counted, flown, repeats = [], [], pl.DataFrame()
    for series in SERIES:
        events, windows = watched_series(inputs, series)
        if series == "defects":
            repeats = _repeats(events.drop_nulls("ata"), windows, rules)
        elif within(events, windows).is_empty():
            continue
        counted.append(_by_month(events, windows, series))
        ends = windows.group_by(FLEET).agg(pl.col("records").first(), pl.col("last_day").max())
        flying = monthly_flying(inputs.odometers, _latest(windows, _months_used(rules)))
        flying = with_share_arrived(inputs, flying, windows).with_columns(
            pl.col("flight_hours") * pl.col("share_arrived")
        )
        flown.append(flying.join(ends, on=FLEET).with_columns(series=pl.lit(series)))
    counts = pl.concat(counted)
    if counts.is_empty():
        return {}
    settled = {feed: settled_until(inputs, feed) for feed in ("logbook", "interruptions", "sdr")}
    return {RateChecks: _checks(counts, pl.concat(flown), settled, rules), RepeatDefects: repeats}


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
    return max(FOLLOWED_MONTHS + BASELINE_MONTHS + RECENT_MONTHS, TESTED_MONTHS + rules.classic_months + 1)


def _latest(windows: pl.DataFrame, months: int) -> pl.DataFrame:
    """The windows, cut to their fleet's last months."""
    begins = pl.col("last_day").max().over(FLEET).dt.month_start().dt.offset_by(f"-{months - 1}mo")
    windows = windows.with_columns(first_day=pl.max_horizontal("first_day", begins))
    return windows.filter(pl.col("first_day") <= pl.col("last_day"))


def _checks(counts: pl.DataFrame, flown: pl.DataFrame, settled: dict[str, date], rules: AlertSettings) -> pl.DataFrame:
    def number(day: str) -> pl.Expr:
        return pl.col(day).dt.year() * 12 + pl.col(day).dt.month()

    fleets = flown.group_by(*FLEET, "series").agg(pl.col("records", "last_day").first(), pl.col("is_estimated").any())
    labels = counts.select(_SERIES).unique().join(fleets, on=[*FLEET, "series"]).sort(_SERIES).with_row_index("row")
    width = _months_used(rules)
    cells = (
        flown.group_by(*FLEET, "series", "month")
        .agg(pl.col("flight_hours").sum().round(6))
        .join(labels, on=[*FLEET, "series"])
        .join(counts, on=[*_SERIES, "month"], how="left")
        .with_columns(column=width - 1 - (number("last_day") - number("month")))
        .filter(pl.col("column") >= 0)
    )
    events, hours = np.zeros((2, labels.height, width))
    place = cells["row"].to_numpy(), cells["column"].to_numpy()
    events[place], hours[place] = cells["events"].fill_null(0).to_numpy(), cells["flight_hours"].to_numpy()

    rows = []
    rises = list(rises_by_month(events, hours, (labels["ata"] == "all").to_numpy(), rules.false_discovery_rate))[
        -TESTED_MONTHS:
    ]
    for back, (rise, is_alert) in enumerate(reversed(rises)):
        seen, exposure = events[:, : width - back], hours[:, : width - back]
        rate, level = classic_level(seen, exposure / 1000, rules.classic_deviations, rules.classic_months)
        month = pl.col("last_day").dt.month_start().dt.offset_by(f"-{back}mo")
        figures = {
            name: getattr(rise, name) for name in ("observed", "expected", "dispersion", "p_value", "is_seasonal")
        }
        figures |= {
            "window_months": rise.months,
            "flight_hours": rise.exposure,
            "events_per_1000_hours": rate,
            "classic_level": level,
        }
        rows.append(
            labels.hstack(pl.DataFrame(figures, nan_to_null=True))
            .with_columns(
                month=month,
                is_settled=month.dt.month_end()
                <= pl.min_horizontal("last_day", pl.col("records").replace_strict(settled)),
                is_alert=is_alert,
                is_over_classic_level=pl.col("events_per_1000_hours") > pl.col("classic_level"),
                status=pl.when(pl.col("p_value").is_null()).then(pl.lit("no_baseline")),
            )
            .filter(exposure[:, -1] > 0 if back else True)
        )
    return pl.concat(rows).drop("row", "records", "last_day").sort(*_SERIES, "month")


def _repeats(defects: pl.DataFrame, windows: pl.DataFrame, rules: AlertSettings) -> pl.DataFrame:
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
            is_current=pl.col("last_day") - pl.col("last_date") < within_days,
        )
        .drop("run", "window", "len", "days", "last_day")
        .sort(*on, "first_date")
    )


ANALYSIS = Analysis("watch", compute, (RateChecks, RepeatDefects), ("logbook", "sdr"), reads=EVENTS)
