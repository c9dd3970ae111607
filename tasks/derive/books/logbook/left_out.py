"""The days that the coverage has left out of a fleet's logbook, as entries in the books."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import polars as pl

from schemas.books import Check
from tasks.derive.books.entries import Entry
from tasks.derive.books.grid import listed
from tasks.derive.coverage.coverage_warnings import uncovered_days
from tasks.facts.tails import FLEET


def left_out_by_coverage(coverage: pl.DataFrame, silent: pl.DataFrame, as_of: date, gap_days: int) -> Iterator[Entry]:
    """`coverage` is core.fleet_coverage, and `silent` the logbook's core.tail_gaps with their fleets."""

    def repaired(check: Check, fleet: tuple[object, ...], first: date, last: date, explanation: str) -> Entry:
        operator, model = map(str, fleet)
        entry = Entry(check, "logbook", None, None, explanation, is_repaired=True, operator=operator, model=model)
        return replace(entry, first_day=first, last_day=last)

    for fleet, rows in coverage.group_by(FLEET, maintain_order=True):
        for column, spans in uncovered_days(rows, as_of, gap_days).items():
            check, explanation = (
                (Check.STEADY_COLUMN, f"The logbook leaves {column} empty. Figures from it leave those days out.")
                if column
                else (Check.EVENTS_COUNTED, "The logbook is silent. Rates leave those days out.")
            )
            yield from (repaired(check, fleet, *span, explanation) for span in spans)
    for fleet, gaps in silent.group_by(FLEET, maintain_order=True):
        first, last = gaps.select(pl.col("first_day").min(), pl.col("last_day").max()).row(0)
        explanation = (
            f"There is flying with no entry, for far longer than chance explains, on {listed(gaps['tail'].unique().sort())}. "
            "Rates leave out the days in core.tail_gaps."
        )
        yield repaired(Check.EVENTS_COUNTED, fleet, first, last, explanation)
