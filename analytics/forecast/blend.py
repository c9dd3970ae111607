"""Combines a life model's forecast with recent experience, each weighted by how well it foresaw the past periods."""

from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from analytics.arrays import Floats, Ints
from analytics.forecast.counts import Counts
from analytics.forecast.drift import Level, Movement, follow
from analytics.forecast.pooling import pooled_weights
from analytics.forecast.season import PERIOD_DAYS, Season, fit_season

_PERIODS_FOLLOWED, _MEMORY = 42, 0.97
_FEWEST_FAILURES, _LATELY = 5, 3
_TRUST_IN_BACKTESTS = 0.7
_MOST_HINDSIGHT = 12.0
_Z_95 = 1.96
# However sure a life model is that no unit could fail in a period, it gets this share of the plain rate.
_LEAST_OF_THE_PLAIN_RATE = 0.01

_LIFE_MODEL_PRIOR = 0.6
# The life model's rivals. Each follows a rate: of failures over those that the ages lead one to expect, or over flying.
_RIVALS = np.array(
    [
        # prior, uses ages, step, trend step, burst, chance of a jump
        (0.10, 1, 0.015, 0.0, 0.0, 0.03),
        (0.06, 1, 0.03, 0.008, 0.0, 0.002),
        (0.04, 1, 0.13, 0.0, 0.0, 0.002),
        (0.03, 1, 0.08, 0.06, 0.0, 0.01),
        (0.05, 1, 0.02, 0.0, 0.45, 0.002),
        (0.05, 0, 0.015, 0.0, 0.0, 0.03),
        (0.04, 0, 0.06, 0.025, 0.0, 0.01),
        (0.03, 0, 0.3, 0.0, 0.25, 0.02),
    ]
)
_PRIORS = np.append(_LIFE_MODEL_PRIOR, _RIVALS[:, 0])
COMPONENTS = len(_PRIORS)
_USES_AGES = _RIVALS[:, 1, None] == 1
_MOVEMENT = Movement(*_RIVALS.T[2:, :, None])


@dataclass(frozen=True)
class PastPeriods:
    """The past (subjects, periods), up to the forecast's day. A subject whose past cannot be dated has only zeros.

    `expected` are the failures that the life model expects of the flying done. `foreseen` is the same by the latest
    model that was fitted before each period, where there is one. `backtested` (components, subjects) is the log chance
    that each component gave to what happened in the backtests so far.
    """

    failures: Floats
    exposure: Floats
    expected: Floats
    foreseen: Floats
    backtested: Floats | float = 0.0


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
    """One span's forecast. The first component of `counts` is the life model, with its season.

    The life model's hazard times `hazard_factor` is the hazard to expect; `factor_variance` is that of its logarithm.
    """

    counts: Counts
    season_factor: Floats
    hazard_factor: Floats
    factor_variance: Floats


@dataclass(frozen=True)
class _Experience:
    """What the record teaches. `weight` (1 + rivals, subjects) has the life model first. `level` is of the `followed`."""

    season: Season
    plain_rate: Floats
    plain_over_life: Floats  # the failures that the plain rate expected lately, over those that the life model did
    weight: Floats
    followed: Ints
    level: Level


def blend(record: PastPeriods, life: LifeForecast) -> list[Blend]:
    """A forecast for each span."""
    experience = _learnt_from(record)
    return [_blended(experience, life, span) for span in range(len(life.mean))]


@np.errstate(invalid="ignore")
def _learnt_from(record: PastPeriods) -> _Experience:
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
    due = np.where(_USES_AGES[:, :, None], expected[recent], plainly[recent]) * seasonal
    level, scores = follow(seen, due, _MOVEMENT)
    of_life_model = _poisson_scores(seen, foreseen[recent] * seasonal)
    evidence = np.vstack([of_life_model[None], scores]) @ _MEMORY ** np.arange(periods)[::-1]

    # In a batch, age is the calendar, so a fitted law follows the past swings by hindsight. That earns no credit.
    in_hindsight = _poisson_scores(seen, expected[recent] * seasonal)
    hindsight = np.clip((in_hindsight - of_life_model).sum(axis=1), 0, _MOST_HINDSIGHT)
    evidence[: 1 + _USES_AGES.sum()] -= hindsight * _batch_likeness(expected[recent], plainly[recent])
    evidence += _TRUST_IN_BACKTESTS * np.broadcast_to(record.backtested, (COMPONENTS, len(failures)))[:, followed]

    weight = np.zeros((len(_PRIORS), len(failures)))
    weight[0] = 1
    weight[:, followed] = pooled_weights(evidence, _PRIORS)
    plain_over_life = np.nan_to_num(plainly[:, -_LATELY:].sum(axis=1) / expected[:, -_LATELY:].sum(axis=1), nan=1.0)
    return _Experience(season, plain_rate, plain_over_life, weight, followed, level)


def _poisson_scores(seen: Floats, due: Floats) -> Floats:
    """Log chances that leave out log(seen!), as those of `follow` do."""
    return np.asarray(xlogy(seen, due) - due)


def _batch_likeness(expected: Floats, plainly: Floats) -> Floats:
    """From 0, where the units' ages hardly change the rate from period to period, to 1, as in a batch that ages together."""
    by_age, by_flying = (np.nan_to_num(due / due.sum(axis=1, keepdims=True)) for due in (expected, plainly))
    return np.asarray(np.minimum(np.abs(by_age - by_flying).sum(axis=1) / 0.5, 1) ** 2)


@np.errstate(divide="ignore", invalid="ignore")
def _blended(experience: _Experience, life: LifeForecast, span: int) -> Blend:
    exposure, life_mean, followed = life.exposure_in(span), life.mean[span], experience.followed
    periods, share = np.arange(exposure.shape[1], dtype=float), np.nan_to_num(exposure / exposure.sum(axis=1)[:, None])
    season_factor = 1 + (share * (experience.season.factor(periods) - 1)).sum(axis=1)
    rate, log_variance = np.ones(experience.weight.shape), np.zeros(experience.weight.shape)
    start, end = (days[span, followed] / PERIOD_DAYS for days in (life.start, life.end))
    rate[1:, followed], log_variance[1:, followed] = experience.level.ahead(_MOVEMENT, start, end)
    rate, log_variance = rate * season_factor, log_variance + experience.season.log_variance(periods, share)

    # Units that fail sooner leave younger ones behind, so a regular process answers to its hazard only in part.
    dispersion = np.where(life_mean > 0, life.chance_variance[span] / life_mean, 1.0)
    response = np.clip(np.sqrt(dispersion), 0.2, 1.3)
    by_ages = life_mean * rate**response
    of_fit = np.where(life_mean > 0, life.fit_variance[span] / life_mean**2, 0.0)
    by_ages_variance = dispersion * by_ages + (of_fit + response**2 * log_variance) * by_ages**2
    by_flying = rate * experience.plain_rate * exposure.sum(axis=1)
    uses_ages = np.vstack([[True], _USES_AGES])
    counts = Counts(
        experience.weight,
        np.where(uses_ages, by_ages, by_flying),
        np.where(uses_ages, by_ages_variance, by_flying + log_variance * by_flying**2),
    )

    factors = rate * np.where(uses_ages, 1, experience.plain_over_life)
    hazard_factor = (counts.weight * factors).sum(axis=0)
    factor_variance = np.log1p((counts.weight * (log_variance + (factors / hazard_factor - 1) ** 2)).sum(axis=0))
    return Blend(counts, season_factor, hazard_factor, factor_variance)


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
