"""Completes the rows of a register of deferrals."""

import polars as pl

from schemas.feeds.deferrals import MEL_ITEM
from tasks.ingest.completion.origin import Origin


def complete_deferrals(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    status = origin.cue("status")
    by_status = status.replace_strict({"closed": True, "open": False, "extended": False}, default=None)
    says_closed = pl.coalesce(origin.ticks("is_cleared"), by_status, pl.lit(False if origin.has("closed_on") else None))
    # An `Extension date` may be the day that it was granted.
    is_a_new_limit = (pl.col("extended_to") > pl.col("due_on")).fill_null(True)
    is_extended = pl.col("extended_to").is_not_null() | (status == "extended")
    can_say_so = origin.has("extended") or origin.has("extended_to")
    return rows.with_columns(
        pl.col("category").str.to_uppercase(),
        ata=pl.coalesce("ata", pl.col("mel_item").str.extract(MEL_ITEM)),
        extended=pl.when(is_extended).then(True).otherwise(pl.coalesce("extended", False if can_say_so else None)),
        extended_to=pl.when(is_a_new_limit).then("extended_to"),
        is_closed=pl.when(pl.col("closed_on").is_not_null()).then(True).otherwise(says_closed),
        is_deleted=pl.when(pl.col("is_deleted") | (status == "cancelled")).then(True),
    )
