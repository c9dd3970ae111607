"""Delays keep their scale. Where a unit's factor would make them like the rest, they were in that unit."""

import numpy as np
import polars as pl

from analytics.arrays import Bools, Floats
from analytics.odd_blocks import Block, level
from schemas.books import Check
from tasks.derive.books.entries import Entry
from tasks.derive.books.grid import Grid
from tasks.derive.books.logbook.fleet_log import FleetLog
from tasks.runtime.wording import figure_of

NO_DELAYS = pl.DataFrame(schema={"id": pl.UInt64, "factor": pl.Float64})
# Minutes in each. These are so far from minutes that a delay shows its unit by itself.
_FAR_UNITS = {"hours": 60.0, "seconds": 1 / 60}
_NEAR_UNITS = {"tenths of a minute": 0.1, "tenths of an hour": 6.0}
_TYPICAL_MINUTES, _PLAUSIBLE_MINUTES = 35.0, (8.0, 200.0)
# Habits, such as recording only the longer delays, may change the typical one by less than this.
_LEAST_FACTOR = 4.0
_FEWEST_LENGTHS, _SHORTEST_MINUTES = 5, 2.5
_SOME, _NEARLY_ALL = 0.2, 0.9


def find_other_units(log: FleetLog) -> tuple[pl.DataFrame, list[Entry]]:
    """The `id` of each delay in another unit, with the `factor` that makes it minutes."""
    if (timed := log.grid.records.filter(pl.col("delay_minutes") > 0)).is_empty():
        return NO_DELAYS, []
    # The logarithms of delays have a spread of about 1, as the scan needs.
    grid, size = Grid(timed, extent=log.grid.records), pl.col("delay_minutes").cast(pl.Float64).log()
    sizes = timed.select(size).to_series().to_numpy()
    plausible = sizes[np.digitize(np.exp(sizes), _PLAUSIBLE_MINUTES) == 1]
    has_minutes = len(plausible) > _SOME * len(sizes)
    usual = float(np.median(plausible) if has_minutes else np.log(_TYPICAL_MINUTES))
    factors, books = np.ones(len(sizes)), []
    for sign in (1, -1):
        for block in grid.scan(size, level, is_high=sign > 0, against=usual + sign * np.log(_LEAST_FACTOR) / 2):
            if (factors[grid.holds(block)] != 1).mean() > _SOME:
                continue
            # Another unit keeps the delays' spread. A few lengths over and over, each fair as minutes, are a habit.
            lengths = np.exp(np.unique(sizes[grid.holds(block)]))
            if (
                len(lengths) < _FEWEST_LENGTHS
                and lengths.min() >= _SHORTEST_MINUTES
                and lengths.max() <= _PLAUSIBLE_MINUTES[1]
            ):
                continue
            figures = Check.STEADY_COLUMN, np.exp(usual), np.exp(block.inner_mean)
            what = (
                f"The typical delay_minutes{grid.on(block)} is {figure_of(figures[2], 2)}, against "
                f"{figure_of(figures[1], 2)} {'elsewhere' if has_minutes else 'at most airlines'}."
            )
            if found := _unit_of(grid, block, sizes - usual, has_minutes):
                unit, is_in_it = found
                factors[is_in_it] = (_FAR_UNITS | _NEAR_UNITS)[unit]
                explanation = f"{what} {is_in_it.sum():,} of them are read as {unit}."
                books.append(log.entry(*figures, explanation, block, is_repaired=True))
            elif has_minutes and abs(block.inner_mean - usual) >= np.log(_LEAST_FACTOR):
                books.append(log.entry(*figures, f"{what} No unit explains it.", block, doubt=grid.reach(block)))
    return timed.select("id", factor=factors).filter(factors != 1), books


def _unit_of(grid: Grid, block: Block, excess: Floats, has_minutes: bool) -> tuple[str, Bools] | None:
    """The unit that fits, and the delays that are in it. `excess` is the log of each as a multiple of the usual."""
    inside = grid.is_near(block, -1) if grid.is_near(block, -1).any() else grid.holds(block)
    # A near unit could as well be short delays. Only a change of system, which takes most tails along, makes it likely.
    may_be_near = has_minutes and block.rows.mean() > 0.5
    for unit, factor in (_FAR_UNITS | _NEAR_UNITS if may_be_near else _FAR_UNITS).items():
        is_nearer = np.abs(excess + np.log(factor)) < np.abs(excess)
        is_mixed = unit in _FAR_UNITS and has_minutes and is_nearer[inside].mean() < _NEARLY_ALL
        judged = excess[inside & is_nearer if is_mixed else inside]
        if len(judged) < _SOME * inside.sum() or abs(judged.mean()) < np.log(_LEAST_FACTOR):
            continue
        if abs(judged.mean() + np.log(factor)) < np.log(1.5 if has_minutes else 3) + 2 / np.sqrt(len(judged)):
            return unit, (inside & (not is_mixed)) | (grid.is_near(block) & is_nearer)
    return None
