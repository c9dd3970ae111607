"""Looks up aircraft ages, and the flying between two dates, for many rows at once."""

from datetime import date

import numpy as np
import polars as pl

from analytics.arrays import Floats, Ints, Segments
from schemas.derived import Departures
from schemas.table import empty
from tasks.facts.row_keys import places_in

CLOCKS = ("hours", "cycles")
# Utilization often lags the removals by a few weeks.
LAG_DAYS = 62
_COLUMNS = (*CLOCKS, "estimated_hours")
_MIN_PACE_DAYS = 7


class Odometers:
    """Every tail's days lie end to end on one axis, from its first reading to its last."""

    def __init__(self, fleet: pl.DataFrame, readings: pl.DataFrame, departures: pl.DataFrame | None = None) -> None:
        """Takes core.fleet, core.odometers and core.departures."""
        self.fleet, self.departures = fleet, empty(Departures) if departures is None else departures
        self._tails = readings["tail"].unique().sort()
        code, day = places_in(self._tails, readings["tail"]), readings["date"].to_physical().to_numpy()
        order = np.argsort(code * 2**32 + day, kind="stable")
        self._rows, day = Segments(np.bincount(code, minlength=len(self._tails))), day[order].astype(np.int64)
        self._values = np.array([readings[name].to_numpy()[order] for name in _COLUMNS], dtype=float)
        self._first, self._last = day[self._rows.starts], day[self._rows.starts + self._rows.sizes - 1]
        spans = self._last - self._first + 1
        self._origin = Segments(spans).starts - self._first
        self._axis = np.append(day + np.repeat(self._origin, self._rows.sizes), spans.sum()).astype(np.int32)
        # A signpost to the reading before it, about as often as there are readings, spares a search.
        self._days_a_signpost = max(int(spans.sum()) // max(len(day), 1), 1)
        posts = np.arange(0, spans.sum(), self._days_a_signpost, dtype=np.int32)
        self._signposts = (np.searchsorted(self._axis, posts, "right") - 1).astype(np.int32)
        year_ago = np.maximum(self._last - 365, self._first)
        gained = self._read(self._origin + self._last) - self._read(self._origin + year_ago)
        self._paces = (gained / np.maximum(self._last - year_ago, 1))[[0, 1, 0]]

    def of(self, tails: pl.Series) -> "Odometers":
        """These tails' alone."""
        codes = np.flatnonzero(self._tails.is_in(tails.implode()).to_numpy())
        return Odometers(
            self.fleet.filter(pl.col("tail").is_in(tails.implode())), self._readings(codes), self.departures
        )

    def beside(self, fleet: pl.DataFrame, readings: pl.DataFrame) -> "Odometers":
        """These and some more."""
        own = self._readings(np.arange(len(self._tails)))
        fleet, readings = (pl.concat(pair, how="diagonal_relaxed") for pair in ((self.fleet, fleet), (own, readings)))
        return Odometers(fleet, readings, self.departures)

    def has_departed(self, day: date) -> pl.Expr:
        """Whether a row's `tail` is known to have left by that day. Its flying need not be on record."""
        return pl.col("tail").is_in(self.departures.filter(pl.col("left_on") <= day)["tail"].implode()).fill_null(False)

    def _readings(self, codes: Ints) -> pl.DataFrame:
        rows, own = self._rows.rows(codes)
        code = np.repeat(codes, own.sizes)
        return _as_frame(self._values.take(rows, axis=1)).with_columns(
            tail=self._tails.gather(code), date=pl.Series(self._axis[rows] - self._origin[code]).cast(pl.Date)
        )

    @property
    def latest_paces(self) -> pl.DataFrame:
        """Per tail: `pace_hours` and `pace_cycles` a day over the last year of its records."""
        paces = {"tail": self._tails, "pace_hours": self._paces[0], "pace_cycles": self._paces[1]}
        return pl.DataFrame(paces, nan_to_null=True)

    def at(self, tails: pl.Series, days: pl.Series, *, beyond_days: int = 0) -> pl.DataFrame:
        """`hours`, `cycles` and `estimated_hours` at the end of each day; NULL outside a tail's records.

        Up to `beyond_days` past the records, the tail is taken to fly on at its last year's pace, as an estimate.
        """
        return _as_frame(self._at(places_in(self._tails, tails), days, beyond_days))

    def between(self, tails: pl.Series, after: pl.Series, until: pl.Series, *, beyond_days: int = 0) -> pl.DataFrame:
        """The flying from the end of day `after` to the end of day `until`."""
        code = places_in(self._tails, tails)
        flown = self._at(code, until, beyond_days) - self._at(code, after, beyond_days)
        return _as_frame(flown).select(pl.all().round(6))

    def day_of(self, tails: pl.Series, hours: pl.Series, *, slack: float = 0.0) -> pl.Series:
        """The first day by whose end each tail had these hours; NULL further than `slack` outside its records."""
        code, wanted = places_in(self._tails, tails), hours.cast(pl.Float64).to_numpy()
        known = np.flatnonzero((code >= 0) & np.isfinite(wanted))
        origin, wanted = self._origin[code[known]], wanted[known]
        low, high = self._first[code[known]], self._last[code[known]]
        is_inside = (wanted >= self._read(origin + low)[0] - slack) & (wanted <= self._read(origin + high)[0] + slack)
        while (low < high).any():
            middle = (low + high) // 2
            is_reached = self._read(origin + middle)[0] >= wanted
            low, high = np.where(is_reached, low, np.minimum(middle + 1, high)), np.where(is_reached, middle, high)
        days = pl.repeat(None, len(tails), dtype=pl.Int64, eager=True)
        return days.scatter(known[is_inside], low[is_inside]).cast(pl.Date)

    def paces(self, day: date) -> pl.DataFrame:
        """Per tail: `pace_hours` and `pace_cycles` a day over the year to `day`, and whether it `has_left` by then."""
        fleet = self.fleet.filter(pl.col("first_day") <= day).with_columns(end=pl.min_horizontal("last_day", day))
        fleet = fleet.with_columns(
            eve=pl.max_horizontal(pl.col("end") - pl.duration(days=365), pl.col("first_day") - pl.duration(days=1))
        )
        days = (pl.col("end") - pl.col("eve")).dt.total_days()
        return fleet.hstack(self.between(fleet["tail"], fleet["eve"], fleet["end"])).select(
            "tail",
            *[pl.when(days >= _MIN_PACE_DAYS).then(pl.col(clock) / days).alias(f"pace_{clock}") for clock in CLOCKS],
            has_left=(pl.col("is_retired") & (pl.col("last_day") <= day)) | self.has_departed(day),
        )

    def _at(self, code: Ints, days: pl.Series, beyond_days: int) -> Floats:
        day = days.cast(pl.Date).cast(pl.Int64).fill_null(-(2**40)).to_numpy()
        first, last = np.append(self._first, 2**40)[code], np.append(self._last, 0)[code]
        known = np.flatnonzero((day >= first) & (day <= last + beyond_days))
        code, day, last = code[known], day[known], last[known]
        read = self._read(self._origin[code] + np.minimum(day, last))
        beyond = np.flatnonzero(day > last)
        read[:, beyond] += (day[beyond] - last[beyond]) * self._paces[:, code[beyond]]
        values = np.full((len(_COLUMNS), len(days)), np.nan)
        values[:, known] = read
        return values

    def _read(self, points: Ints) -> Floats:
        """(columns, points), at places on the axis."""
        before = self._signposts[points // self._days_a_signpost]
        behind = np.flatnonzero(self._axis[before + 1] <= points)
        while len(behind):
            before[behind] += 1
            behind = behind[self._axis[before[behind] + 1] <= points[behind]]
        values, passed = self._values.take(before, axis=1), points - self._axis[before]
        between = np.flatnonzero(passed)
        before = before[between]
        share = passed[between] / (self._axis[before + 1] - self._axis[before])
        values[:, between] += share * (self._values.take(before + 1, axis=1) - values[:, between])
        return values


def _as_frame(values: Floats) -> pl.DataFrame:
    return pl.DataFrame(dict(zip(_COLUMNS, values, strict=True)), nan_to_null=True)
