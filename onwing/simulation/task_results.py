"""The simulated airline's results of scheduled tasks."""

import numpy as np
import polars as pl

from analytics.arrays import Ints
from onwing.simulation import truth
from onwing.simulation.flying import SimulatedFleet, day_reaching
from onwing.simulation.renewals import gained_in, renew


def task_results_feed(fleet: SimulatedFleet, random: np.random.Generator) -> pl.DataFrame:
    task, tail = np.divmod(np.arange(len(truth.TASKS) * len(fleet.tails)), len(fleet.tails))
    interval = np.concatenate([np.resize(true_task.intervals, len(fleet.tails)) for true_task in truth.TASKS])

    def ends(slot: Ints, start: Ints) -> tuple[Ints, Ints]:
        target = fleet.hours[tail[slot], start] + interval[slot] * random.uniform(0.85, 0.99, len(slot))
        due = day_reaching(fleet.hours, tail[slot], target)
        return due, due

    done = renew(fleet, tail, ends).filter("is_removed", pl.col("end") >= fleet.first_recorded).sort("slot", "end")
    index, end = done["index"].to_numpy(), done["end"].to_numpy()
    since_last = gained_in(fleet.hours, done, end)
    tasks = pl.DataFrame(map(vars, truth.TASKS))[task[done["slot"].to_numpy()]]
    has_failed = tasks["scale"].to_numpy() * random.weibull(tasks["shape"].to_numpy()) < since_last
    return pl.DataFrame(
        {
            "task": tasks["task"],
            "tail": fleet.tails[index],
            "date": fleet.date(end),
            "finding": np.where(has_failed, "yes", "no"),
            "airframe_hours": fleet.hours[index, end],
            "airframe_cycles": fleet.cycles[index, end].astype(int),
            "hours_since_last": since_last,
            "region": fleet.regions(index),
        }
    )
