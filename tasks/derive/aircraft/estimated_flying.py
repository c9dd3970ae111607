"""Estimates flying from the odometer readings in SDRs.

A tail is taken to fly through the whole span that the SDRs cover, not just from its first report to its last: that
shorter window begins and ends on an event, and would inflate every rate. But a silence that is far longer than the tail's
own waits between reports means that it had not yet joined, or has left.
"""

import polars as pl

from tasks.facts.odometers import CLOCKS
from tasks.facts.row_keys import in_order

# Over decades of reports, a tail unheard of for this long has probably left the fleet.
MAX_UNHEARD_DAYS = 730
# One in fifty tails still in service is silent for four usual waits. Late arrivals are rarer than departures, and a young
# aircraft's first report may well take long.
_WAITS_UNTIL_GONE, _WAITS_BEFORE_JOINING, _WAITS_WHILE_YOUNG, _YOUNG_DAYS = 4, 8, 16, 6 * 365
# A tail's usual wait goes by so many of its nearest reports, and by its peers', which weighs as much as this many waits.
_NEAREST_WAITS, _WEIGHT_OF_PEERS = 10, 4
# Its peers are a band of its fleet by age, since old aircraft report more often.
_AGE_BANDS, _TAILS_PER_BAND = 4, 8
_MIN_PACE_DAYS = 14
_MIN_FLEET_DAYS = 60
_MOST_PER_DAY = {"hours": 20, "cycles": 30}


