"""Which times since the last task to believe. Only an interval that was really flown is evidence."""

from collections.abc import Mapping

import polars as pl

from schemas.sections.task_catalogue import UNITS, Unit
from tasks.facts.odometers import CLOCKS

DAYS_PER_MONTH = 365.25 / 12
OF_ONE_AIRCRAFT = ("key", "tail")
# A gap that is worked out from two results hides any that is missing between them, and would pass for a longer interval
# flown. So it is not believed beyond this many intervals, nor beyond this many times the gaps on either side of it.
LONGEST_GAP, _LONGEST_BESIDE_OTHERS = 1.5, 1.7
_LEAST_AGREEMENT, _MOST_AGREEMENT = 0.85, 1.15
# Measured times differ. A figure that this share of a task's results repeat may be the programme's, and gets less slack.
_REPEATED_SHARE = 0.25
_SLACK, _SLACK_IF_REPEATED = 1.1, 1.02
_MOST_IN_A_DAY = 24
# So many stated times that the records contradict, and this share of those that they can check, discredit the rest.
_FEWEST_OVERSTATED, _OVERSTATED_SHARE = 3, 0.1


def with_gaps_believed(visits: pl.DataFrame, usage: Mapping[Unit, float]) -> pl.DataFrame:
    """Empties or shortens `stated_UNIT` and `gap_UNIT` where they cannot be believed. `usage` is of one aircraft in a year.

    `is_overstated` marks the results whose stated time was not taken as it stands, and `is_checked` those whose stated
    time the records could have contradicted.
    """
    has_one_missing = (_share_stated() < _LEAST_AGREEMENT).fill_null(False)
    visits = visits.with_columns(
        has_one_missing=has_one_missing, stated_months=pl.lit(None, pl.Float64), is_overstated=False, is_checked=False
    )
    for clock, per_year in (("hours", usage["hours"]), ("cycles", usage.get("cycles"))):
        visits = _with_stated_checked(visits, clock, per_year)
    return visits.with_columns(expression for unit in UNITS for expression in _believed(unit))


def _with_stated_checked(visits: pl.DataFrame, clock: str, per_year: float | None) -> pl.DataFrame:
    """A stated time is set against the most that the results' own readings and dates allow."""
    stated, gap, months = pl.col(f"stated_{clock}"), pl.col(f"gap_{clock}"), pl.col("gap_months")
    is_repeated, most, is_contradicted = pl.col("is_repeated"), pl.col("most"), pl.col("is_contradicted")
    at_the_usual_pace = months / 12 * pl.lit(per_year, pl.Float64) * _MOST_AGREEMENT
    flown = pl.coalesce(pl.when(gap >= 0).then(gap), pl.when(is_repeated).then(at_the_usual_pace))
    alike = stated.count().over("key", stated)
    slack = pl.when(is_repeated).then(_SLACK_IF_REPEATED).otherwise(_SLACK)
    checked = (
        visits.with_columns(is_repeated=(alike > 1) & (alike >= _REPEATED_SHARE * stated.count().over("key")))
        .with_columns(most=pl.min_horizontal(flown, months * DAYS_PER_MONTH * _MOST_IN_A_DAY, f"airframe_{clock}"))
        .with_columns(is_contradicted=(stated > slack * most).fill_null(False))
    )

    def are_discredited(rows: pl.Expr) -> pl.Expr:
        contradicted, checkable = (
            (rows & is_contradicted).sum(),
            (rows & (months.is_not_null() | is_contradicted)).sum(),
        )
        return (contradicted >= _FEWEST_OVERSTATED) & (contradicted > _OVERSTATED_SHARE * checkable)

    # A task that has been done only once on each tail cannot show a figure to be nominal, but the others can.
    is_nominal = is_repeated & (pl.col("may_be_nominal") | are_discredited(is_repeated))
    is_dropped = stated.is_not_null() & (is_nominal | are_discredited(stated.is_not_null()).over("key"))
    shortened = pl.when(is_repeated | is_contradicted).then(pl.min_horizontal(stated, most)).otherwise(stated)
    return checked.with_columns(
        pl.when(~is_dropped & (shortened > 0)).then(shortened).alias(f"stated_{clock}"),
        is_overstated=pl.col("is_overstated") | is_dropped | is_contradicted,
        is_checked=pl.col("is_checked") | (stated.is_not_null() & months.is_not_null()),
    ).select(visits.columns)


def _share_stated() -> pl.Expr:
    return pl.coalesce(pl.col(f"stated_{clock}") / pl.col(f"gap_{clock}") for clock in CLOCKS)


def _believed(unit: Unit) -> tuple[pl.Expr, pl.Expr]:
    """A stated gap on one clock shows whether a result is missing, and so vouches for the other clocks or rules them out."""
    gap, share_stated = pl.when(pl.col(f"gap_{unit}") > 0).then(f"gap_{unit}"), _share_stated()
    usual = gap.median().over("key", "model")
    beside = pl.max_horizontal(gap.shift(step).over(OF_ONE_AIRCRAFT).fill_null(usual) for step in (-1, 1))
    is_vouched_for = share_stated.is_between(_LEAST_AGREEMENT, _MOST_AGREEMENT)
    is_likely = share_stated.is_null() & ~pl.col("has_one_missing") & (gap <= _LONGEST_BESIDE_OTHERS * beside)
    stated = pl.coalesce(f"stated_{unit}", pl.when(is_vouched_for).then(gap))
    return stated.alias(f"stated_{unit}"), pl.when(is_likely).then(gap).alias(f"gap_{unit}")
