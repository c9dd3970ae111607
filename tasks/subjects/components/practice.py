"""How each part is kept today: its hard time, its scheduled removals on record, and its repairs."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from analytics.life.lives import Lives
from analytics.life.renewals import Practice
from analytics.life.schedule import Schedule
from schemas.settings import Settings
from tasks.derive.stay_history import StayHistory
from tasks.subjects.components.part_models import PartModels

# Intervals get changed, so a schedule is read from the shortest of these windows that has enough removals.
_WINDOW_YEARS, _ENOUGH_REMOVALS = (1, 3), 15
_IS_SCHEDULED = pl.col("is_removed") & ~pl.col("is_failure") & pl.col("left_by").is_null()
_COLUMNS = ("part_number", "hours", "cycles", "entry_hours", "entry_cycles")


def scheduled_lives(history: StayHistory, known: pl.DataFrame, day: date) -> pl.DataFrame:
    """Of the stays `known` on `day`, those that show a part's schedule, with whether each ended `on_schedule`."""
    left = known.filter(_IS_SCHEDULED.any().over("part_number"))
    chosen = []
    for years in _WINDOW_YEARS if left.height else ():
        recent = history.since(left, day - timedelta(days=round(365.25 * years)))
        recent = recent.filter(
            (_IS_SCHEDULED & pl.col("hours").is_not_null()).sum().over("part_number") >= _ENOUGH_REMOVALS
        )
        chosen.append(recent)
        left = left.join(recent, on="part_number", how="anti", maintain_order="left")
    return pl.concat(stays.select(*_COLUMNS, on_schedule=_IS_SCHEDULED) for stays in (*chosen, left))


def practice_of(models: PartModels, scheduled: pl.DataFrame, settings: Settings) -> Practice:
    names, clock = models.parts["part_number"], models.clock
    stays = scheduled.join(models.parts, on="part_number", how="semi", maintain_order="left")
    lives = Lives.at(
        stays[clock].to_numpy(),
        stays["on_schedule"].to_numpy(),
        entry=stays[f"entry_{clock}"].to_numpy(),
        group=names.search_sorted(stays["part_number"]).to_numpy(),
        groups=len(names),
    )
    return Practice(
        np.array([settings.part(name).hard_time_hours or np.inf for name in names]),
        Schedule.of(lives),
        models.parts["repaired_share"].fill_null(0).to_numpy(),
        models.parts["life_ratio"].fill_null(1).to_numpy(),
    )
