"""Makes a forecast of counts at each of several dates, so that today's can learn from how the earlier ones did."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from analytics.arrays import Floats
from analytics.forecast.blend import Blend, LifeForecast, PastPeriods, blend
from analytics.forecast.season import PERIOD_DAYS
from analytics.forecast.track_record import TrackRecord, shortfall
from tasks.modelling.periods import PERIODS
from tasks.modelling.scores import poisson_deviance, with_errors
from tasks.runtime.wording import figure_of
from tasks.warehouse.database import Row, with_text

BACKTEST_DAYS, _BACKTESTS = 90, 4
_OF_A_TRY = ("surprise", "is_miss", "shortfall")


def forecast_days(last_day: date) -> list[date]:
    """The backtests' cutoffs, oldest first, and then the day of the forecast itself."""
    return [last_day - timedelta(days=BACKTEST_DAYS * back) for back in range(_BACKTESTS, -1, -1)]


@dataclass(frozen=True)
class Outlook:
    """What the life models fitted on `day` say of some subjects. The arrays by period are (subjects, PERIODS).

    `subjects` has `subject`. For a backtest it also has `model`, `is_scored`, `actual`, `baseline_predicted` and
    `last_quarter_predicted`, and `life` has the one span of BACKTEST_DAYS.
    """

    day: date
    subjects: pl.DataFrame
    failures: Floats
    exposure: Floats
    expected: Floats
    life: LifeForecast

    @classmethod
    def joined(cls, outlooks: Sequence["Outlook"]) -> "Outlook":
        """Those of one day, one after the other."""
        failures, exposure, expected = (
            np.vstack([getattr(one, name) for one in outlooks]) for name in ("failures", "exposure", "expected")
        )
        life = {
            name: np.concatenate([getattr(one.life, name) for one in outlooks], axis=0 if name == "exposure" else 1)
            for name in vars(outlooks[0].life)
        }
        subjects = pl.concat([one.subjects for one in outlooks], how="vertical_relaxed")
        return cls(outlooks[0].day, subjects, failures, exposure, expected, LifeForecast(**life))


@dataclass(frozen=True)
class TrackedForecasts:
    """Today's forecast for each span, its rows of `TrackedForecast` in the subjects' order, and the backtests' scores."""

    blends: list[Blend]
    rows: list[pl.DataFrame]
    scores: pl.DataFrame


def tracked_forecasts(outlooks: Sequence[Outlook], baseline: str) -> TrackedForecasts:
    """The outlooks are oldest first, and end with today's. Each forecast uses only the backtests that ended before it."""
    *backtests, today = outlooks
    names = pl.concat([outlook.subjects["subject"] for outlook in outlooks]).unique().sort()
    track, foreseen, scores = TrackRecord.empty(len(names)), np.full((len(names), PERIODS), np.nan), []

    def forecast(outlook: Outlook) -> list[Blend]:
        place = names.search_sorted(outlook.subjects["subject"]).to_numpy()
        known = _periods_known(outlook, today.day)
        ahead_of_time = np.where(np.isnan(foreseen[place]), outlook.expected, foreseen[place])
        foreseen[place, known:] = outlook.expected[:, known:]
        by_period = (outlook.failures, outlook.exposure, outlook.expected, ahead_of_time)
        past = PastPeriods(*(values[:, :known] for values in by_period))
        spans = blend(past, outlook.life, track.correction[place])
        return [replace(one, counts=one.counts.widened(track.widening[place])) for one in spans]

    for outlook in backtests:
        (tried,) = forecast(outlook)
        rows = _scored(outlook, tried, baseline).with_columns(shortfall=_shortfalls(outlook, today.day))
        rows = rows.filter("is_scored")
        place = names.search_sorted(rows["subject"]).to_numpy()
        track = track.with_try(place, *(rows[name].to_numpy() for name in _OF_A_TRY))
        scores.append(rows.drop("is_scored", *_OF_A_TRY))
    all_scores = pl.concat(scores) if scores else pl.DataFrame()
    blends, records = forecast(today), _records(names, track, all_scores)
    records = today.subjects.select("subject").join(records, on="subject", how="left", maintain_order="left")
    return TrackedForecasts(blends, [records.hstack(_figures(one)) for one in blends], all_scores)


def _periods_known(outlook: Outlook, today: date) -> int:
    return PERIODS - (today - outlook.day).days // PERIOD_DAYS


def _shortfalls(backtest: Outlook, today: date) -> Floats:
    known = _periods_known(backtest, today)
    followed, expected = (
        by_period[:, known : known + BACKTEST_DAYS // PERIOD_DAYS].sum(axis=1)
        for by_period in (backtest.failures, backtest.expected)
    )
    return shortfall(backtest.subjects["actual"].cast(pl.Float64).to_numpy(), backtest.life.mean[0], followed, expected)


def _figures(forecast: Blend) -> pl.DataFrame:
    lower, upper = forecast.counts.interval()
    figures = {
        "expected": forecast.counts.expected,
        "lower": lower,
        "upper": upper,
        "season_factor": forecast.season_factor,
    }
    figures |= {"life_model_count": forecast.life_model_count, "life_model_weight": forecast.counts.weight[0]}
    return pl.DataFrame(figures, nan_to_null=True)


def _scored(outlook: Outlook, tried: Blend, baseline: str) -> pl.DataFrame:
    figures = _figures(tried).select(
        predicted="expected", predicted_lower="lower", predicted_upper="upper", life_model_predicted="life_model_count"
    )
    rows = with_errors(outlook.subjects.hstack(figures))
    return rows.with_columns(
        cutoff=outlook.day,
        horizon_days=BACKTEST_DAYS,
        baseline=pl.lit(baseline),
        score_name=pl.lit("poisson_deviance"),
        score=poisson_deviance("predicted"),
        baseline_score=poisson_deviance("baseline_predicted"),
        surprise=tried.counts.surprise(rows["actual"].cast(pl.Float64).to_numpy()),
        is_miss=~pl.col("actual").is_between("predicted_lower", "predicted_upper"),
    )


def _records(names: pl.Series, track: TrackRecord, scores: pl.DataFrame) -> pl.DataFrame:
    records = pl.DataFrame({"subject": names}).with_columns(
        backtests=track.tries.astype(int),
        backtests_held=(track.tries - track.misses).astype(int),
        backtest_correction=track.correction,
        interval_widening=track.widening,
        has_failed=track.has_failed,
    )
    if not scores.is_empty():
        errors = scores.group_by("subject").agg(pl.col("^.*absolute_error$").mean())
        records = records.join(errors, on="subject", how="left", maintain_order="left")
    return with_text(records, "track_record", _in_words).drop("^.*absolute_error$")


def held_in_backtests(forecast: Row) -> str:
    """A track record in a few words, for a row of a `TrackedForecast`."""
    if not forecast["backtests"]:
        return "not backtested"
    held = f"held in {forecast['backtests_held']} of {forecast['backtests']} backtests"
    return f"{held}, so do not plan on it" if forecast["status"] == "failed_backtests" else held


def _in_words(record: Row) -> str:
    if not record["backtests"]:
        return "It could not be backtested."
    own, last_quarter, plain = (
        figure_of(round(record[f"{name}absolute_error"], 1), 2) for name in ("", "last_quarter_", "baseline_")
    )
    verdict = "Do not plan on it: its" if record["has_failed"] else "Its"
    return (
        f"{verdict} interval held in {record['backtests_held']} of {record['backtests']} backtests, and it was off by {own} "
        f'a quarter ("same as last quarter": {last_quarter}; the plain rate: {plain}).'
    )
