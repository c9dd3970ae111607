"""Multiplies a life model's forecast by a level, which follows recent experience as far as that is more than chance."""

from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from analytics.arrays import Floats, Ints
from analytics.forecast.counts import Counts
from analytics.forecast.drift import Level, follow
from analytics.forecast.season import PERIOD_DAYS, Season, fit_season
from analytics.forecast.weighing import MOVEMENT, USES_AGES, weights

_PERIODS_FOLLOWED, _MEMORY = 42, 0.97
_FEWEST_FAILURES, _QUARTER = 5, 3
_Z_95 = 1.96
# However sure a life model is that no unit could fail in a period, it gets this share of the plain rate.
_LEAST_OF_THE_PLAIN_RATE = 0.01


@dataclass(frozen=True)
class PastPeriods:
    """The past (subjects, periods), up to the forecast's day. A subject whose past cannot be dated has only zeros.

    `expected` are the failures that the life model expects of the flying done. `foreseen` is the same by the latest
    model that was fitted before each period, where there is one.
    """

    failures: Floats
    exposure: Floats
    expected: Floats
    foreseen: Floats


@dataclass(frozen=True)
class LifeForecast:
    """A life model's counts (spans, subjects) from `start` to `end` days ahead. `exposure` is (subjects, periods ahead)."""

    start: Floats
    end: Floats
    mean: Floats
    chance_variance: Floats
    fit_variance: Floats
    exposure: Floats

    def exposure_in(self, span: int) -> Floats:
        """(subjects, periods ahead). The last period stands for all that follow."""
        opens = PERIOD_DAYS * np.arange(self.exposure.shape[1], dtype=float)
        closes = np.append(opens[1:], np.inf)
        days = np.minimum(self.end[span][:, None], closes) - np.maximum(self.start[span][:, None], opens)
        return np.asarray(self.exposure * np.maximum(days, 0) / PERIOD_DAYS)


@dataclass(frozen=True)
class Blend:
    """One span's forecast. The first component of `counts` is the level that holds.

    `life_model_count` has the season, but neither level nor correction.
    The life model's hazard times `hazard_factor` is the hazard to expect; `factor_variance` is that of its logarithm.
    """

    counts: Counts
    life_model_count: Floats
    season_factor: Floats
    hazard_factor: Floats
    factor_variance: Floats


@dataclass(frozen=True)
class _Experience:
    """What the record teaches. `weight` (1 + movements, subjects) is from `weights`. `level` is of the `followed`."""

    season: Season
    plain_rate: Floats
    plain_over_life: Floats  # the failures that the plain rate expected lately, over those that the life model did
    weight: Floats
    followed: Ints
    level: Level


def blend(record: PastPeriods, life: LifeForecast, correction: Floats | float = 1.0) -> list[Blend]:
    """A forecast for each span. `correction` is the factor that the backtests call for."""
    experience = _learnt_from(record, life)
    return [_blended(experience, life, span, correction) for span in range(len(life.mean))]


@np.errstate(divide="ignore", invalid="ignore")
def _learnt_from(record: PastPeriods, life: LifeForecast) -> _Experience:
    failures = np.where(record.exposure > 0, record.failures, 0)
    plain_rate = np.nan_to_num(failures.sum(axis=1) / record.exposure.sum(axis=1))
    plainly = plain_rate[:, None] * record.exposure
    expected, foreseen = (
        np.maximum(due, _LEAST_OF_THE_PLAIN_RATE * plainly) for due in (record.expected, record.foreseen)
    )
    season = fit_season(failures, expected)

    # A silence says as much as failures do, where many were due.
    followed = np.flatnonzero(np.maximum(failures, expected).sum(axis=1) >= _FEWEST_FAILURES)
    periods = min(_PERIODS_FOLLOWED, failures.shape[1]) if len(followed) else 0
    recent = np.s_[followed, failures.shape[1] - periods :]
    seen, seasonal = failures[recent], season.factor(np.arange(-periods, 0.0))[followed]
    by_ages, by_earlier_fits, by_flying = (due[recent] * seasonal for due in (expected, foreseen, plainly))
    level, scores = follow(seen, np.where(USES_AGES[:, :, None], by_ages, by_flying), MOVEMENT)
    of_life_model = _poisson_scores(seen, by_ages)
    evidence = np.vstack([of_life_model[None], scores]) @ _MEMORY ** np.arange(periods)[::-1]

    hindsight = (of_life_model - _poisson_scores(seen, by_earlier_fits)).sum(axis=1)
    change = _unheralded_change(failures, expected, record.exposure, life)[followed]

    weight = np.zeros((len(evidence), len(failures)))
    weight[0] = 1
    weight[:, followed] = weights(evidence, change, hindsight)
    plain_over_life = plainly[:, -_QUARTER:].sum(axis=1) / expected[:, -_QUARTER:].sum(axis=1)
    return _Experience(season, plain_rate, np.nan_to_num(plain_over_life, nan=1.0), weight, followed, level)


