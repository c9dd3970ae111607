"""Simulated results of one scheduled task, whose true reliability is known at every interval."""

import math
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from analytics.arrays import Floats

# The interval that the shares of findings below are stated at. It is also a year's flying.
USUAL_HOURS = 3000.0
HOURS_PER_CYCLE = 2.0
MODELS = ("MANY", "FEW")
_AGING_POWER = 6


@dataclass(frozen=True)
class TaskHistory:
    """`findings` is the share failed after USUAL_HOURS by a Weibull of this `shape`. The other causes come on top.

    `floor` is found however short the interval. `aging` is found in the next usual interval, and less when the
    airframes were younger. Every tenth tail has `bad_tails` times the hazard, and the smaller fleet `bad_model` times.
    Tasks are done at a share of `flown_hours` from `least_yield` up, and `early_share` of them much sooner. The first
    `trial_tails` fly `trial_hours` instead.

    The records may have faults. With `nominal_hours`, every result states that as its time since the last task. A visit
    has a row for each of its `positions`, and with `is_retested` a clean one after a finding, all `days_apart`. Findings
    are on record only between the shares `recorded` of the history.
    """

    findings: float
    shape: float = 1.0
    floor: float = 0.0
    aging: float = 0.0
    bad_tails: float = 1.0
    bad_model: float = 1.0
    tails: int = 60
    rounds: int = 5
    flown_hours: float = USUAL_HOURS
    least_yield: float = 0.85
    early_share: float = 0.0
    trial_tails: int = 0
    trial_hours: float = 0.0
    states_gaps: bool = True
    nominal_hours: float | None = None
    positions: int = 1
    is_retested: bool = False
    days_apart: int = 0
    recorded: tuple[float, float] = (0.0, 1.0)

    def results(self, last_day: date, random: np.random.Generator) -> pl.DataFrame:
        """The task_results feed, without its `task`."""
        tail, size = np.arange(self.tails)[:, None], (self.tails, self.rounds)
        used = np.where(
            random.random(size) < self.early_share,
            random.uniform(0.1, 0.6, size),
            random.uniform(self.least_yield, 1, size),
        )
        gap = used * np.where(tail < self.trial_tails, self.trial_hours, self.flown_hours)
        flown = gap.cumsum(axis=1)
        # An aging fleet is of one vintage, so that its next interval lies beyond every result.
        age = flown + random.uniform(0, 0 if self.aging else 30_000, tail.shape)
        hours_ago = flown[:, -1:] - flown + random.uniform(0, 500, tail.shape)
        is_found = random.random(size) > self._reliability(gap, age, self._factors(self.tails)[:, None])
        elapsed = 1 - hours_ago / hours_ago.max()
        is_found &= (elapsed >= self.recorded[0]) & (elapsed <= self.recorded[1])
        stated = np.full(size, self.nominal_hours, float) if self.nominal_hours else gap.round()
        visits = pl.DataFrame(
            {
                "tail": np.repeat(roster(self.tails)["tail"].to_numpy(), self.rounds).astype(str),
                "date": np.datetime64(last_day) - (hours_ago / USUAL_HOURS * 365.25).astype(int).ravel(),
                "finding": np.where(is_found, "yes", "no").ravel(),
                "airframe_hours": age.round().ravel(),
                "airframe_cycles": (age / HOURS_PER_CYCLE).astype(int).ravel(),
                "hours_since_last": stated.ravel(),
            }
        ).with_columns(pl.when(self.states_gaps).then("hours_since_last"))
        return self._in_rows(visits, random) if self.positions > 1 or self.is_retested else visits

    def _in_rows(self, visits: pl.DataFrame, random: np.random.Generator) -> pl.DataFrame:
        """A finding is on one position. The rows of a visit end on its day."""
        failed = pl.Series(random.integers(self.positions, size=visits.height))
        rows = [
            visits.with_columns(finding=pl.when(failed == position).then("finding").otherwise(pl.lit("no")))
            for position in range(self.positions)
        ]
        if self.is_retested:
            rows.append(visits.filter(finding="yes").with_columns(finding=pl.lit("no")))
        days = [self.days_apart * (len(rows) - place) for place in range(1, len(rows) + 1)]
        return pl.concat(own.with_columns(pl.col("date") - timedelta(ago)) for own, ago in zip(rows, days, strict=True))

    def true_reliability(self, hours: float, model: str | None) -> float:
        """Over the next interval, on this model's aircraft; for all of them, on the worse model's."""
        of_tails = self._reliability(np.array(hours), np.array(self._last_age + hours), self._factors(self.tails))
        models = roster(self.tails)["model"].to_numpy()
        if model is None and self.bad_model == 1:
            return float(of_tails.mean())
        return min(float(of_tails[models == name].mean()) for name in ([model] if model else MODELS))

    @property
    def _last_age(self) -> float:
        return self.rounds * self.flown_hours * (1 + self.least_yield) / 2

    def _factors(self, tails: int) -> Floats:
        is_of_the_few = (roster(tails)["model"] == MODELS[1]).to_numpy()
        return np.where(np.arange(tails) % 10 == 0, self.bad_tails, 1) * np.where(is_of_the_few, self.bad_model, 1)

    def _reliability(self, gap: Floats, age: Floats, factor: Floats) -> Floats:
        next_interval = (self._last_age + USUAL_HOURS) ** _AGING_POWER - self._last_age**_AGING_POWER
        aged = (age**_AGING_POWER - (age - gap) ** _AGING_POWER) / next_interval
        hazard = (
            -math.log1p(-self.findings) * (gap / USUAL_HOURS) ** self.shape * factor - math.log1p(-self.aging) * aged
        )
        return np.asarray((1 - self.floor) * np.exp(-hazard))


def roster(tails: int) -> pl.DataFrame:
    """A third of the aircraft are of the second model."""
    return pl.DataFrame(
        {
            "tail": [f"N{100 + tail}TK" for tail in range(tails)],
            "model": [MODELS[tail % 3 == 2] for tail in range(tails)],
        }
    )
