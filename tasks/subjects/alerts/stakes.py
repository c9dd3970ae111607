"""What is at stake in each alert: what its own records have cost, beyond what would have been lost anyway."""

from collections.abc import Mapping
from datetime import date, timedelta
from math import sqrt

import polars as pl

from schemas.feeds.flight_effects import LANDINGS
from tasks.analysis.declarations import AlertKind, Nature
from tasks.facts.events import event_windows
from tasks.facts.exposure import DAY, within
from tasks.facts.inputs import Inputs, once_per_night
from tasks.facts.interruptions import watched_for
from tasks.facts.tails import FLEET
from tasks.modelling.losses import once_per_departure
from tasks.subjects.alerts.consequences import RECORD, disruptions, with_consequences
from tasks.warehouse.database import Row

_BASELINE = timedelta(days=730)
# More write-ups need not mean more losses. Their cost or their number must be so many standard deviations above the usual.
_CLEARLY_MORE = 2
# The price of an untimed delay moves a little as others are timed, which is no correction.
_STILL_ON_RECORD = 0.98
_OF_SERIES = {
    "defects": pl.col("defect_key").is_not_null() | (pl.col("feed") == "sdr"),
    "unscheduled_landings": pl.col("outcome").is_in(LANDINGS),
    "delays": pl.col("counts_as") == "delays",
    "cancellations": pl.col("counts_as") == "cancellations",
}


def own_stakes(
    inputs: Inputs, kinds: Mapping[str, AlertKind], alerts: pl.DataFrame, records: pl.DataFrame
) -> pl.DataFrame:
    """Adds `at_stake`, from the priced `records`."""
    totals = dict(records.drop_nulls("loss").group_by("alert_id").agg("loss").rows())

    def at_stake(alert: Row) -> float | None:
        kind, losses = kinds[alert["kind"]], totals.get(alert["alert_id"])
        if not (losses and kind.is_priced):
            return None
        excess = sum(losses) if kind.nature is Nature.FAULT else _beyond_the_usual(inputs, kind, alert, losses)
        return round(excess, 2) if excess > 0 else None

    return alerts.with_columns(at_stake=pl.Series(map(at_stake, alerts.iter_rows(named=True)), dtype=pl.Float64))


def _beyond_the_usual(inputs: Inputs, kind: AlertKind, alert: Row, losses: list[float]) -> float:
    """A fleet's losses are set against those of the two years before, by the hour. Others' go by the alert's count."""
    by_count: float = sum(losses) * (1 - min(alert["usual_share"] or 0, 1))
    begin = alert["evidence_from"]
    if alert["series"] not in _OF_SERIES or alert["tail"] or not (alert["operator"] and begin):
        return by_count
    windows = _windows_with_losses(inputs).filter(operator=alert["operator"], model=alert["model"])
    before = _cut(windows, begin - _BASELINE, begin - timedelta(days=1))
    if not (hours_before := _hours(inputs, before)):
        return by_count
    share = _hours(inputs, _cut(windows, begin, inputs.as_of)) / hours_before
    is_counted = _OF_SERIES[alert["series"]]
    if kind.stands_alone and alert["series"] == "delays":  # a level on dispatch has both among its records
        is_counted = pl.col("counts_as").is_not_null()
    of_chapter = [pl.col("ata") == alert["ata"]] if alert["ata"] else []
    then = within(disruptions(inputs).filter(is_counted, *of_chapter), before)
    earlier = once_per_departure(then).drop_nulls("outcome")["loss"].to_numpy()
    excess, spread = float(sum(losses) - share * earlier.sum()), share * (1 + share)
    # One diversion scatters the cost more than dozens of delays do, so their number is asked too.
    are_dearer = excess > _CLEARLY_MORE * sqrt(spread * (earlier**2).sum())
    are_more = len(losses) - share * len(earlier) > _CLEARLY_MORE * sqrt(spread * len(earlier))
    return excess if alert["series"] != "defects" or are_dearer or are_more else 0.0


@once_per_night
def _windows_with_losses(inputs: Inputs) -> pl.DataFrame:
    """When disruptions were on record: by a fleet's own records, or else by its SDRs."""
    own = watched_for(inputs, "delays")
    return pl.concat([own, event_windows(inputs, landings=True).join(own, on=FLEET, how="anti")])


def _cut(windows: pl.DataFrame, first: date, last: date) -> pl.DataFrame:
    cut = windows.with_columns(pl.col("first_day").clip(first), pl.col("last_day").clip(None, last))
    return cut.filter(pl.col("first_day") <= pl.col("last_day"))


def _hours(inputs: Inputs, windows: pl.DataFrame) -> float:
    eve = windows.select(pl.col("first_day") - DAY).to_series()
    return float(inputs.odometers.between(windows["tail"], eve, windows["last_day"])["hours"].sum())


def at_least_the_folded(alerts: pl.DataFrame, folded: dict[str, str]) -> pl.DataFrame:
    """Alerts of one kind, series and breadth share no record, so their sums add up. Others may tell of the same losses."""
    floors = (
        alerts.filter(pl.col("alert_id").is_in(set(folded)))
        .group_by(pl.col("alert_id").replace(folded), "kind", "series", pl.col("ata").is_null())
        .agg(floor=pl.col("at_stake").sum())
        .filter(pl.col("floor") > 0)
        .group_by("alert_id")
        .agg(pl.col("floor").max())
    )
    return _at_least(alerts, floors)


def with_folded_losses(
    inputs: Inputs, own: pl.DataFrame, folded: dict[str, str], earlier: pl.DataFrame
) -> pl.DataFrame:
    """The priced records of the alerts that stand. Each takes on the losses of those folded into it, now or `earlier`."""
    is_folded = pl.col("alert_id").is_in(set(folded))
    taken = own.filter(is_folded, pl.col("loss") > 0).with_columns(
        pl.col("alert_id").replace(folded), folded_from="alert_id"
    )
    kept = (
        earlier.filter(~is_folded).drop_nulls("folded_from").select("folded_from", *RECORD, "date", "tail", "summary")
    )
    records = pl.concat([own.filter(~is_folded), taken, kept], how="diagonal").unique(
        RECORD, keep="first", maintain_order=True
    )
    if taken.height or kept.height:
        records = with_consequences(inputs, records)
    return records.filter(pl.col("folded_from").is_null() | (pl.col("loss") > 0))


def at_least_as_before(
    alerts: pl.DataFrame, records: pl.DataFrame, earlier: pl.DataFrame, earlier_records: pl.DataFrame
) -> pl.DataFrame:
    """A quiet month does not pay back what a bad one cost. So a sum stands while the losses behind it do."""
    stands = (
        earlier_records.filter(pl.col("loss") > 0)
        .join(records.select(*RECORD, tonight="loss"), on=RECORD, how="left")
        .group_by("alert_id")
        .agg(stands=pl.col("tonight").sum() >= _STILL_ON_RECORD * pl.col("loss").sum())
        .filter("stands")
    )
    return _at_least(alerts, earlier.join(stands, on="alert_id", how="semi").select("alert_id", floor="at_stake"))


def _at_least(alerts: pl.DataFrame, floors: pl.DataFrame) -> pl.DataFrame:
    alerts = alerts.join(floors, on="alert_id", how="left", maintain_order="left")
    return alerts.with_columns(at_stake=pl.max_horizontal("at_stake", "floor")).drop("floor")
