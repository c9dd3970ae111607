"""A column keeps its meaning: a shop's `confirmed` says what the words of its findings say."""

from datetime import date

import polars as pl

from schemas.books import Basis, Check
from schemas.feeds.rulings import ruling_in
from tasks.derive.books.entries import Entry
from tasks.derive.books.grid import Grid
from tasks.runtime.wording import percent_of
from tasks.warehouse.database import Connection, fetch

# A shop may find a fault and still not confirm the reason for the removal, so only most of them disagreeing is odd.
_MOST = 0.5
# A ruling decides MTBF, and whether a unit's age carries on.
_TOUCHED = (Basis.FINDINGS, Basis.REMOVALS)
_RULED = """
    SELECT part_number, coalesce(removed_on, sent_on) AS date, finding, confirmed FROM core.shop_findings
    WHERE date BETWEEN $1::DATE - INTERVAL 50 YEAR AND $1 AND confirmed IS NOT NULL AND finding IS NOT NULL
"""


def check_rulings(db: Connection, as_of: date) -> list[Entry]:
    findings = fetch(db, _RULED, as_of)
    wordings = findings.select("finding").unique().with_columns(by_words=ruling_in(pl.col("finding")))
    if (findings := findings.join(wordings, on="finding").drop_nulls("by_words")).is_empty():
        return []
    grid, disagrees = Grid(findings, "part_number"), pl.col("confirmed") != pl.col("by_words")
    entries = []
    for block in grid.scan(disagrees, against=_MOST):
        first, last = grid.days(block)
        explanation = (
            f"In {percent_of(block.mean, 2)} of findings{grid.on(block)}, confirmed says the opposite of the words."
        )
        figures = block.weight, round(block.weight * (1 - block.mean))
        doubt = block.mean * grid.reach(block)
        entries.append(
            Entry(
                Check.STEADY_COLUMN,
                "shop_findings",
                *figures,
                explanation,
                doubt=doubt,
                touches=_TOUCHED,
                first_day=first,
                last_day=last,
            )
        )
    agreeing = findings.filter(~disagrees).height
    explanation = f"confirmed agrees with the words in {agreeing:,} of {findings.height:,} findings."
    return entries or [Entry(Check.STEADY_COLUMN, "shop_findings", findings.height, agreeing, explanation)]
