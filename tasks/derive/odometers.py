"""Looks up aircraft ages, and the flying between two dates, for many rows at once."""

from datetime import date

import numpy as np
import polars as pl

from analytics.arrays import Floats

CLOCKS = ("hours", "cycles")
# Utilization often lags the removals by a few weeks.
LAG_DAYS = 62
_COLUMNS = (*CLOCKS, "estimated_hours")
_MIN_PACE_DAYS = 7
_STRIDE = 2.0**17  # more days than any two dates are apart, so one sorted axis can hold every tail


class Odometers:
    def __init__(self, fleet: pl.DataFrame, readings: pl.DataFrame) -> None:
        """Takes core.fleet and core.odometers."""
        self.fleet = fleet
        tails = readings["tail"].unique().sort()
        code = readings["tail"].cast(pl.Enum(tails)).to_physical().to_numpy()
        axis = code * _STRIDE + readings["date"].cast(pl.Float64).to_numpy()
        order = np.argsort(axis, kind="stable")
        self._axis, self._values = axis[order], {name: readings[name].to_numpy()[order] for name in _COLUMNS}
        edges = np.searchsorted(code[order], np.arange(len(tails) + 1))
        low, high = self._axis[edges[:-1]], self._axis[edges[1:] - 1]
        year_ago = np.maximum(high - 365, low)
        now, then = self._read(high), self._read(year_ago)
        paces = {f"pace_{clock}": (now[clock] - then[clock]) / np.maximum(high - year_ago, 1) for clock in CLOCKS}
        self._ranges = pl.DataFrame(
            {"tail": tails, "origin": np.arange(len(tails)) * _STRIDE, "low": low, "high": high} | paces
        )

    @property
    def latest_paces(self) -> pl.DataFrame:
        """Per tail: `pace_hours` and `pace_cycles` a day over the last year of its records."""
        return self._ranges.select("tail", pl.col("pace_hours", "pace_cycles").fill_nan(None))

    def at(self, tails: pl.Series, days: pl.Series, *, beyond_days: int = 0) -> pl.DataFrame:
        """`hours`, `cycles` and `estimated_hours` at the end of each day; NULL outside a tail's records.

        Up to `beyond_days` past the records, the tail is taken to fly on at its last year's pace, as an estimate.
        """
        wanted = pl.DataFrame({"tail": tails.cast(pl.String), "day": days.cast(pl.Date).cast(pl.Float64)})
        found = wanted.join(self._ranges, on="tail", how="left", maintain_order="left")
        point, low, high = (
            (found["origin"] + found["day"]).to_numpy(),
            found["low"].to_numpy(),
            found["high"].to_numpy(),
        )
        known = np.flatnonzero((point >= low) & (point <= high + beyond_days))
        extra, values = np.maximum(point - high, 0)[known], {}
        for name, read in self._read(np.minimum(point, high)[known]).items():
            pace = found["pace_cycles" if name == "cycles" else "pace_hours"].to_numpy()[known]
            values[name] = np.full(len(point), np.nan)
            values[name][known] = read + np.where(extra > 0, extra * pace, 0)
        return pl.DataFrame(values, nan_to_null=True)

    def between(self, tails: pl.Series, after: pl.Series, until: pl.Series, *, beyond_days: int = 0) -> pl.DataFrame:
        """The flying from the end of day `after` to the end of day `until`."""
        end, start = (self.at(tails, days, beyond_days=beyond_days) for days in (until, after))
        return (end - start).select(pl.all().round(6))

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
            has_left=pl.col("is_retired") & (pl.col("last_day") <= day),
        )

    def _read(self, points: Floats) -> dict[str, Floats]:
        order = np.argsort(points)  # a sorted search stays in the processor's cache
        before = np.empty(len(points), dtype=np.int64)
        before[order] = np.searchsorted(self._axis, points[order], "right") - 1
        passed = points - self._axis[before]
        after = before + (passed > 0)
        share = passed / np.maximum(self._axis[after] - self._axis[before], 1)
        return {
            name: values[before] + share * (values[after] - values[before]) for name, values in self._values.items()
        }
