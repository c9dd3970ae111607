"""Keeps each night's headline figures, so that their drift can be queried."""

from collections.abc import Sequence

import polars as pl

from schemas.results.history import History
from schemas.table import columns_of, conform, empty
from tasks.analysis.clock import load_clock
from tasks.analysis.containment import contained
from tasks.analysis.declarations import HistoryCount, HistoryFigure, Results
from tasks.facts.inputs import Inputs


def compute(figures: Sequence[HistoryFigure | HistoryCount], inputs: Inputs) -> Results:
    def rows_of(figure: HistoryFigure | HistoryCount) -> pl.DataFrame:
        query = f"FROM ({_select(figure)}) AS t(metric, subject, value, value_lower, value_upper)"
        return contained(
            f"figure {figure.metric}", lambda: conform(inputs.frame(query), History), lambda _: empty(History)
        )

    rows = pl.concat(map(rows_of, figures))
    return {History: rows.sort("metric", "subject", "value", "value_lower", "value_upper", nulls_last=True)}


def _select(figure: HistoryFigure | HistoryCount) -> str:
    label = f"'{figure.metric}', {figure.subject}"
    rows = f"FROM {figure.table.__table__} WHERE {figure.where}"
    if isinstance(figure, HistoryCount):
        return f"SELECT {label}, count(*), NULL, NULL {rows} GROUP BY {figure.subject}"
    name = figure.column
    bounds = f"{name}_lower, {name}_upper" if f"{name}_upper" in columns_of(figure.table) else "NULL, NULL"
    return f"SELECT {label}, {name}, {bounds} {rows} AND status <> 'stale' AND {name} IS NOT NULL"


def replaced(inputs: Inputs) -> str:
    """The SQL condition on the rows that go: tonight's earlier ones, those past retention, and a wrong clock's."""
    clock, days = load_clock(inputs), inputs.settings.history.retention_days
    gone = f"as_of = DATE '{inputs.as_of}' OR DATE '{clock.borne_out(inputs.as_of)}' - as_of > {days}"
    return f"{gone} OR as_of >= DATE '{clock.first_wrong_night}'" if clock.first_wrong_night else gone
