"""Which tails are frail: each one's index, its chance of an event in 90 days, and the backtests of that chance."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from analytics.arrays import Floats
from analytics.recurrent.frailty import Frailty, shrink
from analytics.recurrent.published import HOURS_PER_UNIT, age_terms
from analytics.recurrent.virtual_age import Intensity
from tasks.modelling.scores import scored_chances
from tasks.subjects.aging.cases import MIN_EVENTS, Case
from tasks.subjects.aging.fits import fit_case

_HORIZON_DAYS, _BACKTESTS = 90, 4


def _outlook(case: Case, intensity: Intensity, paces: pl.DataFrame) -> tuple[pl.DataFrame, Frailty, Floats]:
    """Per tail: where it stands, its frailty, and the events expected of an average tail in its next 90 days."""
    histories = case.histories
    tails = (
        case.windows.unique("tail", keep="last", maintain_order=True)
        .join(paces, on="tail", how="left", maintain_order="left")
        .with_columns(observed=histories.counts, expected=intensity.expected(histories))
    )
    pace = tails.select(
        pl.when(~pl.col("has_left")).then(pl.coalesce("pace_hours", pl.col("pace_hours").mean()))
    ).to_series()
    age, hours = tails["end"].to_numpy(), _HORIZON_DAYS * pace.to_numpy()
    ahead = replace(histories, window_unit=np.arange(histories.units), start=age, end=age + np.nan_to_num(hours))
    frailty = shrink(histories.counts, tails["expected"].to_numpy())
    return tails.with_columns(hours_ahead=hours), frailty, np.where(np.isnan(hours), np.nan, intensity.expected(ahead))


def frailty_rows(case: Case, intensity: Intensity, paces: pl.DataFrame, day: date) -> pl.DataFrame:
    tails, frailty, ahead = _outlook(case, intensity, paces)
    unit, age = np.arange(tails.height), tails["end"].to_numpy()
    terms, overall = age_terms(case.histories, unit, age), frailty.widened(case.events.height)
    rows = tails.select("tail", "observed", "expected", age="end", forecast_from="last_day").with_columns(
        **{name: pl.lit(value) for name, value in case.label.items()},
        checks=terms[:, 0] + terms[:, 1],
        hours_since_check=terms[:, 3] * HOURS_PER_UNIT,
        frailty_index=frailty.mean,
        frailty_index_lower=frailty.quantile(0.025),
        frailty_index_upper=frailty.quantile(0.975),
        rank=pl.Series(frailty.mean.round(9)).rank("min", descending=True),
        probability_90_days=overall.chance_of_any(ahead),
        probability_90_days_lower=-np.expm1(-ahead * overall.quantile(0.025)),
        probability_90_days_upper=-np.expm1(-ahead * overall.quantile(0.975)),
    )
    # An aircraft is ranked in the fleet that it is in now.
    return rows.filter((tails["handed_over_on"] >= day).fill_null(True))


def backtests(case: Case, paces: Callable[[date], pl.DataFrame]) -> Iterator[pl.DataFrame]:
    last_day = case.windows["last_day"].max()
    assert isinstance(last_day, date)
    for back in range(_BACKTESTS, 0, -1):
        cutoff = last_day - timedelta(days=_HORIZON_DAYS * back)
        end, known = cutoff + timedelta(days=_HORIZON_DAYS), case.until(cutoff)
        if known.events.height < MIN_EVENTS:
            continue
        tails, frailty, ahead = _outlook(known, fit_case(known, (2,)).best, paces(cutoff))
        watched = case.windows.filter(pl.col("first_day") <= cutoff, pl.col("last_day") >= end)["tail"]
        scored = tails["tail"].is_in(watched.implode()).to_numpy() & np.isfinite(ahead)
        if not scored.any():
            continue
        had_one = case.events.filter(pl.col("date").is_between(cutoff, end, "right"))["tail"]
        rate = known.events.height / float((known.windows["end"] - known.windows["start"]).sum())
        chances = frailty.widened(known.events.height).chance_of_any(ahead)[scored]
        happened = tails["tail"].is_in(had_one.cast(pl.String).implode()).to_numpy()[scored]
        naive = ("fleet_average_rate", -np.expm1(-rate * tails["hours_ahead"].to_numpy()[scored]))
        label = (f"{case.operator} {case.model}", "frailty_index", cutoff, _HORIZON_DAYS)
        yield scored_chances(label, chances, happened, naive, known.events.height)
