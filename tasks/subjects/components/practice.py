"""How each part is kept today: its hard time, its scheduled removals on record, its checks and its repairs."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from analytics.arrays import Floats
from analytics.life.distributions import WEIBULL, Law
from analytics.life.mle import fit_lives
from analytics.life.renewals import Practice
from analytics.life.schedule import Schedule
from schemas.settings import Settings
from tasks.facts.lives import lives_of
from tasks.facts.stay_history import StayHistory
from tasks.modelling.life_data import AGE_COLUMNS
from tasks.subjects.components.part_models import PartModels
from tasks.subjects.components.scheduled_removals import IS_CAUGHT, IS_DUE, IS_ON_CONDITION, IS_UNEXPLAINED, are_many

# Intervals get changed, so a schedule is read from the shortest of these windows that has enough removals.
_WINDOW_YEARS, _ENOUGH_REMOVALS = (1, 3), 15
_COLUMNS = ("part_number", "operator", "model", *AGE_COLUMNS)


def scheduled_lives(history: StayHistory, known: pl.DataFrame, day: date, on_schedule: pl.Expr) -> pl.DataFrame:
    """Of the stays `known` on `day`, those that show a part's schedule, with whether each ended `on_schedule`."""
    left = known.filter(on_schedule.any().over("part_number"))
    chosen = []
    for years in _WINDOW_YEARS if left.height else ():
        recent = history.since(left, day - timedelta(days=round(365.25 * years)))
        recent = recent.filter(
            (on_schedule & pl.coalesce("hours", "days").is_not_null()).sum().over("part_number") >= _ENOUGH_REMOVALS
        )
        chosen.append(recent)
        left = left.join(recent, on="part_number", how="anti", maintain_order="left")
    return pl.concat(stays.select(*_COLUMNS, on_schedule=on_schedule) for stays in (*chosen, left))


@dataclass(frozen=True)
class ConditionChecks:
    """What takes each part's units off on condition. It goes on under any age limit, whatever it finds.

    `law` is that of the age at which it does so, were there no other removals. The age is infinite unless the part
    `is_on_condition`. `counts` also has the `failing_share` of those removals, if all that may be failures are,
    and how many units were `failing_when_due`, going by the shop's rulings on those taken off at an age limit.
    """

    law: Law
    counts: pl.DataFrame

    @classmethod
    def of(cls, stays: pl.DataFrame, names: pl.Series, clock: str) -> "ConditionChecks":
        """`names` are those of the stays' `life`."""
        counts = (
            stays.drop_nulls(clock)
            .group_by("life")
            .agg(
                removals_on_condition=IS_ON_CONDITION.sum(),
                caught_failing=IS_CAUGHT.sum(),
                failing_share=(IS_CAUGHT | IS_UNEXPLAINED).sum() / IS_ON_CONDITION.sum().clip(1),
                failing_when_due=(IS_DUE.sum() * pl.col("confirmed").filter(IS_DUE).mean()).fill_null(0),
                is_on_condition=are_many(IS_ON_CONDITION),
            )
        )
        counts = names.to_frame().join(counts, on="life", how="left", maintain_order="left")
        lives = lives_of(stays.with_columns(is_failure=IS_ON_CONDITION), names, clock, by="life")
        fit, at_random = (fit_lives(lives.only(counts["is_on_condition"].to_numpy()), WEIBULL, s) for s in (None, 1.0))
        mu = np.select([fit.is_ok, at_random.is_ok], [fit.law.mu, at_random.law.mu], np.inf)
        return cls(Law(WEIBULL, mu, np.where(fit.is_ok, fit.law.sigma, 1.0), np.zeros(len(names))), counts.drop("life"))

    def unchecked(self, ages: Floats) -> Floats:
        """The chance (parts, ages) that a unit has been left on."""
        return self.law[:, None].reliability(ages)


def practice_of(models: PartModels, scheduled: pl.DataFrame, settings: Settings) -> Practice:
    """The `scheduled` stays are `with_lives`, so a group has its own schedule."""
    names, clock = models.parts["part_number"], models.clock
    stays = scheduled.join(models.parts, on="life", how="semi", maintain_order="left")
    lives = lives_of(stays.with_columns(is_failure="on_schedule"), models.parts["life"], clock, by="life")
    return Practice(
        np.array([settings.part(name).hard_time_hours or np.inf for name in names]),
        Schedule.of(lives),
        models.parts["repaired_share"].fill_null(0).to_numpy(),
        models.parts["life_ratio"].fill_null(1).to_numpy(),
    )
