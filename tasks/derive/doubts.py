"""What the derivations hand over for audit.warnings and for the books."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from tasks.derive.books.entries import Entry
from tasks.facts.remarks import Remark

NO_WARNINGS = pl.DataFrame(
    schema={"feed": pl.String, "record_key": pl.String, "kind": pl.String, "reason": pl.String, "records": pl.Int64}
)


@dataclass(frozen=True)
class Doubts:
    """`warnings` are about single records, in frames from `warn_about`. `remarks` are about feeds as a whole."""

    warnings: Sequence[pl.DataFrame] = ()
    remarks: Sequence[Remark] = ()
    entries: Sequence[Entry] = ()

    def __add__(self, other: "Doubts") -> "Doubts":
        return Doubts(
            [*self.warnings, *other.warnings], [*self.remarks, *other.remarks], [*self.entries, *other.entries]
        )


def warn_about(rows: pl.DataFrame, feed: str, kind: str, reason: pl.Expr | str) -> pl.DataFrame:
    """One warning per row; `rows` has `record_key`, and `records` if that one stands for more."""
    records = pl.col("records") if "records" in rows else pl.lit(None)
    text = pl.lit(reason) if isinstance(reason, str) else reason
    return rows.with_columns(feed=pl.lit(feed), kind=pl.lit(kind), reason=text, records=records.cast(pl.Int64)).select(
        NO_WARNINGS.columns
    )