def estimate_odometers(
    readings: pl.DataFrame, roster: pl.DataFrame, spans: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The fleet and its odometers, from clean readings sorted by tail and date."""
    if readings.is_empty():
        return pl.DataFrame(), pl.DataFrame()
    readings = readings.with_columns(pl.col(CLOCKS).cum_max().over("tail"))
    tails = (
        readings.group_by("tail")
        .agg(
            pl.col("operator", "model").first(),
            first_report=pl.col("date").min(),
            last_report=pl.col("date").max(),
            waits=pl.col("date").diff().drop_nulls().dt.total_days(),
            **{name: value for clock in CLOCKS for name, value in _ends(clock).items()},
        )
        .join(
            roster.select("tail", "delivered_on", "joined_on", "retired_on", "taken_on", "given_up_on"),
            on="tail",
            how="left",
        )
        .sort("tail")
        .with_columns(_fleet_pace(clock).alias(f"pace_{clock}") for clock in CLOCKS)
        .filter(pl.col("pace_hours") > 0)
    )
    tails = _with_windows(tails, spans).drop("waits")
    tails = tails.with_columns(
        source=pl.lit("sdr"),
        is_age_known=pl.col("low_hours").is_not_null(),
        eve=pl.col("first_day") - pl.duration(days=1),
    )

    edges = [tails.select("tail", date=edge) for edge in ("eve", "last_day")]
    read = readings.select("tail", "date", *CLOCKS)
    unread = pl.concat(edges).unique().join(read, on=["tail", "date"], how="anti")
    odometers = (
        in_order(pl.concat([read, unread], how="diagonal"))
        .join(tails.select("tail", "eve", "^(pace|from|to|low|high)_.*$"), on="tail", maintain_order="left")
        .with_columns(_odometer(clock).alias(clock) for clock in CLOCKS)
        .select("tail", "date", *CLOCKS, estimated_hours="hours")
    )
    return tails.select("tail", "source", "first_day", "last_day", "is_age_known", "is_retired"), odometers


def _with_windows(tails: pl.DataFrame, spans: pl.DataFrame) -> pl.DataFrame:
    """Adds `first_day` and `last_day`, and `is_retired` for a tail that has fallen silent."""
    days_old = (pl.col("low_hours") / pl.col("pace_hours")).round().cast(pl.Int64)
    new_on = pl.col("from_hours") - pl.duration(days=days_old)
    earliest = pl.max_horizontal(pl.lit(spans["first_day"].min()), new_on, "delivered_on", "joined_on", "taken_on")
    latest = pl.min_horizontal(pl.lit(spans["last_day"].max()), "retired_on", "given_up_on")
    tails = tails.with_columns(
        before=(pl.col("first_report") - earliest).dt.total_days().clip(0),
        after=(latest - pl.col("last_report")).dt.total_days().clip(0),
    )
    # Reports come in bursts. So the usual wait is that from a day picked at random, which short gaps hardly shorten.
    waits, lead = pl.col("waits"), pl.col("before").clip(0, MAX_UNHEARD_DAYS)
    squares, days = (waits * waits).list.sum() + lead**2, waits.list.sum() + lead
    bands = (pl.len() // _TAILS_PER_BAND).clip(1, _AGE_BANDS)
    band = (pl.col("high_hours").rank("ordinal") - 1) * bands // pl.len()
    tails = tails.with_columns(band=band.over("operator", "model"))
    tails = tails.with_columns(
        peers_wait=(squares.sum() / (2 * days.sum())).over("operator", "model", "band").fill_nan(None)
    )

    days_covered = spans.select((pl.col("last_day").max() - pl.col("first_day").min()).dt.total_days()).item()

    def usual_wait(nearest: pl.Expr) -> pl.Expr:
        weight = (_WEIGHT_OF_PEERS * pl.col("peers_wait")).clip(365)
        return ((nearest * nearest).list.sum() / 2 + weight * pl.col("peers_wait")) / (nearest.list.sum() + weight)

    def credited(silence: str, wait: pl.Expr, most_waits: pl.Expr | int, is_listed: pl.Expr) -> pl.Expr:
        # A short record holds no long waits, and so cannot show that a silence is unusual.
        is_gone = (pl.col(silence) > most_waits * wait) & (days_covered >= 2 * most_waits * wait) & ~is_listed
        return pl.when(is_gone).then(wait.round()).otherwise(silence).cast(pl.Int64)

    is_young = (days_old <= _YOUNG_DAYS).fill_null(False)
    most_waits = pl.when(is_young).then(_WAITS_WHILE_YOUNG).otherwise(_WAITS_BEFORE_JOINING)
    before = credited(
        "before", usual_wait(waits.list.head(_NEAREST_WAITS)), most_waits, pl.col("joined_on").is_not_null()
    )
    after = credited(
        "after", usual_wait(waits.list.tail(_NEAREST_WAITS)), _WAITS_UNTIL_GONE, pl.col("retired_on").is_not_null()
    )
    before = pl.when(is_young).then(before).otherwise(before.clip(0, MAX_UNHEARD_DAYS))
    return tails.with_columns(
        first_day=pl.col("first_report") - pl.duration(days=before),
        last_day=pl.col("last_report") + pl.duration(days=after.clip(0, MAX_UNHEARD_DAYS)),
        is_retired=after.clip(0, MAX_UNHEARD_DAYS) < pl.col("after"),
    )


def _ends(clock: str) -> dict[str, pl.Expr]:
    read_on = pl.col("date").filter(pl.col(clock).is_not_null())
    value = pl.col(clock)
    # Readings cluster in heavy checks, on the ground. Only the long stretches between them show the pace in service.
    days, gained = read_on.diff().dt.total_days(), value.drop_nulls().diff()
    in_service = (days >= _MIN_PACE_DAYS) & (gained > 0) & (gained <= _MOST_PER_DAY[clock] * days)
    return {
        f"days_{clock}": days.filter(in_service).sum(),
        f"gained_{clock}": gained.filter(in_service).sum(),
        f"from_{clock}": read_on.min(),
        f"to_{clock}": read_on.max(),
        f"low_{clock}": value.min(),
        f"high_{clock}": value.max(),
    }


def _fleet_pace(clock: str) -> pl.Expr:
    """Per day, pooled over the operator's fleet of that model, or failing that over all of the model."""
    days, gained = pl.col(f"days_{clock}").sum(), pl.col(f"gained_{clock}").sum()
    pace = pl.when(days >= _MIN_FLEET_DAYS).then(gained / days)
    return pl.coalesce(pace.over("operator", "model"), pace.over("model"))


def _odometer(clock: str) -> pl.Expr:
    def run_from(day: str, value: pl.Expr) -> pl.Expr:
        return value + (pl.col("date") - pl.col(day)).dt.total_days() * pl.col(f"pace_{clock}")

    # Cycles with no reading of their own would have no origin beside hours that count from new.
    unread = pl.when(pl.col("low_hours").is_null()).then(run_from("eve", pl.lit(0.0)))
    return (
        pl.when(pl.col(f"low_{clock}").is_null())
        .then(unread)
        .when(pl.col("date") < pl.col(f"from_{clock}"))
        .then(run_from(f"from_{clock}", pl.col(f"low_{clock}")).clip(0))
        .when(pl.col("date") > pl.col(f"to_{clock}"))
        .then(run_from(f"to_{clock}", pl.col(f"high_{clock}")))
        .otherwise(pl.col(clock).interpolate_by("date").over("tail"))
    )
