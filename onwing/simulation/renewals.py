"""Renewal processes along each tail's flying, which parts, engines and tasks share."""

from collections.abc import Callable

import numpy as np
import polars as pl

from analytics.arrays import Floats, Ints
from onwing.simulation.flying import SimulatedFleet


def renew(fleet: SimulatedFleet, tail: Ints, ends: Callable[[Ints, Ints], tuple[Ints, Ints]]) -> pl.DataFrame:
    """Fills each slot from delivery on. `ends(slots, start)` gives the days on which units fail and fall due."""
    slot, start, rounds = np.arange(len(tail)), fleet.delivered[tail], []
    while len(slot):
        fails, due = (np.maximum(day, start + 1) for day in ends(slot, start))
        end = np.minimum(fails, due)
        is_removed = end <= fleet.last_day[tail[slot]]
        end = np.minimum(end, fleet.last_day[tail[slot]])
        rounds.append(
            pl.DataFrame({"slot": slot, "start": start, "end": end, "is_removed": is_removed, "failed": fails <= due})
        )
        slot, start = slot[is_removed], end[is_removed]
    stays = pl.concat(rounds)
    return stays.with_columns(index=tail[stays["slot"].to_numpy()])


def gained_in(running: Floats, stays: pl.DataFrame, until: Ints) -> Floats:
    """What each stay's tail added to a running total (tail, day), from the stay's start to the day `until`."""
    tail = stays["index"].to_numpy()
    return np.asarray(np.maximum(running[tail, until] - running[tail, stays["start"].to_numpy()], 0).round(1))
