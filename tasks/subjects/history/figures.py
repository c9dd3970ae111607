"""Keeps each night's headline figures, so that their drift can be queried."""

from collections.abc import Sequence
from datetime import date

from schemas.results.history import History
from schemas.table import columns_of
from tasks.analysis.declarations import HistoryCount, HistoryFigure, Results
from tasks.derive.inputs import Inputs


def compute(figures: Sequence[HistoryFigure | HistoryCount], inputs: Inputs) -> Results:
    selects = " UNION ALL ".join(map(_select, figures))
    return {
        History: inputs.frame(f"FROM ({selects}) AS t(metric, subject, value, value_lower, value_upper) ORDER BY ALL")
    }


def _select(figure: HistoryFigure | HistoryCount) -> str:
    label = f"'{figure.metric}', {figure.subject}"
    rows = f"FROM {figure.table.__table__} WHERE {figure.where}"
    if isinstance(figure, HistoryCount):
        return f"SELECT {label}, count(*), NULL, NULL {rows} GROUP BY {figure.subject}"
    name = figure.column
    bounds = f"{name}_lower, {name}_upper" if f"{name}_upper" in columns_of(figure.table) else "NULL, NULL"
    return f"SELECT {label}, {name}, {bounds} {rows} AND status <> 'stale' AND {name} IS NOT NULL"


def replaced(inputs: Inputs) -> str:
    """The SQL condition on the rows that go: tonight's earlier ones, and those past retention."""
    today = min(inputs.as_of, date.today())
    return f"as_of = DATE '{inputs.as_of}' OR DATE '{today}' - as_of > {inputs.settings.history.retention_days}"
