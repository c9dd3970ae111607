"""A shop's `confirmed` says what the words of its findings say, and keeps its share over time and across tails."""

from collections.abc import Iterator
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
# A shop's share moves with its parts and its practice. But it does not confirm all of them, or next to none.
_ALL, _FAR_FROM_ALL, _NEXT_TO_NONE = 0.98, 0.88, 0.3
_DAYS_IN_THE_SHOP = 90
_BY_TAIL = """
    SELECT tail, removed_on AS date, confirmed FROM core.components
    WHERE is_failure AND confirmed IS NOT NULL AND removed_on BETWEEN $1::DATE - INTERVAL 50 YEAR AND $1
"""


def check_shares_confirmed(db: Connection, as_of: date) -> Iterator[Entry]:
    """Findings that are lost with no regard to their ruling do no harm. Those lost by their ruling show in the share."""
    rulings = fetch(db, _BY_TAIL, as_of).with_columns(pl.col("tail").fill_null(""))
    # A bench test that finds nothing comes back first, so the latest rulings are no fair sample.
    rulings = rulings.filter(pl.col("date") < pl.col("date").max() - pl.duration(days=_DAYS_IN_THE_SHOP))
    if rulings["confirmed"].n_unique() < 2:
        return
    grid = Grid(rulings)
    for is_high in (True, False):
        for block in grid.scan(pl.col("confirmed"), is_high=is_high):
            is_all = block.inner_mean >= _ALL and block.usual <= _FAR_FROM_ALL
            if is_all or block.inner_mean <= _NEXT_TO_NONE * block.usual:
                first, last = grid.days(block)
                said = (
                    f"The shop confirms {percent_of(block.mean, 2)} of removals{grid.on(block)}, against "
                    f"{percent_of(block.usual, 2)} elsewhere. Findings of one kind seem to be missing."
                )
                yield Entry(
                    *(
                        Check.STEADY_COLUMN,
                        "shop_findings",
                        round(block.weight * block.usual),
                        round(block.weight * block.mean),
                    ),
                    said,
                    doubt=abs(block.mean / block.usual - 1) * grid.reach(block),
                    touches=(Basis.FINDINGS, Basis.RULINGS),
                    first_day=first,
                    last_day=last,
                )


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
