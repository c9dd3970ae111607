"""The form in which derivations hand over their warnings."""

import polars as pl

NO_WARNINGS = pl.DataFrame(schema=dict.fromkeys(("feed", "record_key", "kind", "reason"), pl.String))


def warn_about(rows: pl.DataFrame, feed: str, kind: str, reason: pl.Expr | str) -> pl.DataFrame:
    """One warning per row; `rows` has `record_key`."""
    text = pl.lit(reason) if isinstance(reason, str) else reason
    return rows.with_columns(feed=pl.lit(feed), kind=pl.lit(kind), reason=text).select(NO_WARNINGS.columns)
