"""Collects an analysis's result rows."""

from collections.abc import Iterable, Mapping

import polars as pl
from pandera.typing.polars import DataFrame

from schemas.results.result import Result
from schemas.table import Model, checked, conform
from tasks.analysis.declarations import Results


class ResultRows:
    """Collects result rows, as dictionaries or frames, for several tables."""

    def __init__(self, *tables: type[Result]) -> None:
        self._records: dict[type[Result], list[Mapping[str, object]]] = {table: [] for table in tables}
        self._frames: dict[type[Result], list[pl.DataFrame]] = {table: [] for table in tables}

    def add(self, table: type[Result], rows: pl.DataFrame | Iterable[Mapping[str, object]]) -> None:
        if isinstance(rows, pl.DataFrame):
            self._frames[table].append(rows)
        else:
            self._records[table].extend(rows)

    def extend(self, results: Results) -> None:
        for table, frame in results.items():
            self.add(table, frame)

    def frames(self) -> dict[type[Result], pl.DataFrame]:
        return {
            table: pl.concat(
                [pl.DataFrame(records, infer_schema_length=None), *self._frames[table]], how="diagonal_relaxed"
            )
            for table, records in self._records.items()
        }


def rows_of(model: type[Model], rows: pl.DataFrame) -> DataFrame[Model]:
    """The rows as a checked frame of the model. The columns that they leave out are empty."""
    return checked(conform(rows, model), model)


def in_seven_digits(rows: pl.DataFrame, columns: str) -> pl.DataFrame:
    """For tables with very many rows. Further digits mean nothing, and would take a third of their space."""
    return rows.with_columns(pl.col(columns).round_sig_figs(7))
