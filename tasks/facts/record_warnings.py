"""The form in which derivations hand over their warnings."""

from dataclasses import dataclass

import polars as pl

NO_WARNINGS = pl.DataFrame(schema=dict.fromkeys(("feed", "record_key", "kind", "reason"), pl.String))


@dataclass(frozen=True)
class Remark:
    """A warning about a feed, which no one line is to blame for."""

    feed: str
    kind: str
    reason: str


def warn_about(rows: pl.DataFrame, feed: str, kind: str, reason: pl.Expr | str) -> pl.DataFrame:
    """One warning per row; `rows` has `record_key`."""
    text = pl.lit(reason) if isinstance(reason, str) else reason
    return rows.with_columns(feed=pl.lit(feed), kind=pl.lit(kind), reason=text).select(NO_WARNINGS.columns)
