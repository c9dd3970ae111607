"""Completes shop findings with the shop's ruling, where only their words give it."""

import polars as pl

from schemas.feeds.rulings import ruling_in
from tasks.ingest.completion.origin import Origin


def complete_shop_findings(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    """Beside a column of rulings, an empty cell means that none is made yet, unless the words clear the unit."""
    by_words = ruling_in(pl.col("finding"))
    if origin.has("no_fault_found"):
        # A column that only ticks the sound units leaves the others to their words.
        return rows.with_columns(confirmed=pl.coalesce("confirmed", ~origin.cue("no_fault_found"), by_words))
    return rows.with_columns(
        confirmed=pl.coalesce("confirmed", pl.when(~by_words | (not origin.has("confirmed"))).then(by_words))
    )
