"""The reliability programme's records: interruptions and deferrals in files of their own, cabin reports, and targets.

All are drawn as further columns of the logbook, so that whatever cuts or renames its rows does so to them too.
"""

from datetime import date

import numpy as np
import polars as pl

from onwing.simulation import truth

_IS_INTERRUPTED = (pl.col("interruption") != "none").fill_null(False)
_IS_SHUTDOWN, _IS_DEFERRED = (pl.col(name).eq_missing("yes") for name in ("engine_shutdown", "deferred"))
_OF_THE_FLIGHT = ("flight", "station", "interruption", "delay_minutes", "delay_code", "engine_shutdown", "etops")
_OF_THE_DEFERRAL = ("mel_item", "category", "due_on", "closed_on", "extended")


def with_programme(
    logbook: pl.DataFrame, etops_tails: pl.Series, last_day: date, random: np.random.Generator
) -> pl.DataFrame:
    """The entries with what became of their flights and deferrals. Delays that no defect caused have no entry_id."""
    count = logbook.height
    is_by_cabin = pl.col("ata").replace_strict(truth.CABIN_SHARES, default=0.0) > random.random(count)
    entries = logbook.with_columns(
        reported_by=pl.when(is_by_cabin, reported_by="pilot").then(pl.lit("cabin")).otherwise("reported_by"),
        delay_code=pl.when(pl.col("interruption").is_in(["delay", "cancellation"])).then(
            _drawn(truth.TECHNICAL_DELAY_CODES, count, random)
        ),
    )
    rows = pl.concat(
        [_with_deferrals(entries, last_day, random), _other_delays(logbook, random)], how="diagonal_relaxed"
    )
    count = rows.height
    first_flight = pl.col("flight").first().over("tail", "date")
    is_etops = pl.col("tail").is_in(etops_tails.implode()) & pl.Series(random.random(count) < truth.ETOPS_SHARE)
    return rows.with_columns(flight=random.integers(100, 900, count)).with_columns(
        flight=pl.format("SM{}", first_flight + _IS_INTERRUPTED.cum_sum().over("tail", "date")),
        station=_drawn(truth.STATIONS, count, random),
        etops=pl.coalesce("^etops$", _yes_or_no(is_etops)),
        names_its_entry=random.random(count) < truth.SHARE_NAMING_THEIR_ENTRY,
    )