def _unheralded_change(failures: Floats, expected: Floats, exposure: Floats, life: LifeForecast) -> Floats:
    """The change in the log rate that the ages foretell for next quarter, beyond any like it that the last one brought."""
    last, before = np.s_[:, -_QUARTER:], np.s_[:, -2 * _QUARTER : -_QUARTER]
    span = int(np.abs(life.end - _QUARTER * PERIOD_DAYS).max(axis=1).argmin())
    flown, flown_before = exposure[last].sum(axis=1), exposure[before].sum(axis=1)

    def change(count: Floats, earlier: Floats) -> Floats:
        return np.asarray(np.nan_to_num(np.log((count + 1) / (earlier + 1)), posinf=0, neginf=0))

    foretold = change(life.mean[span], expected[last].sum(axis=1) * life.exposure_in(span).sum(axis=1) / flown)
    seen = change(failures[last].sum(axis=1), failures[before].sum(axis=1) * flown / flown_before)
    return np.asarray(foretold - np.clip(seen, np.minimum(foretold, 0), np.maximum(foretold, 0)))


def _poisson_scores(seen: Floats, due: Floats) -> Floats:
    """Log chances that leave out log(seen!), as those of `follow` do."""
    return np.asarray(xlogy(seen, due) - due)


@np.errstate(divide="ignore", invalid="ignore")
def _blended(experience: _Experience, life: LifeForecast, span: int, correction: Floats | float) -> Blend:
    exposure, life_mean, followed = life.exposure_in(span), life.mean[span], experience.followed
    periods, share = np.arange(exposure.shape[1], dtype=float), np.nan_to_num(exposure / exposure.sum(axis=1)[:, None])
    season_factor = 1 + (share * (experience.season.factor(periods) - 1)).sum(axis=1)
    rate, log_variance = np.ones(experience.weight.shape), np.zeros(experience.weight.shape)
    start, end = (days[span, followed] / PERIOD_DAYS for days in (life.start, life.end))
    rate[1:, followed], log_variance[1:, followed] = experience.level.ahead(MOVEMENT, start, end)
    rate, log_variance = rate * season_factor, log_variance + experience.season.log_variance(periods, share)

    # Units that fail sooner leave younger ones behind, so a regular process answers to its hazard only in part.
    dispersion = np.where(life_mean > 0, life.chance_variance[span] / life_mean, 1.0)
    response = np.clip(np.sqrt(dispersion), 0.2, 1.3)
    by_ages = correction * life_mean * rate**response
    of_fit = np.where(life_mean > 0, life.fit_variance[span] / life_mean**2, 0.0)
    by_ages_variance = dispersion * by_ages + (of_fit + response**2 * log_variance) * by_ages**2
    by_flying = correction * rate * experience.plain_rate * exposure.sum(axis=1)
    uses_ages = np.vstack([[True], USES_AGES])
    counts = Counts(
        experience.weight,
        np.where(uses_ages, by_ages, by_flying),
        np.where(uses_ages, by_ages_variance, by_flying + log_variance * by_flying**2),
    )

    factors = rate * np.where(uses_ages, 1, experience.plain_over_life)
    hazard_factor = (counts.weight * factors).sum(axis=0)
    factor_variance = np.log1p((counts.weight * (log_variance + (factors / hazard_factor - 1) ** 2)).sum(axis=0))
    life_model_count = life_mean * season_factor**response
    return Blend(counts, life_model_count, season_factor, correction * hazard_factor, factor_variance)


@np.errstate(divide="ignore", invalid="ignore")
def with_factor(
    hazard: Floats, lower: Floats, upper: Floats, factor: Floats, factor_variance: Floats
) -> tuple[Floats, Floats, Floats]:
    """A hazard and its 95% bounds, times an uncertain factor. The two errors add as squares on the log scale."""
    of_factor = _Z_95 * np.sqrt(factor_variance)
    down, up = (np.hypot(np.log(bound / hazard), of_factor) for bound in (lower, upper))
    lower, upper = (
        np.where(np.isnan(down), lower, hazard * np.exp(-down)),
        np.where(np.isnan(up), upper, hazard * np.exp(up)),
    )
    return factor * hazard, factor * lower, factor * upper
