"""Cuts stays on wing into the 30-day periods that end with the records, so that failures can be set against the calendar."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import polars as pl

from analytics.arrays import Bools, Floats, Ints, Segments
from analytics.forecast.season import PERIOD_DAYS
from tasks.facts.fleet_plans import ODOMETER
from tasks.facts.odometers import CLOCKS, LAG_DAYS, Odometers
from tasks.facts.stay_history import time_in_stay

PERIODS = 72
# With more of its stays than this adrift in time, a subject's rate by period would be wrong.
_MOST_UNDATED = 0.05
# Their pieces then stay in the processor's cache.
_STAYS_AT_A_TIME = 4000


@dataclass(frozen=True)
class Pieces:
    """A row per stay and period that it flew in, in order of the stays. `ages` (2, rows) are those between which it did."""

    stay: Ints
    period: Ints
    ages: Floats


@dataclass(frozen=True)
class Calendar:
    """Each tail's odometers (tails, PERIODS + 1) at the periods' edges. A last row of NaN serves unknown tails."""

    last_day: date
    readings: dict[str, Floats]

    def period_of(self, day: pl.Expr) -> pl.Expr:
        return PERIODS - 1 - (self.last_day - day).dt.total_days() // PERIOD_DAYS

    def pieces(self, stays: pl.DataFrame, clock: str) -> Pieces:
        """The stays are as `on_the_calendar` gives them. Those with no age or no dates have no pieces."""
        spans = stays.select(
            first=self.period_of(pl.col("installed_on")).fill_null(0).clip(0),
            last=pl.when(is_dated(clock))
            .then(self.period_of(pl.col("flown_until")))
            .fill_null(-1)
            .clip(-1, PERIODS - 1),
        )
        first, last = spans.to_numpy().T
        segments = Segments(np.maximum(last - first + 1, 0))
        stay, period = segments.of_rows, segments.rows_from(first)

        def of_stay(column: pl.Expr) -> Floats:
            return stays.select(column.cast(pl.Float64)).to_series().to_numpy()

        age, entry = of_stay(pl.col(clock)), of_stay(pl.col(f"entry_{clock}").fill_null(0))
        days_to_the_end = of_stay((self.last_day - pl.col("aged_on")).dt.total_days())
        oldest = np.maximum(np.where(of_stay(pl.col("flown_until") > pl.col("aged_on")) > 0, np.inf, age), entry)
        tail = stays["tail_row"].to_numpy()
        reading, scale, pace = (of_stay(pl.col(f"{name}_{clock}")) for name in ("reading", "scale", "steady"))

        def age_at(stay: Ints, edge: Ints) -> Floats:
            gained = scale[stay] * (self.readings[clock][tail[stay], edge] - reading[stay])
            unread = np.flatnonzero(np.isnan(gained))
            gained[unread] = pace[stay[unread]] * (
                days_to_the_end[stay[unread]] - PERIOD_DAYS * (PERIODS - edge[unread])
            )
            return np.asarray(np.minimum(np.maximum(age[stay] + gained, entry[stay]), oldest[stay]))

        age_to = age_at(stay, period + 1)
        age_from, flown = np.roll(age_to, 1), np.flatnonzero(segments.sizes)
        went_on = of_stay(self.period_of(pl.col("installed_on")))[flown] == first[flown]
        age_from[segments.starts[flown]] = np.where(went_on, entry[flown], age_at(flown, first[flown]))
        flew = age_to > age_from
        return Pieces(stay[flew], period[flew], np.array([age_from[flew], age_to[flew]]))


def is_dated(clock: str) -> pl.Expr:
    """Whether a stay's ageing can be laid on the calendar."""
    has_pace = pl.col(f"steady_{clock}").is_not_null() | (pl.col(clock) <= pl.col(f"entry_{clock}").fill_null(0))
    return pl.col(clock).is_not_null() & pl.col("aged_on").is_not_null() & has_pace


