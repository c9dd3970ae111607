"""What is at stake in each alert: what its own records have cost, beyond what would have been lost anyway."""

from collections.abc import Mapping
from datetime import date, timedelta
from math import sqrt

import polars as pl
from scipy.special import betainc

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
# More write-ups need not mean more losses. Their cost must be so many standard deviations up, or their number so unlikely.
_CLEARLY_DEARER, _CLEARLY_MORE = 3, 0.005
# The price of an untimed delay moves a little as others are timed, which is no correction.
_STILL_ON_RECORD = 0.98
_IS_OF_A_DEFECT = pl.col("defect_key").is_not_null() | (pl.col("feed") == "sdr")


def own_stakes(
    inputs: Inputs, kinds: Mapping[str, AlertKind], alerts: pl.DataFrame, records: pl.DataFrame
) -> pl.DataFrame:
    """Adds `at_stake`, from the priced `records`."""
    of_alerts = records.partition_by("alert_id", as_dict=True)

    def at_stake(alert: Row) -> float | None:
        kind, own = kinds[alert["kind"]], of_alerts.get((alert["alert_id"],))
        if own is None or not kind.is_priced:
            return None
        excess = float(own["loss"].sum())
        if excess and kind.nature is Nature.RISE:
            is_of_defects = alert["series"] == "defects" and alert["operator"] and alert["evidence_from"]
            of_defects = _beyond_earlier_losses(inputs, alert, own) if is_of_defects else None
            excess = excess * (1 - _usual_share(alert, own, inputs.as_of)) if of_defects is None else of_defects
        return round(excess, 2) if excess > 0 else None

    return alerts.with_columns(at_stake=pl.Series(map(at_stake, alerts.iter_rows(named=True)), dtype=pl.Float64))


def _usual_share(alert: Row, records: pl.DataFrame, today: date) -> float:
    """Of all its records. The alert's own share is of tonight's window, which may begin later than they do."""
    share: float = alert["usual_share"] or 0.0
    if alert["since"] is None:
        return share
    in_window = records.filter(pl.col("date") >= alert["since"]).height
    days, window_days = ((today - alert[first]).days + 1 for first in ("evidence_from", "since"))
    return float(share * in_window * days / max(window_days, 1) / records.height) if in_window else 1.0


def _beyond_earlier_losses(inputs: Inputs, alert: Row, records: pl.DataFrame) -> float | None:
    """Against what the fleet's defects cost in the two years before, by the hour. None if that is not on record."""
    begin = alert["evidence_from"]
    windows = _windows_with_losses(inputs).filter(operator=alert["operator"], model=alert["model"])
    before = _cut(windows, begin - _BASELINE, begin - timedelta(days=1))
    if not (hours_before := _hours(inputs, before)):
        return None
    share = _hours(inputs, _cut(windows, begin, inputs.as_of)) / hours_before
    of_chapter = [pl.col("ata") == alert["ata"]] if alert["ata"] else []
    then = within(disruptions(inputs).filter(_IS_OF_A_DEFECT, *of_chapter), before)
    earlier, losses = (
        rows["loss"].to_numpy() for rows in (once_per_departure(then).drop_nulls("outcome"), records.drop_nulls("loss"))
    )
    excess = float(losses.sum() - share * earlier.sum())
    are_dearer = excess > _CLEARLY_DEARER * sqrt(share * (1 + share) * (earlier**2).sum())
    # One diversion scatters the cost more than dozens of delays do, so their number is asked too.
    are_more = betainc(len(losses), len(earlier) + 1, share / (1 + share)) < _CLEARLY_MORE
    return excess if are_dearer or are_more else 0.0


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
        earlier.filter(~is_folded)
        .drop_nulls("folded_from")
        .select("folded_from", *RECORD, "date", "tail", "ata", "summary")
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
