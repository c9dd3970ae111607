"""Takes from the simulated airline's records what real ones lack, and writes the rest as real systems do."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from onwing.simulation.features import Feature

Feeds = dict[str, pl.DataFrame]
_OPTIONAL_COLUMNS = (
    "reported_by",
    "flight_phase",
    "deferred",
    "restriction",
    "interruption",
    "delay_minutes",
    "engine_shutdown",
)
_AGES, _ENTRIES = ("hours", "cycles"), ("entry_hours", "entry_cycles")


@dataclass(frozen=True)
class Cuts:
    """Late records begin on `halfway`, and short ones end on `near_the_end`. `true_stays` match the components feed's rows."""

    halfway: date
    near_the_end: date
    first_fleet: pl.Series
    true_stays: pl.DataFrame

    @property
    def in_first_fleet(self) -> pl.Expr:
        return pl.col("tail").is_in(self.first_fleet.implode())


def as_really_kept(feeds: Feeds, features: tuple[Feature, ...], cuts: Cuts) -> Feeds:
    for feature, change in _CHANGES.items():
        if feature in features:
            feeds = feeds | change(feeds, cuts)
    return {"sdr": feeds["sdr"]} if Feature.SDRS_ONLY in features else feeds


def _time_since_installation(feeds: Feeds, cuts: Cuts) -> Feeds:
    # As after a change of system, units that were already on wing give their age instead.
    went_on_since = pl.col("entry_hours").is_null()
    own = {
        f"{clock}_since_installation": cuts.true_stays[clock] - cuts.true_stays[f"{clock}_brought"] for clock in _AGES
    }
    stays = feeds["components"].with_columns(
        pl.when(~went_on_since).then(pl.col(_AGES)),
        **{name: pl.when(went_on_since).then(time.round(1)) for name, time in own.items()},
    )
    return {"components": stays.with_columns(pl.col("cycles_since_installation").cast(pl.Int64))}


def _dates_only(feeds: Feeds, cuts: Cuts) -> Feeds:
    return {"components": feeds["components"].drop(_AGES)}


def _late_removals(feeds: Feeds, cuts: Cuts) -> Feeds:
    stays = feeds["components"].drop(_ENTRIES)
    if "hours" in stays.columns:
        stays = stays.with_columns(cuts.true_stays.select(_AGES))
    is_listed = (pl.col("removed_on") >= cuts.halfway).fill_null(True)
    return {"components": stays.filter(is_listed), "shop_findings": feeds["shop_findings"].filter(is_listed)}


def _ages_only(feeds: Feeds, cuts: Cuts) -> Feeds:
    first_removal = pl.col("removed_on").min()
    stays = feeds["components"].with_columns(pl.when(pl.col("installed_on") >= first_removal).then("installed_on"))
    return {"components": stays}


def _renumbering(feeds: Feeds, cuts: Cuts) -> Feeds:
    stays, part = feeds["components"], cuts.true_stays["part_number"][0]
    is_later = (pl.col("part_number") == part) & (pl.col("removed_on") > cuts.halfway).fill_null(True)
    was_on = is_later & (pl.col("installed_on") < cuts.halfway).fill_null(False)
    old_halves = (
        stays.filter(was_on)
        .drop("^(hours|cycles).*$")
        .with_columns(removed_on=cuts.halfway, removal_type=pl.lit("scheduled"))
    )
    new_number = pl.when(is_later).then(pl.lit(f"{part}-2")).otherwise("part_number")
    stays = stays.with_columns(
        pl.when(~was_on).then(pl.col("^entry_.*$", "^.*_since_installation$")),
        part_number=new_number,
        installed_on=pl.when(was_on).then(cuts.halfway).otherwise("installed_on"),
    )
    return {
        "components": pl.concat([stays, old_halves], how="diagonal"),
        "shop_findings": feeds["shop_findings"].with_columns(part_number=new_number),
    }


def _transactions_only(feeds: Feeds, cuts: Cuts) -> Feeds:
    stays, unit = feeds["components"], ("part_number", "serial_number", "tail", "position")
    installs = stays.select(*unit, transaction_type=pl.lit("install"), transaction_date="installed_on")
    removals = stays.select(*unit, "removal_type", transaction_type=pl.lit("remove"), transaction_date="removed_on")
    transactions = pl.concat([removals, installs], how="diagonal").filter(pl.col("transaction_date") >= cuts.halfway)
    return {
        "components": transactions.sort("transaction_date", maintain_order=True),
        "shop_findings": feeds["shop_findings"].filter(pl.col("removed_on") >= cuts.halfway),
    }


