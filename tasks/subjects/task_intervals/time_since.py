"""How much of its task's interval each result had used."""

from typing import cast

import numpy as np
import polars as pl

from schemas.sections.task_catalogue import Task, Unit
from tasks.facts.task_gaps import LONGEST_GAP
from tasks.facts.task_visits import ONE_VISIT


def with_time_since(results: pl.DataFrame, task: Task, usage: dict[Unit, float]) -> tuple[pl.DataFrame, Unit]:
    """Adds `since`, in the unit of the limit that comes first. Where that is unknown, `is_assumed` holds and it is the limit.

    A result has used up as much of the interval as it has of the limit that it came nearest to. `usage` is per year.
    """
    limits = task.limits

    def share(unit: Unit) -> pl.Expr:
        gap = pl.col(f"gap_{unit}")
        return pl.coalesce(f"stated_{unit}", pl.when(gap <= LONGEST_GAP * limits[unit]).then(gap)) / limits[unit]

    shares = results.select(**{unit: share(unit) for unit in limits})
    usual = {unit: cast(float, median) for unit in limits if (median := shares[unit].median())}
    usual = usual or {unit: usage.get(unit, 0.0) / limit for unit, limit in limits.items()}
    first = max(usual, key=usual.__getitem__)
    used = np.fmax.reduce(shares.to_numpy(), axis=1)
    # A finding at so short a time is a failed retest, which stands for a visit of unknown interval.
    is_assumed = shares[first].is_null().to_numpy() | (results["finding"].to_numpy() & (used < ONE_VISIT))
    since = np.where(is_assumed, 1.0, used) * limits[first]
    return results.hstack([pl.Series("since", since), pl.Series("is_assumed", is_assumed)]), first
