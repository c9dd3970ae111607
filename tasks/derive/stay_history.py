"""Component stays as they stood on a given day."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property

import polars as pl

from tasks.derive.coverage import last_day_of
from tasks.derive.inputs import Inputs, once_per_night
from tasks.derive.odometers import CLOCKS, Odometers
from tasks.derive.stays import LAG_DAYS

WINDOW_YEARS = (1, 5, 10)
_MIN_DAYS_FOR_OWN_PACE = 30


def unit_time(clock: str) -> pl.Expr:
    """A stay's hours or cycles under observation."""
    return (pl.col(clock) - pl.col(f"entry_{clock}").fill_null(0)).clip(0)


@dataclass(frozen=True)
class StayHistory:
    """`last_day` is where the records end, or the as-of date if that is earlier."""

    stays: pl.DataFrame
    odometers: Odometers
    as_of: date
    last_day: date
    _windows: dict[int, pl.DataFrame] = field(default_factory=dict)

    @cached_property
    def now(self) -> pl.DataFrame:
        return self.at(self.as_of)

    def at(self, day: date) -> pl.DataFrame:
        """What was known at the end of `day`: later removals have not happened, and ages are those of that day."""
        stays = self.stays.with_row_index("row").filter((pl.col("installed_on") <= day).fill_null(True))
        is_later = (pl.col("aged_on") > day).fill_null(False)
        later = self._with_ages_on(stays.filter(is_later), day)
        was_watched = pl.any_horizontal(
            pl.col(f"{clock}_then") > pl.col(f"entry_{clock}").fill_null(0) for clock in CLOCKS
        )
        is_new = pl.col("installed_on").is_not_null() & (
            pl.col("entry_hours").fill_null(0) <= pl.col("hours_then").fill_null(0)
        )
        then = later.filter(was_watched | is_new).with_columns(
            **{clock: f"{clock}_then" for clock in CLOCKS},
            aged_on=day,
            removed_on=pl.lit(None, pl.Date),
            is_removed=False,
            is_failure=False,
        )
        return pl.concat([stays.filter(~is_later), then.select(stays.columns)]).sort("row")

    def last_years(self, years: int) -> pl.DataFrame:
        """The stays as seen by someone who started watching that long before the records end."""
        if years not in self._windows:
            self._windows[years] = self._since(self.last_day - timedelta(days=round(365.25 * years)))
        return self._windows[years]

    def _since(self, eve: date) -> pl.DataFrame:
        stays = self._with_ages_on(self.now.filter((pl.col("aged_on") > eve).fill_null(~pl.col("is_removed"))), eve)
        # Survivors whose age at the start is unknown would bring in years of life and none of its failures.
        is_unplaced = pl.coalesce("hours_then", "cycles_then").is_null() & pl.coalesce(CLOCKS).is_not_null()
        is_unusable = (is_unplaced.any() & (~pl.col("is_removed")).any()).over("part_number")
        return stays.with_columns(
            **{clock: pl.when(~is_unusable).then(clock) for clock in CLOCKS},
            **{f"entry_{clock}": pl.max_horizontal(f"entry_{clock}", f"{clock}_then") for clock in CLOCKS},
        )

    def on_wing(self, stays: pl.DataFrame, day: date) -> pl.DataFrame:
        """The open stays on aircraft still in the fleet, with `pace_hours` and `pace_cycles` per day."""
        paces = self.odometers.paces(day)
        days_on = (pl.col("aged_on") - pl.col("installed_on")).dt.total_days()
        own = {
            clock: pl.when(days_on >= _MIN_DAYS_FOR_OWN_PACE).then(unit_time(clock) / days_on).clip(0, 24)
            for clock in CLOCKS
        }
        units = stays.filter(~pl.col("is_removed")).join(paces, on="tail", how="left", maintain_order="left")
        units = units.filter(~pl.col("has_left").fill_null(False)).with_columns(
            pl.coalesce(f"pace_{clock}", own[clock]) for clock in CLOCKS
        )
        return units.with_columns(
            pl.coalesce(name, pl.col(name).mean().over("part_number"), pl.lit(paces[name].mean(), pl.Float64))
            for name in ("pace_hours", "pace_cycles")
        )

    def _with_ages_on(self, stays: pl.DataFrame, day: date) -> pl.DataFrame:
        """Counts back by the tail's flying; without that, ages evenly between installation and exit."""
        days = pl.Series([day]).new_from_index(0, stays.height)
        flown = self.odometers.between(stays["tail"], days, stays["aged_on"], beyond_days=LAG_DAYS)
        share_left = (pl.col("aged_on") - day) / (pl.col("aged_on") - pl.col("installed_on"))

        def age(clock: str) -> pl.Expr:
            evenly = (pl.col(clock) - pl.col(f"entry_{clock}").fill_null(0)) * share_left
            counted_back = (pl.col(clock) - pl.coalesce(pl.lit(flown[clock]), evenly)).clip(0)
            is_new = (pl.col("installed_on") >= day).fill_null(False) & pl.col(clock).is_not_null()
            return pl.when(is_new).then(pl.col(f"entry_{clock}").fill_null(0)).otherwise(counted_back).round(6)

        return stays.with_columns(age(clock).alias(f"{clock}_then") for clock in CLOCKS)


@once_per_night
def load_stays(inputs: Inputs) -> StayHistory:
    stays = inputs.frame("""
        SELECT record_key, part_number, serial_number, description, ata, tail, position, installed_on, removed_on,
            aged_on, hours, cycles::DOUBLE AS cycles, entry_hours, entry_cycles::DOUBLE AS entry_cycles, age_source,
            is_removed, is_removed AND removal_type IS DISTINCT FROM 'scheduled' AS is_failure
        FROM core.components WHERE problem IS NULL ORDER BY record_key
    """)
    return StayHistory(
        stays, inputs.odometers, inputs.as_of, last_day_of(inputs.coverage, "components") or inputs.as_of
    )
