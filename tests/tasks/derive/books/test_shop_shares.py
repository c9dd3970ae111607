"""Findings that are lost by their ruling bias MTBF; those lost at random do not."""

import polars as pl
import pytest

from tests.tasks.derive.books.test_stays import AT_RANDOM
from tests.tasks.derive.books.tidy_stays import IS_OPEN, STAYS, bench_of, days_ago, outcomes

FINDINGS = STAYS.with_columns(confirmed=AT_RANDOM < 0.7).filter(~IS_OPEN)
FINDINGS = FINDINGS.select("part_number", "serial_number", "removed_on", "confirmed", finding=pl.lit("See report"))
LATELY = pl.col("removed_on") > days_ago(900)


@pytest.mark.parametrize(
    ("is_lost", "expected"),
    [
        (pl.col("confirmed"), {("steady_column", "unexplained")}),
        (~pl.col("confirmed"), {("steady_column", "unexplained")}),
        (pl.int_range(pl.len()) % 2 == 0, set()),
    ],
    ids=["confirmed", "not confirmed", "every other"],
)
def test_findings_lost_by_their_ruling_are_an_imbalance(is_lost, expected):
    assert outcomes(bench_of(shop_findings=FINDINGS.filter(~(LATELY & is_lost)))) == expected