def on_the_calendar(stays: pl.DataFrame, odometers: Odometers, last_day: date) -> tuple[pl.DataFrame, Calendar]:
    """The stays that may reach into the periods, with what `Calendar.pieces` needs to know of each."""
    edges = [last_day - timedelta(days=PERIOD_DAYS * back) for back in range(PERIODS, -1, -1)]
    stays = stays.filter((pl.col("aged_on") > edges[0]).fill_null(True)).with_columns(odometer=ODOMETER)
    tails = odometers.paces(last_day).rename({"tail": "odometer"})
    tails = tails.join(stays, on="odometer", how="semi", maintain_order="left")
    grid = tails.join(pl.DataFrame({"edge": edges}), how="cross", maintain_order="left_right")
    at_edges = odometers.at(grid["odometer"], grid["edge"], beyond_days=LAG_DAYS)
    stays = stays.join(tails.with_row_index("tail_row"), on="odometer", how="left", maintain_order="left")
    at_the_end = odometers.at(stays["odometer"], stays["aged_on"], beyond_days=LAG_DAYS)
    in_the_stay = odometers.between(stays["odometer"], stays["installed_on"], stays["aged_on"], beyond_days=LAG_DAYS)

    # Where flying lags the removals, the open stays end early. Their last weeks would else have failures and no time.
    flies_on = ~pl.col("is_removed") & ~pl.col("has_left").fill_null(False)
    flies_on &= pl.col("aged_on") >= last_day - timedelta(days=LAG_DAYS)
    columns = {
        "tail_row": pl.col("tail_row").cast(pl.Int64).fill_null(-1),
        "flown_until": pl.when(flies_on).then(last_day).otherwise("aged_on"),
    }
    readings = {}
    for clock in CLOCKS:
        flown = pl.lit(in_the_stay[clock])
        columns[f"reading_{clock}"] = pl.lit(at_the_end[clock])
        columns[f"scale_{clock}"] = pl.when(flown > 0).then(time_in_stay(clock) / flown).fill_null(1.0)
        columns[f"steady_{clock}"] = pl.coalesce(f"own_{clock}", f"pace_{clock}")
        by_tail = at_edges[clock].to_numpy().reshape(-1, PERIODS + 1)
        readings[clock] = np.vstack([by_tail, np.full(PERIODS + 1, np.nan)])
    # Days need no odometer.
    columns |= {"reading_days": pl.lit(None, pl.Float64), "scale_days": pl.lit(1.0), "steady_days": pl.lit(1.0)}
    readings["days"] = np.full_like(readings["hours"], np.nan)
    return stays.with_columns(**columns), Calendar(last_day, readings)


@dataclass(frozen=True)
class DatedStays:
    """Some subjects' stays on one clock. `subject` has an entry per stay, and `is_usable` one per subject."""

    stays: pl.DataFrame
    subject: Ints
    is_usable: Bools
    pieces: Pieces
    failures: Floats

    @classmethod
    def of(cls, stays: pl.DataFrame, subject: Ints, subjects: int, calendar: Calendar, clock: str) -> "DatedStays":
        facts = stays.select(
            is_adrift=pl.col(clock).is_not_null() & ~is_dated(clock),
            failed_in=pl.when("is_failure", is_dated(clock))
            .then(calendar.period_of(pl.col("removed_on")))
            .fill_null(-1),
        )
        adrift = np.bincount(subject, facts["is_adrift"].to_numpy(), subjects)
        is_usable = adrift <= _MOST_UNDATED * np.bincount(subject, minlength=subjects)
        period = facts["failed_in"].to_numpy()
        counted = (period >= 0) & (period < PERIODS)
        failures = np.zeros((subjects, PERIODS))
        np.add.at(failures, (subject[counted], period[counted]), 1.0)
        return cls(stays, subject, is_usable, calendar.pieces(stays, clock), failures * is_usable[:, None])

    def gained(
        self, total: Callable[[Ints, Floats], Floats], subjects: Bools | None = None, among: Bools | bool = True
    ) -> Floats:
        """What a running `total` of (stay, ages) gains, by subject and period. Only the `subjects` given count, `among` stays."""
        wanted = self.is_usable if subjects is None else self.is_usable & subjects
        stays, gains = np.flatnonzero(wanted[self.subject] & among), np.zeros(self.failures.size)
        for start in range(0, len(stays), _STAYS_AT_A_TIME):
            rows, _ = self._pieces_by_stay.rows(stays[start : start + _STAYS_AT_A_TIME])
            with np.errstate(invalid="ignore"):
                before, after = total(self.pieces.stay[rows], self.pieces.ages.take(rows, axis=1))
                gain = after - before
            # A unit that outlives its law would else count for endless failures.
            gain[np.isnan(gain)] = 5
            gains += np.bincount(self._cells[rows], np.clip(gain, 0, 20), len(gains))
        return gains.reshape(self.failures.shape)

    @cached_property
    def _pieces_by_stay(self) -> Segments:
        return Segments.of(self.pieces.stay, len(self.subject))

    @cached_property
    def _cells(self) -> Ints:
        """Each piece's place in a flat array by subject and period."""
        return self.subject[self.pieces.stay] * PERIODS + self.pieces.period

    @cached_property
    def exposure(self) -> Floats:
        time = np.bincount(self._cells, self.pieces.ages[1] - self.pieces.ages[0], self.failures.size)
        return np.asarray(time.reshape(self.failures.shape) * self.is_usable[:, None], dtype=float)
