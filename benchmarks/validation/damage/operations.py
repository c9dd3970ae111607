"""What a damage can do to the rows that it picks. It never looks at what onwing can repair."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

_DAYS = (1, 7, 30, 45, 90, 180, 365)
# Tenths, minutes, block time, a clock that runs on the ground, and slips of two.
_FACTORS = (1 / 60, 0.1, 0.5, 0.7, 1.3, 1.5, 2, 10, 60)


@dataclass(frozen=True)
class Changed:
    """The picked rows as they now are, and the `detail` that was drawn, such as a factor."""

    rows: pl.DataFrame
    detail: str = ""


# Takes the picked rows, and the whole export for the values that its columns have.
Change = Callable[[pl.DataFrame, pl.DataFrame, np.random.Generator], Changed]


@dataclass(frozen=True)
class Kind:
    """`target` is a column, or which rows. A fact that `is_said_once` has no other column, row or export to witness it."""

    export: str
    target: str
    operation: str
    change: Change
    is_said_once: bool = False

    @property
    def name(self) -> str:
        return f"{self.export}: {self.target} {self.operation}"


def drop(which: pl.Expr | None = None) -> Change:
    return lambda rows, _, __: Changed(rows.clear() if which is None else rows.filter(~which.fill_null(False)))


def double(*differences: pl.Expr) -> Change:
    """Each row again, as a second system would give it with these differences."""
    return lambda rows, _, __: Changed(pl.concat([rows, rows.with_columns(*differences)]))


def blank(column: str) -> Change:
    return lambda rows, _, __: Changed(rows.with_columns(pl.lit(None, rows.schema[column]).alias(column)))


def shift_days(*columns: str) -> Change:
    def change(rows: pl.DataFrame, _: pl.DataFrame, random: np.random.Generator) -> Changed:
        days = int(random.choice(_DAYS) * random.choice([-1, 1]))
        return Changed(rows.with_columns(pl.col(columns) + pl.duration(days=days)), f"{days:+} days")

    return change


def shift_amount(column: str) -> Change:
    """By one amount, or by each row's own, as where a count starts from another moment."""

    def change(rows: pl.DataFrame, export: pl.DataFrame, random: np.random.Generator) -> Changed:
        usual = export.select(pl.col(column).filter(pl.col(column) > 0).mean()).item() or 1
        amount, varies = max(1, round(usual * random.uniform(0.3, 2))), random.random() < 0.5
        added = random.integers(0, 2 * amount + 1, rows.height) if varies else np.full(rows.height, amount)
        shifted = rows.with_columns((pl.col(column) + pl.Series(added)).round(1).cast(rows.schema[column]))
        return Changed(shifted, f"+0 to {2 * amount}" if varies else f"+{amount}")

    return change


def rescale(*columns: str) -> Change:
    def change(rows: pl.DataFrame, _: pl.DataFrame, random: np.random.Generator) -> Changed:
        factor = float(random.choice(_FACTORS))
        scaled = [
            (pl.col(name) * factor).round(2 if rows.schema[name].is_float() else 0).cast(rows.schema[name])
            for name in columns
        ]
        return Changed(rows.with_columns(scaled), f"x{factor:.3g}")

    return change


def swap_columns(one: str, other: str) -> Change:
    def change(rows: pl.DataFrame, _: pl.DataFrame, __: np.random.Generator) -> Changed:
        return Changed(rows.with_columns(pl.col(one).alias(other), pl.col(other).alias(one)))

    return change


def swap_day_and_month(column: str) -> Change:
    """Where that still makes a date, as a spreadsheet in another locale does."""
    day = pl.col(column).dt
    swapped = pl.date(day.year(), day.day().clip(upper_bound=12), day.month())
    where_possible = pl.when(day.day() <= 12).then(swapped).otherwise(column).alias(column)
    return lambda rows, _, __: Changed(rows.with_columns(where_possible), "day with month")


def swap_values(column: str) -> Change:
    """Each value stands for another of its column, as after a wrong look-up."""

    def change(rows: pl.DataFrame, export: pl.DataFrame, random: np.random.Generator) -> Changed:
        values = export[column].drop_nulls().unique().sort()
        values = values.gather(random.permutation(len(values)))
        others = values.gather(np.roll(np.arange(len(values)), 1))
        return Changed(rows.with_columns(pl.col(column).replace(values, others)), "for other values")

    return change
