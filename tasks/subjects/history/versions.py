"""Keeps each value that a month's figure has had, so that a restatement can be told."""

from collections.abc import Sequence
from datetime import timedelta

import polars as pl

from schemas.results.history import FigureVersions
from schemas.table import conform
from tasks.analysis.declarations import MonthlyFigure, Results
from tasks.facts.inputs import Inputs
from tasks.warehouse.database import literal

_KEY = ["figure", "operator", "model", "month"]
_IS_FOLLOWED = "last_day(month) < $1 AND month >= $1 - INTERVAL 3 YEAR"


def compute(figures: Sequence[MonthlyFigure], inputs: Inputs) -> Results:
    earlier = inputs.frame(
        f"SELECT * REPLACE ('ok' AS status) FROM audit.figure_versions WHERE as_of <= $1 AND {_IS_FOLLOWED} ORDER BY version"
    )
    latest = earlier.unique(_KEY, keep="last").select(*_KEY, "version", previous="value")
    tonight = inputs.frame(" UNION ALL ".join(map(_select, figures)))
    changed = (
        tonight.join(latest, on=_KEY, how="full", coalesce=True)
        .filter(pl.col("value").ne_missing(pl.col("previous")))
        .with_columns(version=pl.col("version").fill_null(0) + 1)
    )
    is_kept = pl.col("as_of") >= inputs.as_of - timedelta(days=inputs.settings.history.retention_days)
    kept = earlier.filter(is_kept | (pl.col("version") == pl.col("version").max().over(_KEY)))
    return {FigureVersions: pl.concat(conform(rows, FigureVersions) for rows in (kept, changed)).sort(*_KEY, "version")}


def _select(figure: MonthlyFigure) -> str:
    return f"""
        SELECT {literal(figure.name)} AS figure, operator, model, month, round({figure.column}, {figure.decimals})::DOUBLE AS value
        FROM {figure.table.__table__} WHERE {figure.where} AND operator IS NOT NULL AND NOT is_partial AND {_IS_FOLLOWED}
    """