def _late_shop_visits(feeds: Feeds, cuts: Cuts) -> Feeds:
    return {"shop_visits": feeds["shop_visits"].filter((pl.col("removed_on") >= cuts.halfway).fill_null(True))}


def _late_logbook(feeds: Feeds, cuts: Cuts) -> Feeds:
    return {"logbook": feeds["logbook"].filter(~cuts.in_first_fleet | (pl.col("date") >= cuts.halfway))}


def _logbook_gap(feeds: Feeds, cuts: Cuts) -> Feeds:
    first_missing = cuts.halfway + (cuts.near_the_end - cuts.halfway) / 2
    is_missing = pl.col("date").is_between(first_missing, first_missing + timedelta(days=90))
    return {"logbook": feeds["logbook"].filter(~(cuts.in_first_fleet & is_missing))}


def _late_columns(feeds: Feeds, cuts: Cuts) -> Feeds:
    return {
        "logbook": feeds["logbook"].with_columns(
            pl.when(pl.col("date") >= cuts.halfway).then(pl.col(_OPTIONAL_COLUMNS))
        )
    }


def _short_flying(feeds: Feeds, cuts: Cuts) -> Feeds:
    return {
        "utilization": feeds["utilization"].filter(
            ~cuts.in_first_fleet | (pl.col("date") < cuts.near_the_end.replace(day=1))
        )
    }


def _reregistration(feeds: Feeds, cuts: Cuts) -> Feeds:
    day, roster = cuts.halfway.replace(day=1), feeds["aircraft"]
    changing = roster.gather_every(2).filter(pl.col("joined_on") < day, (pl.col("retired_on") > day).fill_null(True))
    is_changing, new_tail = pl.col("tail").is_in(changing["tail"].implode()), pl.col("tail").str.replace("S", "R")

    def renamed(feed: str, dated_by: pl.Expr) -> pl.DataFrame:
        return feeds[feed].with_columns(tail=pl.when(is_changing & (dated_by >= day)).then(new_tail).otherwise("tail"))

    dated = {"utilization": "date", "logbook": "date", "task_results": "date", "heavy_checks": "started_on"}
    changed = {feed: renamed(feed, pl.col(column)) for feed, column in dated.items()}
    changed["shop_visits"] = renamed("shop_visits", pl.col("run_started_on"))
    changed["components"] = renamed("components", pl.coalesce(pl.col("^(installed_on|transaction_date)$")))
    old_rows = roster.with_columns(
        retired_on=pl.when(is_changing).then(day - timedelta(days=1)).otherwise("retired_on")
    )
    new_rows = changing.drop("hours_at_join", "cycles_at_join").with_columns(tail=new_tail, joined_on=day)
    return changed | {"aircraft": pl.concat([old_rows, new_rows], how="diagonal")}


def _monthly_flying(feeds: Feeds, cuts: Cuts) -> Feeds:
    months = (
        feeds["utilization"]
        .filter(pl.col("date").dt.month_end() <= pl.col("date").max())
        .group_by("tail", month=pl.col("date").dt.strftime("%Y-%m"), maintain_order=True)
        .agg(pl.col("flight_hours").sum().round(1), pl.col("cycles").sum())
    )
    return {"utilization": months}


# In this order: the first ones rely on the components feed's rows being those of the true stays.
_CHANGES: dict[Feature, Callable[[Feeds, Cuts], Feeds]] = {
    Feature.TIME_SINCE_INSTALLATION: _time_since_installation,
    Feature.DATES_ONLY: _dates_only,
    Feature.LATE_REMOVALS: _late_removals,
    Feature.AGES_ONLY: _ages_only,
    Feature.RENUMBERING: _renumbering,
    Feature.TRANSACTIONS_ONLY: _transactions_only,
    Feature.LATE_SHOP_VISITS: _late_shop_visits,
    Feature.LATE_LOGBOOK: _late_logbook,
    Feature.LOGBOOK_GAP: _logbook_gap,
    Feature.LATE_COLUMNS: _late_columns,
    Feature.SHORT_FLYING: _short_flying,
    Feature.REREGISTRATION: _reregistration,
    Feature.MONTHLY_FLYING: _monthly_flying,
}