def in_files_of_their_own(rows: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """The logbook, interruptions and deferrals feeds, from rows `with_programme`."""
    interruptions = rows.filter(_IS_INTERRUPTED).select(
        *("tail", "date", *_OF_THE_FLIGHT, "ata"),
        entry_id=pl.when("names_its_entry").then("entry_id"),
        description="discrepancy",
    )
    deferrals = rows.filter(_IS_DEFERRED).select("tail", *_OF_THE_DEFERRAL, "entry_id", opened_on="date")
    return {
        "logbook": rows.drop_nulls("entry_id").drop(*_OF_THE_FLIGHT, *_OF_THE_DEFERRAL, "names_its_entry"),
        "interruptions": interruptions.sort("date", maintain_order=True),
        "deferrals": deferrals,
    }


def _drawn(shares: dict[str, float], count: int, random: np.random.Generator) -> pl.Series:
    return pl.Series(list(shares)).gather(random.choice(len(shares), count, p=list(shares.values())))


def _yes_or_no(flag: pl.Expr) -> pl.Expr:
    return pl.when(flag).then(pl.lit("yes")).otherwise(pl.lit("no"))


def _with_deferrals(entries: pl.DataFrame, last_day: date, random: np.random.Generator) -> pl.DataFrame:
    """An item that outlasts its category's days is extended by as many again, if its category allows, or else overdue."""
    count = entries.height
    category = _drawn(truth.DEFERRAL_CATEGORIES, count, random)
    allowed = category.replace_strict(truth.DEFERRAL_DAYS).to_numpy()
    days = random.gamma(2, truth.DAYS_OPEN_SCALE * np.minimum(allowed, 30)).astype(int)
    due_on, closed_on = (pl.col("date") + pl.duration(days=pl.lit(n)) for n in (allowed, np.minimum(days, 2 * allowed)))
    is_granted = category.is_in(["B", "C"]) & pl.Series(random.random(count) < truth.EXTENDED_SHARE)
    return entries.with_columns(
        mel_item=pl.format("{}-{}-01", "ata", pl.Series(random.integers(11, 60, count))),
        category=category,
        due_on=due_on,
        closed_on=pl.when(closed_on <= last_day).then(closed_on),
        extended=_yes_or_no((closed_on > due_on) & (due_on <= last_day) & is_granted),
    )


def _other_delays(logbook: pl.DataFrame, random: np.random.Generator) -> pl.DataFrame:
    """Delays that are not chargeable. Each takes the tail and date of some entry, on which that aircraft flew."""
    in_service = logbook.drop_nulls("deferred").select("tail", "date")
    share = truth.OTHER_DELAYS_A_TECHNICAL_ONE * logbook.filter(interruption="delay").height / max(in_service.height, 1)
    delays = in_service.filter(random.random(in_service.height) < share)
    code = pl.Series(random.choice(list(truth.OTHER_DELAY_CAUSES), delays.height), dtype=pl.String)
    return delays.with_columns(
        interruption=pl.lit("delay"),
        delay_minutes=np.ceil(random.lognormal(3.6, 0.7, delays.height)).astype(int),
        delay_code=code,
        engine_shutdown=pl.lit("no"),
        discrepancy="Simulated delay: " + code.replace(truth.OTHER_DELAY_CAUSES),
    )


def with_a_recent_shutdown(logbook: pl.DataFrame, utilization: pl.DataFrame, etops_tails: pl.Series) -> pl.DataFrame:
    """Adds a shutdown and diversion on an ETOPS sector, on the last day that such an aircraft flew."""
    flown = utilization.filter(pl.col("tail").is_in(etops_tails.implode()), pl.col("cycles") > 0)
    words = {
        "entry_id": f"L{logbook.height + 1}",
        "ata": "72",
        "reported_by": "pilot",
        "flight_phase": "cruise",
        "interruption": "diversion",
        "discrepancy": "Simulated event: engine 2 lost oil pressure and was shut down in flight. Diverted.",
    }
    words |= dict.fromkeys(("engine_shutdown", "etops"), "yes") | dict.fromkeys(("deferred", "restriction"), "no")
    event = flown.sort("date", "tail", descending=[True, False]).head(1).select("tail", "date")
    return pl.concat(
        [logbook, event.with_columns(**{name: pl.lit(text) for name, text in words.items()})], how="diagonal"
    )


def true_months(rows: pl.DataFrame, utilization: pl.DataFrame, aircraft: pl.DataFrame) -> pl.DataFrame:
    """Each model's figures by month, from rows `with_programme`. Items are open or overdue at the month's last day on record."""
    models, month = aircraft.select("tail", "model"), pl.col("date").dt.month_start()
    rows, is_chargeable = rows.join(models, on="tail"), pl.col("entry_id").is_not_null()
    is_delayed = pl.col("delay_minutes") > truth.DELAY_THRESHOLD_MINUTES
    flying = utilization.join(models, on="tail").group_by("model", month=month)
    months = flying.agg(
        pl.col("flight_hours").sum().round(1), departures=pl.col("cycles").sum(), end=pl.col("date").max()
    )
    counts = rows.group_by("model", month=month).agg(
        reports=is_chargeable.sum(),
        cabin_reports=(pl.col("reported_by") == "cabin").sum(),
        delays=(is_chargeable & is_delayed).sum(),
        cancellations=(pl.col("interruption") == "cancellation").sum(),
        delays_not_chargeable=(~is_chargeable & is_delayed).sum(),
        shutdowns=_IS_SHUTDOWN.sum(),
        etops_shutdowns=(_IS_SHUTDOWN & (pl.col("etops") == "yes")).sum(),
        deferrals_opened=_IS_DEFERRED.sum(),
    )
    limit = pl.col("due_on") + (pl.col("due_on") - pl.col("date")) * (pl.col("extended") == "yes").cast(pl.Int64)
    items = rows.filter(_IS_DEFERRED).select("model", "closed_on", opened_on="date", limit=limit)
    carried = (
        items.with_columns(month=pl.date_ranges(pl.col("opened_on").dt.month_start(), _last_day_open(months), "1mo"))
        .explode("month")
        .join(months, on=["model", "month"])
        .filter((pl.col("closed_on") > pl.col("end")).fill_null(True))
        .group_by("model", "month")
        .agg(deferrals_open=pl.len(), deferrals_overdue=(pl.col("limit") < pl.col("end")).sum())
    )
    for figures in (counts, carried):
        months = months.join(figures, on=["model", "month"], how="left").fill_null(0)
    lost = (pl.col("delays") + pl.col("cancellations")) / pl.col("departures").replace(0, None)
    return months.drop("end").with_columns(dispatch_reliability=100 * (1 - lost)).sort("model", "month")


def _last_day_open(months: pl.DataFrame) -> pl.Expr:
    return pl.col("closed_on").fill_null(months["end"].max())


def targets_feed(months: pl.DataFrame) -> pl.DataFrame:
    """Made-up targets and levels, set around each model's `true_months`."""
    lost = 100 * (pl.col("delays") + pl.col("cancellations")).sum() / pl.col("departures").sum()
    usual = months.group_by("model").agg(lost=lost).filter(pl.col("lost") > 0).sort("model")
    dispatch = usual.select(
        "model",
        metric=pl.lit("dispatch_reliability"),
        **{
            name: (100 - times * pl.col("lost")).round(2)
            for name, times in {"alert_level": 3.0, "target": 1.1, "world_fleet": 1.2}.items()
        },
    )
    return pl.concat([dispatch, pl.DataFrame(truth.TARGETS)], how="diagonal_relaxed").select(
        *("metric", "model", "ata", "part_number", "alert_level", "target", "world_fleet"),
        valid_from=pl.lit(months["month"].min()),
    )
