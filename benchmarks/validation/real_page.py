"""Words the backtests on real records as a section of the validation page."""

from collections.abc import Iterator

import polars as pl

from benchmarks.validation import summary
from benchmarks.validation.real_fleets import DATA_VARIABLE, REAL_FLEETS
from benchmarks.validation.summary import table_cell
from tasks.warehouse.database import Row

LEAST_HELD = 0.8
_FORMS = {"given": ".0%", "bias": "+.0%", "coverage": ".0%", "over_life_model": ".2f", "over_last_quarter": ".2f"}

_INTRODUCTION = f"""## Real fleets

A night is run as of each quarter's end, with no settings, and its 90-day forecast is set beside the unscheduled removals
that followed. The records are not in this repository: `{DATA_VARIABLE}` names their folder.

- Titan has 30,207 dated lives of a supercomputer's GPUs (Ostrouchov et al. 2020). The batch OLD wore out, and was largely
  replaced by NEW. The forecast's constants were chosen on these quarters, on the dates halfway between
  them, and on simulations.
- The Airbus pool has four parts of six airlines, with no tails and a nominal pace of flying (Huynh and Nguyen 2021).
  No constant was chosen on it.
  The fleets were grounded in 2020, which nothing in the records foretold. Those quarters are shown apart, with no target.

Each part's targets are an error of at most {summary.MOST_OVER_LAST_QUARTER:.2f} of that of "same as last quarter",
and {LEAST_HELD:.0%} of 90% intervals holding. On so few quarters, one date can decide either.
"""


def real_figures(nights: pl.DataFrame) -> pl.DataFrame:
    """A row per fleet and part, and another for its grounded quarters."""
    rows = nights.group_by("fleet", "is_grounded", "subgroup").agg(**summary.FORECAST_FIGURES, quarters=pl.len())
    misses = {
        "misses_coverage": pl.col("coverage") < LEAST_HELD,
        "misses_over_last_quarter": pl.col("over_last_quarter") > summary.MOST_OVER_LAST_QUARTER,
    }
    return rows.sort("fleet", "is_grounded", "subgroup").with_columns(
        (is_missed.fill_null(True) & ~pl.col("is_grounded")).alias(name) for name, is_missed in misses.items()
    )


def real_section(nights: pl.DataFrame) -> Iterator[str]:
    """`nights` has no rows of a fleet whose records were not at hand."""
    yield _INTRODUCTION
    for fleet in REAL_FLEETS:
        yield f"### {fleet.name}\n"
        if nights.is_empty() or (own := nights.filter(fleet=fleet.name)).is_empty():
            yield f"Not run: `{DATA_VARIABLE}` did not hold {' and '.join(f'`{file}`' for file in fleet.files)}.\n"
            continue
        yield from _by_part(own)
        yield from _by_quarter(own)


def _by_part(nights: pl.DataFrame) -> Iterator[str]:
    yield "| Part | Quarters | Truth | Given | Bias | Covered | To life model | To last quarter |\n|" + "---|" * 8
    for row in real_figures(nights).iter_rows(named=True):
        cells = [
            table_cell(row[name], form, is_missed=row.get(f"misses_{name}", False)) for name, form in _FORMS.items()
        ]
        yield f"| {_marked(row['subgroup'], row)} | {row['quarters']} | {row['truth']:.1f} | {' | '.join(cells)} |"
    yield ""


def _by_quarter(nights: pl.DataFrame) -> Iterator[str]:
    parts = nights["subgroup"].unique().sort().to_list()
    yield f"| As of | {' | '.join(f'{part}, forecast | Came' for part in parts)} |\n|" + "---|" * (2 * len(parts) + 1)
    for of_day in nights.sort("day").partition_by("day"):
        first = of_day.row(0, named=True)
        cells = {row["subgroup"]: f"{_forecast(row)} | {row['truth']:.0f}" for row in of_day.iter_rows(named=True)}
        yield f"| {_marked(first['day'], first)} | {' | '.join(cells.get(part, ' | ') for part in parts)} |"
    yield ""


def _marked(name: object, row: Row) -> str:
    return f"{name}, grounded" if row["is_grounded"] else str(name)


def _forecast(row: Row) -> str:
    if row["estimate"] is None:
        return "none"
    return f"{row['estimate']:.0f} ({row['lower']:.0f} to {row['upper']:.0f}){'' if row['is_ok'] else ', not ok'}"
