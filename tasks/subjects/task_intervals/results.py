"""Each task's results, with the time since it was last done."""

from typing import cast

import numpy as np
import polars as pl

from schemas.sections.task_catalogue import UNITS, Task, Unit
from tasks.derive.airframes import by_airframe
from tasks.derive.inputs import Inputs
from tasks.derive.task_list import MODEL_OF_TAILS

DAYS_PER_MONTH = 365.25 / 12
NO_REGION = "unknown"
# A gap that is worked out from two results hides any that is missing between them, and would pass for a longer interval
# flown. So it is not believed beyond this many intervals, nor beyond this many times the gaps on either side of it.
LONGEST_GAP, _LONGEST_BESIDE_OTHERS = 1.5, 1.7
_OF_ONE_AIRCRAFT = ("key", "tail")


def task_results(inputs: Inputs) -> pl.DataFrame:
    """With `key`, which is the task however it is spelt, and for each unit `stated_UNIT` and `gap_UNIT` since the last."""
    rows = inputs.frame(f"""
        SELECT task, regexp_replace(upper(task), '\\s', '', 'g') AS key, record_key, tail, model, date, finding, lubricant,
            airframe_hours, airframe_cycles::DOUBLE AS airframe_cycles, coalesce(t.region, a.region, '{NO_REGION}') AS region,
            nullif(hours_since_last, 0) AS stated_hours, nullif(cycles_since_last, 0)::DOUBLE AS stated_cycles
        FROM {by_airframe("core.task_results")} t LEFT JOIN ({MODEL_OF_TAILS}) a USING (tail)
        WHERE date <= $1 ORDER BY key, tail, date, record_key
    """)
    is_age_known = rows["tail"].is_in(inputs.odometers.fleet.filter("is_age_known")["tail"].implode())

    def gained(name: str) -> pl.Expr:
        return pl.col(name).diff().over(_OF_ONE_AIRCRAFT)

    rows = rows.hstack(inputs.odometers.at(rows["tail"], rows["date"])).with_columns(
        gap_hours=pl.coalesce(gained("airframe_hours"), gained("hours")),
        gap_cycles=pl.coalesce(gained("airframe_cycles"), gained("cycles")),
        gap_months=gained("date").dt.total_days() / DAYS_PER_MONTH,
        stated_months=pl.lit(None, pl.Float64),
        airframe_hours=pl.coalesce("airframe_hours", pl.when(is_age_known).then("hours")),
    )
    return rows.with_columns(expression for unit in UNITS for expression in _believed(unit))


def _believed(unit: Unit) -> tuple[pl.Expr, pl.Expr]:
    """A stated gap on one clock shows whether a result is missing, and so vouches for the other clocks or rules them out."""
    gap = pl.when(pl.col(f"gap_{unit}") > 0).then(f"gap_{unit}")
    share_stated = pl.coalesce(pl.col(f"stated_{clock}") / pl.col(f"gap_{clock}") for clock in ("hours", "cycles"))
    usual = gap.median().over("key", "model")
    beside = pl.max_horizontal(gap.shift(step).over(_OF_ONE_AIRCRAFT).fill_null(usual) for step in (-1, 1))
    stated = pl.coalesce(f"stated_{unit}", pl.when(share_stated.is_between(0.85, 1.15)).then(gap))
    unstated = pl.when(share_stated.is_null(), gap <= _LONGEST_BESIDE_OTHERS * beside).then(gap)
    return stated.alias(f"stated_{unit}"), unstated.alias(f"gap_{unit}")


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
    is_assumed = shares[first].is_null()
    used = np.where(is_assumed.to_numpy(), 1.0, np.fmax.reduce(shares.to_numpy(), axis=1))
    return results.hstack([pl.Series("since", used * limits[first]), is_assumed.alias("is_assumed")]), first
