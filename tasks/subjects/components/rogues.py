"""Units that keep coming off: by the counting rule, and by a test against their part's other stays."""

from datetime import date, timedelta

import numpy as np
import polars as pl
from scipy.special import gammainc

from analytics.false_alarms import significant_after_fdr
from schemas.settings import Settings
from tasks.facts.stay_history import StayHistory, unit_time
from tasks.modelling.false_alerts import ROGUE_SHARE, allowed_false_alerts

_UNIT = ["own_part_number", "serial_number"]
_LONGEST_RUN = 8
# Runs of several lengths end at each removal. They overlap so much that they come to about this many tests.
_TESTS_A_REMOVAL = 1.7
# A unit that is new to the records has not yet shown that it can serve, and such units are few. So they get this much
# of the risk again, which lets weaker evidence count against them (a weighted test).
_FOR_NEWCOMERS, _GREATEST_SUSPICION = 0.2, 8.0


def rogue_rows(stays: pl.DataFrame, history: StayHistory, rates: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    rule = settings.components
    removals = stays.filter("is_failure").drop_nulls(["removed_on", "serial_number"])
    is_current = pl.col("removed_on") > history.last_day - timedelta(days=rule.rogue_days)
    repeated = removals.filter(pl.len().over(_UNIT) >= rule.rogue_removals).sort(*_UNIT, "removed_on")
    if repeated.is_empty():
        return pl.DataFrame()
    runs = (
        repeated.with_columns(day="removed_on")
        .rolling("removed_on", period=f"{rule.rogue_days}d", group_by=_UNIT)
        .agg(
            pl.col("part_number").first(),
            removals=pl.len(),
            first_removed_on=pl.col("day").min(),
            tails=pl.col("tail").drop_nulls().n_unique(),
            no_fault_found=(~pl.col("confirmed")).sum(),
            unit_hours=pl.when(pl.col("hours").null_count() == 0).then(unit_time("hours").sum()),
        )
        .filter(pl.col("removals") >= rule.rogue_removals)
        .unique(_UNIT, keep="last", maintain_order=True)
        .join(
            rates.filter(pl.col("window_years").is_null(), clock="hours").select("mtbur", "part_number"),
            on="part_number",
        )
        .with_columns(is_current=is_current)
    )
    recent = removals.filter(is_current).height
    newcomers = _joined_since(stays, history.last_day - timedelta(days=rule.rogue_days))
    suspicion = min(1 + _FOR_NEWCOMERS * recent / max(newcomers.height, 1), _GREATEST_SUSPICION)
    chances = _chances(stays, runs, rule.rogue_removals, newcomers.with_columns(suspicion=suspicion))
    runs = runs.join(chances, on=_UNIT, how="left").sort(_UNIT)
    expected = np.asarray((runs["unit_hours"] / runs["mtbur"]).to_numpy(), dtype=float)
    tests = _TESTS_A_REMOVAL * (recent + (suspicion - 1) * newcomers.height)
    return runs.select(
        pl.exclude("removed_on", "part_number", "own_part_number", "mtbur", "of_run", "until_now"),
        part_number="own_part_number",
        last_removed_on="removed_on",
        chance_of_so_many=gammainc(runs["removals"].to_numpy().astype(float), expected),
        is_alert=_are_rogue(runs, tests, stays["tail"].n_unique(), settings),
    )


def _joined_since(stays: pl.DataFrame, day: date) -> pl.DataFrame:
    """The units whose first known stay began after `day`."""
    began = pl.coalesce("installed_on", "removed_on", "aged_on").min()
    return (
        stays.drop_nulls("serial_number").group_by(_UNIT).agg(began=began).filter(pl.col("began") > day).select(_UNIT)
    )


def _are_rogue(runs: pl.DataFrame, tests: float, aircraft: int, settings: Settings) -> pl.Series:
    """A unit is held against a month's removals only until it has served well since; after that, against the whole period's."""
    allowed, false_share = (
        allowed_false_alerts(settings.alerts, aircraft, ROGUE_SHARE),
        settings.alerts.false_discovery_rate,
    )
    of_run, until_now = (
        runs.select(pl.when("is_current").then(name)).to_series().to_numpy() for name in ("of_run", "until_now")
    )
    months = max(settings.components.rogue_days / 30.44, 1)
    return pl.Series(
        significant_after_fdr(of_run, tests, allowed, false_share)
        | significant_after_fdr(until_now, tests / months, allowed, 0.0)
    )


def _chances(stays: pl.DataFrame, runs: pl.DataFrame, fewest: int, newcomers: pl.DataFrame) -> pl.DataFrame:
    """For each unit, the smallest chance of its latest removals coming so soon, as `p_value`.

    `of_run` is that divided by a newcomer's `suspicion`, and `until_now` also counts the unit's service since.
    Under the part's own cumulative hazard, whatever its shape, the time from one removal to the next is exponential.
    """
    timed = _with_hazard(stays.join(runs, on="part_number", how="semi")).join(runs, on=_UNIT, how="semi")
    timed = timed.sort(
        *_UNIT,
        pl.coalesce("removed_on", "aged_on"),
        "is_failure",
        nulls_last=True,
        descending=[False, False, False, True],
    )
    so_far = pl.col("hazard").cum_sum().over(_UNIT)
    failures = timed.with_columns(so_far=so_far, since=pl.col("hazard").sum().over(_UNIT) - so_far).filter("is_failure")
    lengths = np.arange(fewest, max(_LONGEST_RUN, fewest) + 1)
    spans = failures.group_by(_UNIT).agg(
        pl.col("since").last(),
        **{
            str(length): pl.when(pl.len() >= length).then(
                pl.col("so_far").last() - pl.col("so_far").shift(length, fill_value=0).last()
            )
            for length in lengths.tolist()
        },
    )
    hazards, since = spans.select(map(str, lengths)).to_numpy(), spans["since"].to_numpy()[:, None]
    chances = spans.select(
        _UNIT,
        p_value=np.fmin.reduce(gammainc(lengths, hazards), axis=1),
        until_now=np.fmin.reduce(gammainc(lengths, hazards + since), axis=1),
    ).join(newcomers, on=_UNIT, how="left")
    suspicion = pl.col("suspicion").fill_null(1.0)
    return chances.select(
        *_UNIT, "p_value", of_run=pl.col("p_value") / suspicion, until_now=pl.col("until_now") / suspicion
    )


def _with_hazard(stays: pl.DataFrame) -> pl.DataFrame:
    """Adds the Nelson-Aalen `hazard` of its `life` over each stay's length: in hours where most have them, and else in days."""
    days = (pl.coalesce("removed_on", "aged_on") - pl.col("installed_on")).dt.total_days()
    has_hours = (pl.col("hours").count() >= 0.8 * days.count()).over("part_number")
    timed = stays.with_columns(length=pl.when(has_hours).then(unit_time("hours")).otherwise(days))
    at_risk = pl.col("length").rank("max", descending=True).over("life")
    steps = timed.sort("life", "length").with_columns(step=pl.col("is_failure") / at_risk)
    hazard = steps.with_columns(hazard=pl.col("step").cum_sum().over("life"))
    # A stay of unknown length is taken to have been an ordinary one.
    return hazard.with_columns(pl.col("hazard").max().over("life", "length").fill_null(1.0))
