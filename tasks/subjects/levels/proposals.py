"""Proposes alert levels once a year, and writes them as a file for the board to approve and put in the inbox."""

from pathlib import Path

import polars as pl

from schemas.settings import AlertSettings, Settings
from schemas.spreadsheet_text import FORMULA_START
from tasks.facts.targets import FIGURE
from tasks.modelling.yearly_levels import yearly_levels
from tasks.subjects.levels.figures import BY_CHAPTER
from tasks.warehouse.database import Connection, fetch

FOLDER, FILES = "proposed-levels", "alert-levels-*.csv"
# Shutdowns and engine removals are too rare for their past to set a level.
_PROPOSED = (
    *BY_CHAPTER,
    "removals_per_1000_unit_hours",
    "deferrals_per_1000_hours",
)
# Chance crosses one level in twenty each month at two SD, and one in seventy at three. Airlines use either.
_MOST_AT_TWO_DEVIATIONS, _DEVIATIONS_FOR_MANY = 20, 3.0
_IS_RELIABILITY = pl.col("metric") == "dispatch_reliability"


def propose(figures: pl.DataFrame, rules: AlertSettings) -> pl.DataFrame:
    """`yearly_levels` for the figures that get a proposal. Each is rounded away from its mean."""
    # Parts' figures reach back only two years. A baseline that began where they do would move every month.
    is_kept_all_year = pl.col("part_number").is_null() | (
        pl.col("month").dt.year() >= pl.col("month").max().over("metric").dt.year() - 1
    )
    months = figures.filter(
        pl.col("metric").is_in(_PROPOSED) | (_IS_RELIABILITY & (pl.col("ata") == "all")),
        is_kept_all_year,
        window_months=1,
    ).with_columns(
        events=_as_rate(pl.col("value")) * pl.col("exposure"),
        exposure=pl.col("exposure") * pl.col("is_settled"),
        window_months="usual_window",
    )
    levels = yearly_levels(months, FIGURE, rules)
    are_many = (pl.col("mean") > 0).sum().over("year") > _MOST_AT_TWO_DEVIATIONS
    if "classic_deviations" not in rules.model_fields_set and levels.select(are_many.any()).item():
        wider = yearly_levels(months, FIGURE, rules.model_copy(update={"classic_deviations": _DEVIATIONS_FOR_MANY}))
        levels = pl.concat([levels.filter(~are_many), wider.filter(are_many)])
    places = pl.when(_IS_RELIABILITY).then(2).otherwise(2 - pl.col("level").log10().floor())
    rounded = ((pl.col("level") * 10.0**places).round(6).ceil() / 10.0**places).round(10)
    return levels.with_columns(level=_as_rate(rounded).round(10), mean=_as_rate(pl.col("mean")))


def _as_rate(figure: pl.Expr) -> pl.Expr:
    """Dispatch reliability as interruptions per 100 departures, and back."""
    return pl.when(_IS_RELIABILITY).then(100 - figure).otherwise(figure)


def write_proposals(db: Connection, settings: Settings, folder: Path) -> None:
    """In the targets feed's own columns. Where there is one operator, naming it would outrank the board's own rows."""
    rows = fetch(
        db,
        """
        SELECT metric, if(count(DISTINCT operator) OVER () > 1, operator, NULL) AS operator, model,
            if(part_number IS NULL, nullif(ata, 'all'), NULL) AS ata, part_number, alert_level, window_months, valid_from,
            printf('Mean %.4g over %d months', baseline_mean, baseline_months)
                || if(months_left_out > 0, printf(', leaving out a rise of %d', months_left_out), '')
                || if(status = 'unreconciled', '; the records of some are unreconciled', '') AS remarks
        FROM results.proposed_levels p ORDER BY p.operator, p.model, part_number NULLS FIRST, metric, ata NULLS FIRST
        """,
    )
    if rows.height:
        year = rows["valid_from"].dt.year().max()
        inert = rows.with_columns(pl.col(pl.String).str.replace(FORMULA_START, "'${0}"))
        inert.write_csv(folder / FILES.replace("*", f"{year!s}"))
